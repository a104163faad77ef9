//! The bytes of a binary array in VTK's XML: raw or in base64, and plain or compressed.
//!
//! A plain array is its length and then its bytes. A compressed one has the number of its blocks,
//! the plain size of a full block and of the last, each block's compressed size, and the blocks.

use std::borrow::Cow;
use std::io::Read;

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::limits;
use crate::mesh::number::{Encoding, bits};

/// No byte of LZ4 stands for more than this many.
const LZ4_RATIO: usize = 255;

#[derive(Clone, Copy)]
pub(super) enum Compressor {
    Zlib,
    Lz4,
    Lzma,
}

/// How all arrays of a file are stored.
#[derive(Clone, Copy)]
pub(super) struct Storage {
    pub byte_order: Encoding,
    /// The bytes of each number in an array's header.
    pub header_width: usize,
    pub compressor: Option<Compressor>,
}

/// Data that starts with an array, and may go on past it.
pub(super) struct Payload<'a> {
    rest: &'a [u8],
    is_base64: bool,
    /// Bytes that were decoded with the last ones taken.
    spare: Vec<u8>,
}

impl<'a> Payload<'a> {
    pub fn new(rest: &'a [u8], is_base64: bool) -> Self {
        Self { rest, is_base64, spare: Vec::new() }
    }

    /// The array's first `length` bytes, or what is wrong with it.
    pub fn unpack(mut self, storage: Storage, length: usize) -> Result<Cow<'a, [u8]>, String> {
        let too_short = |has| format!("has {has} bytes, where the counts call for {length}");
        let Some(compressor) = storage.compressor else {
            let has = self.sizes(storage, 1)?[0];
            return if has < length { Err(too_short(has)) } else { self.take(length) };
        };
        if !limits::can_read(length as f64) {
            return Err(format!("claims {length} bytes, too many for this machine's memory"));
        }
        let header = self.sizes(storage, 3)?;
        let (count, full, last) = (header[0], header[1], header[2]);
        let mut plain = Vec::new();
        for (index, size) in self.sizes(storage, count)?.into_iter().enumerate() {
            let expected = if index + 1 == count && last > 0 { last } else { full };
            let (block, before) = (self.take(size)?, plain.len());
            if expected > length - before {
                return Err(format!("has more than the {length} bytes that the counts call for"));
            }
            if inflate(compressor, &block, expected, &mut plain) != Some(expected) {
                return Err(format!("is damaged in its compressed block {index}"));
            }
        }
        if plain.len() < length { Err(too_short(plain.len())) } else { Ok(plain.into()) }
    }

    fn sizes(&mut self, storage: Storage, count: usize) -> Result<Vec<usize>, String> {
        let bytes = self.take(count.saturating_mul(storage.header_width))?;
        let sizes = bytes.chunks(storage.header_width);
        Ok(sizes.map(|size| bits(size, storage.byte_order) as usize).collect())
    }

    /// A header and its data may be encoded apart, so padding can follow either.
    fn take(&mut self, length: usize) -> Result<Cow<'a, [u8]>, String> {
        let cut_short = || "ends too soon".to_owned();
        if !self.is_base64 {
            return self.rest.split_off(..length).map(Cow::from).ok_or_else(cut_short);
        }
        if length > self.spare.len() + self.rest.len() {
            return Err(cut_short());
        }
        let wanted = length.saturating_sub(self.spare.len()).div_ceil(3) * 4;
        let mut rest = self.rest.iter();
        let digits = rest.by_ref().filter(|digit| !digit.is_ascii_whitespace()).take(wanted);
        let digits: Vec<u8> = digits.copied().collect();
        self.rest = rest.as_slice();
        if digits.len() < wanted {
            return Err(cut_short());
        }
        let mut bytes = std::mem::take(&mut self.spare);
        BASE64_STANDARD.decode_vec(digits, &mut bytes).map_err(|_| "is not valid base64")?;
        if bytes.len() < length {
            return Err(cut_short());
        }
        self.spare = bytes.split_off(length);
        Ok(bytes.into())
    }
}

/// Appends a block that should hold `expected` bytes, and returns how many it did hold.
fn inflate(
    compressor: Compressor,
    block: &[u8],
    expected: usize,
    plain: &mut Vec<u8>,
) -> Option<usize> {
    // Asking for one byte more has the decoder reach its checksum.
    let mut drain =
        |stream: &mut dyn Read| stream.take(expected as u64 + 1).read_to_end(plain).ok();
    match compressor {
        Compressor::Zlib => drain(&mut flate2::bufread::ZlibDecoder::new(block)),
        Compressor::Lzma => drain(&mut lzma_rust2::XzReader::new(block, false)),
        Compressor::Lz4 => {
            let before = plain.len();
            plain.resize(before + expected.min(block.len().saturating_mul(LZ4_RATIO)), 0);
            lz4_flex::decompress_into(block, &mut plain[before..]).ok()
        }
    }
}
