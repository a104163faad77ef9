//! A cursor over the numbers of a mesh file, text or binary, that knows where it is.

use std::path::Path;
use std::str::FromStr;

use glam::DVec3;

use super::number::{Encoding, Number, bits, bounded, vertex_index};
use crate::error::{Error, Place, Result, abridged};

pub(super) const CUT_SHORT: &str = "it may have been cut short: copy or export it again";
pub(super) const EXPORT_AGAIN: &str = "correct the file there, or export the mesh again";

/// In text a record is a line, so that a missing value is noticed on the line that lacks it.
#[derive(Clone)]
pub(super) struct Records<'a> {
    path: &'a Path,
    bytes: &'a [u8],
    offset: usize,
    pub encoding: Encoding,
    /// Whether line ends count as any other space.
    pub free_form: bool,
}

impl<'a> Records<'a> {
    pub fn new(path: &'a Path, bytes: &'a [u8]) -> Self {
        Self { path, bytes, offset: 0, encoding: Encoding::Text, free_form: false }
    }

    /// The same file, from the byte `offset` on.
    pub fn at(self, offset: usize) -> Self {
        Self { offset: offset.min(self.bytes.len()), ..self }
    }

    pub fn path(&self) -> &'a Path {
        self.path
    }

    pub fn place(&self) -> Place {
        if self.encoding == Encoding::Text {
            let before = self.bytes[..self.offset].trim_ascii_end();
            Place::line(self.path, 1 + before.iter().filter(|&&byte| byte == b'\n').count())
        } else {
            Place::Described(format!("{}, byte {}", self.path.display(), self.offset).into())
        }
    }

    pub fn error(&self, cause: impl Into<String>) -> Error {
        self.place().error(cause).cure(EXPORT_AGAIN)
    }

    pub fn missing(&self, what: &str) -> Error {
        if self.encoding != Encoding::Text || self.rest().trim_ascii().is_empty() {
            self.error(format!("the file ends where {what} should be")).cure(CUT_SHORT)
        } else {
            self.error(format!("the line ends where {what} should be"))
        }
    }

    pub fn rest(&self) -> &'a [u8] {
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

    /// The rest of this line, trimmed. The cursor stays on it, for errors to point at.
    pub fn line(&mut self) -> &'a [u8] {
        self.take_while(|byte| byte != b'\n').trim_ascii()
    }

    /// Moves past `length` bytes.
    pub fn bytes(&mut self, length: usize, what: &str) -> Result<&'a [u8]> {
        let bytes = self.rest().get(..length).ok_or_else(|| self.missing(what))?;
        self.offset += length;
        Ok(bytes)
    }

    /// Moves past the next `marker`, and says whether there was one.
    pub fn skip_past(&mut self, marker: &[u8]) -> bool {
        let found = self.rest().windows(marker.len()).position(|window| window == marker);
        self.offset += found.map_or(0, |start| start + marker.len());
        found.is_some()
    }

    /// The next word on this line. A backslash at the end of a line joins the next to it.
    pub fn word(&mut self) -> Option<&'a [u8]> {
        if self.free_form {
            self.next_line();
        }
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

    /// Takes the next word if it is `keyword`, in either case.
    pub fn accept(&mut self, keyword: &str) -> bool {
        let mut ahead = self.clone();
        let found = ahead.word().is_some_and(|word| word.eq_ignore_ascii_case(keyword.as_bytes()));
        if found {
            *self = ahead;
        }
        found
    }

    pub fn expect(&mut self, keyword: &str) -> Result<()> {
        if self.accept(keyword) {
            return Ok(());
        }
        let what = format!("`{keyword}`");
        Err(self.word().map_or_else(|| self.missing(&what), |word| self.unexpected(word, &what)))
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
        } else if found.contains(['\u{A0}', '\u{202F}', '−']) {
            error.cure("replace its no-break spaces and typographic minus signs with plain ones")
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

    /// A word as a number, which Fortran may have written with `D` for its exponent.
    pub fn real(&self, word: &[u8], what: &str) -> Result<f64> {
        let text = str::from_utf8(word).unwrap_or_default();
        let value = text.parse().or_else(|_| text.replace(['d', 'D'], "e").parse());
        value.map_err(|_| self.unexpected(word, what))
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
        Ok(bits(self.bytes(width, what)?, self.encoding))
    }

    /// The next number, of that type if the file is binary.
    pub fn number(&mut self, number: Number, what: &str) -> Result<f64> {
        if self.encoding != Encoding::Text {
            return Ok(number.decode(self.bytes(number.width(), what)?, self.encoding));
        }
        let word = self.word().ok_or_else(|| self.missing(what))?;
        self.real(word, what)
    }

    /// Checks a count that the file claims, of things that take a byte each at the least.
    pub fn claimed(&self, count: u64, things: &str) -> Result<usize> {
        let left = self.rest().len();
        if count > left as u64 {
            let cause = format!("the file claims {count} {things}, but only {left} bytes follow");
            return Err(self.error(cause).cure(format!("correct the count; or {CUT_SHORT}")));
        }
        if count > u32::MAX.into() {
            return Err(self.error(format!("{count} {things} are more than can be numbered")));
        }
        Ok(count as usize)
    }

    /// Reads and checks a count that is text even in a binary file.
    pub fn count(&mut self, things: &str) -> Result<usize> {
        let count = self.written(&format!("the number of {things}"))?;
        self.claimed(count, things)
    }

    /// Reads a reference to one of `count` vertices that are numbered from `first`.
    pub fn vertex(&mut self, number: Number, first: u32, count: usize) -> Result<u32> {
        let number = self.number(number, "an element's vertex")?;
        vertex_index(number, first, count).map_err(|cause| self.error(cause))
    }

    /// Passes over a whole number of either sign.
    pub fn skip_integer(&mut self, width: usize, what: &str) -> Result<()> {
        match self.encoding {
            Encoding::Text => self.written::<i64>(what).map(drop),
            _ => self.unsigned(width, what).map(drop),
        }
    }

    pub fn coordinate(&mut self, number: Number) -> Result<f64> {
        let value = self.number(number, "a coordinate")?;
        self.bounded(value)
    }

    pub fn bounded(&self, value: f64) -> Result<f64> {
        bounded(value).map_err(|cause| self.error(cause))
    }

    pub fn point(&mut self, number: Number) -> Result<DVec3> {
        Ok(DVec3::new(self.coordinate(number)?, self.coordinate(number)?, self.coordinate(number)?))
    }
}
