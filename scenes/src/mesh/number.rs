//! Numbers as files store them, and what a coordinate and an index may be.

use crate::limits::LARGEST_NUMBER;

pub(super) const FLOAT: Number = Number::Float(4);
pub(super) const DOUBLE: Number = Number::Float(8);
pub(super) const INT: Number = Number::Signed(4);

/// How numbers are stored.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Encoding {
    Text,
    LittleEndian,
    BigEndian,
}

/// The type of a stored number, with its width in bytes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Number {
    Signed(usize),
    Unsigned(usize),
    Float(usize),
}

impl Number {
    pub fn width(self) -> usize {
        let (Self::Signed(width) | Self::Unsigned(width) | Self::Float(width)) = self;
        width
    }

    /// The value of exactly [`Self::width`] bytes.
    pub fn decode(self, bytes: &[u8], encoding: Encoding) -> f64 {
        let bits = bits(bytes, encoding);
        match self {
            Self::Signed(width) => ((bits << (64 - 8 * width)) as i64 >> (64 - 8 * width)) as f64,
            Self::Unsigned(_) => bits as f64,
            Self::Float(4) => f32::from_bits(bits as u32).into(),
            Self::Float(_) => f64::from_bits(bits),
        }
    }
}

pub(super) fn bits(bytes: &[u8], encoding: Encoding) -> u64 {
    let append = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
    match encoding {
        Encoding::BigEndian => bytes.iter().fold(0, append),
        _ => bytes.iter().rfold(0, append),
    }
}

/// Says what is wrong with a coordinate, if anything.
pub(super) fn bounded(value: f64) -> Result<f64, String> {
    if value.abs() <= LARGEST_NUMBER {
        return Ok(value);
    }
    Err(format!("a coordinate is {value:?}, but must be a number within ±{LARGEST_NUMBER:e}"))
}

/// The index from 0 of the vertex `number`, where `count` of them are numbered from `first`.
pub(super) fn vertex_index(number: f64, first: u32, count: usize) -> Result<u32, String> {
    let index = number - f64::from(first);
    if index >= 0.0 && index < count as f64 && f64::from(index as u32) == index {
        return Ok(index as u32);
    }
    Err(format!("an element uses vertex {number}, but there are {count}, numbered from {first}"))
}
