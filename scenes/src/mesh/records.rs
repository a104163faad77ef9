//! A cursor over the numbers of a mesh file, text or binary, that knows where it is.

use std::collections::HashMap;
use std::path::Path;
use std::str::FromStr;

use glam::DVec3;

use crate::error::{Error, Place, Result, abridged};
use crate::limits::LARGEST_NUMBER;

/// How numbers are stored.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Encoding {
    Text,
    LittleEndian,
    BigEndian,
}

/// In text a record is a line, so that a missing value is noticed on the line that lacks it.
pub(super) struct Records<'a> {
    path: &'a Path,
    bytes: &'a [u8],
    offset: usize,
    pub encoding: Encoding,
}

impl<'a> Records<'a> {
    pub fn new(path: &'a Path, bytes: &'a [u8]) -> Self {
        Self { path, bytes, offset: 0, encoding: Encoding::Text }
    }

    pub fn error(&self, cause: impl Into<String>) -> Error {
        let place = if self.encoding == Encoding::Text {
            let before = self.bytes[..self.offset].trim_ascii_end();
            Place::line(self.path, 1 + before.iter().filter(|&&byte| byte == b'\n').count())
        } else {
            Place::Described(format!("{}, byte {}", self.path.display(), self.offset).into())
        };
        place.error(cause).cure("correct the file there, or export the mesh again")
    }

    pub fn missing(&self, what: &str) -> Error {
        if self.encoding != Encoding::Text || self.rest().trim_ascii().is_empty() {
            self.error(format!("the file ends where {what} should be"))
                .cure("it may have been cut short: copy or export it again")
        } else {
            self.error(format!("the line ends where {what} should be"))
        }
    }

    fn rest(&self) -> &'a [u8] {
        &self.bytes[self.offset..]
    }

    fn take_while(&mut self, wanted: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = self.rest();
        let length = rest.iter().position(|&byte| !wanted(byte)).unwrap_or(rest.len());
        self.offset += length;
        &rest[..length]
    }

    /// Skips blank lines and comments, and says whether anything is left.
    pub fn next_line(&mut self) -> bool {
        loop {
            self.take_while(|byte| byte.is_ascii_whitespace());
            match self.rest().first() {
                Some(b'#') => self.take_while(|byte| byte != b'\n'),
                first => return first.is_some(),
            };
        }
    }

    /// Moves past the end of this line, whatever is left on it.
    pub fn skip_line(&mut self) {
        self.take_while(|byte| byte != b'\n');
        self.offset = (self.offset + 1).min(self.bytes.len());
    }

    /// Moves past the next `marker`, and says whether there was one.
    pub fn skip_past(&mut self, marker: &[u8]) -> bool {
        let found = self.rest().windows(marker.len()).position(|window| window == marker);
        self.offset += found.map_or(0, |start| start + marker.len());
        found.is_some()
    }

    /// The next word on this line. A backslash at the end of a line joins the next to it.
    pub fn word(&mut self) -> Option<&'a [u8]> {
        loop {
            self.take_while(|byte| byte.is_ascii_whitespace() && byte != b'\n');
            if self.rest().first() != Some(&b'\\') {
                break;
            }
            let backslash = self.offset;
            self.offset += 1;
            self.take_while(|byte| byte == b' ' || byte == b'\t');
            if self.rest().first() != Some(&b'\n') {
                return Some(&self.bytes[backslash..self.offset]);
            }
            self.offset += 1;
        }
        let word = self.take_while(|byte| !byte.is_ascii_whitespace() && !b"#\\".contains(&byte));
        (!word.is_empty()).then_some(word)
    }

    /// Starts a record: in text, on the next line that has anything.
    pub fn begin(&mut self) {
        if self.encoding == Encoding::Text {
            self.next_line();
        }
    }

    /// Ends a record, which in text must have used up its line.
    pub fn end(&mut self) -> Result<()> {
        match (self.encoding == Encoding::Text).then(|| self.word()).flatten() {
            Some(word) => Err(self.unexpected(word, "the end of the line")),
            None => Ok(()),
        }
    }

    pub fn unexpected(&self, word: &[u8], what: &str) -> Error {
        let found = abridged(&String::from_utf8_lossy(word), 40);
        let error = self.error(format!("found `{found}` where {what} should be"));
        if found.starts_with('$') {
            error.cure("make the section's count agree with its entries")
        } else if found.replace(',', ".").parse::<f64>().is_ok() && found.contains(',') {
            error.cure("write numbers with a decimal point, and only spaces between them")
        } else {
            error
        }
    }

    pub fn parse<T: FromStr>(&self, word: &[u8], what: &str) -> Result<T> {
        let value = str::from_utf8(word).ok().and_then(|word| word.parse().ok());
        value.ok_or_else(|| self.unexpected(word, what))
    }

    /// The next word as a value, even in a binary file.
    pub fn written<T: FromStr>(&mut self, what: &str) -> Result<T> {
        let word = self.word().ok_or_else(|| self.missing(what))?;
        self.parse(word, what)
    }

    /// A whole number, which takes `width` bytes in a binary file.
    pub fn unsigned(&mut self, width: usize, what: &str) -> Result<u64> {
        if self.encoding == Encoding::Text {
            return self.written(what);
        }
        let bytes = self.rest().get(..width).ok_or_else(|| self.missing(what))?;
        self.offset += width;
        let append = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
        Ok(match self.encoding {
            Encoding::BigEndian => bytes.iter().fold(0, append),
            _ => bytes.iter().rfold(0, append),
        })
    }

    /// Passes over a whole number of either sign.
    pub fn skip_integer(&mut self, width: usize, what: &str) -> Result<()> {
        match self.encoding {
            Encoding::Text => self.written::<i64>(what).map(drop),
            _ => self.unsigned(width, what).map(drop),
        }
    }

    pub fn coordinate(&mut self) -> Result<f64> {
        let value = match self.encoding {
            Encoding::Text => self.written("a coordinate")?,
            _ => f64::from_bits(self.unsigned(8, "a coordinate")?),
        };
        self.bounded(value)
    }

    pub fn bounded(&self, value: f64) -> Result<f64> {
        if value.abs() <= LARGEST_NUMBER {
            return Ok(value);
        }
        Err(self.error(format!(
            "a coordinate is {value:?}, but must be a number within ±{LARGEST_NUMBER:e}"
        )))
    }

    pub fn point(&mut self) -> Result<DVec3> {
        Ok(DVec3::new(self.coordinate()?, self.coordinate()?, self.coordinate()?))
    }
}

/// Maps the numbers that a file gives its nodes, in any order and with gaps, to their positions
/// in the file.
#[derive(Default)]
pub(super) struct Numbering(HashMap<u64, u32>);

impl Numbering {
    /// Reads the number of the next node.
    pub fn declare(&mut self, records: &mut Records, width: usize) -> Result<()> {
        let number = records.unsigned(width, "a node's number")?;
        let index = u32::try_from(self.0.len()).map_err(|_| records.error("too many nodes"))?;
        match self.0.insert(number, index) {
            None => Ok(()),
            Some(_) => Err(records.error(format!("a second node has the number {number}"))),
        }
    }

    /// Reads a reference to a node.
    pub fn look_up(&self, records: &mut Records, width: usize) -> Result<u32> {
        let number = records.unsigned(width, "an element's node")?;
        self.0.get(&number).copied().ok_or_else(|| {
            let count = self.0.len();
            records
                .error(format!("an element uses node {number}, which is none of the {count} nodes"))
        })
    }
}
