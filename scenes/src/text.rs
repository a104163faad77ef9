//! The one place where files are read and their bytes become text.

use std::io::ErrorKind;
use std::path::Path;

use crate::error::{Error, Result};
use crate::limits;

/// Reads a whole file. The error has no place, so that the caller can say who asked for it.
pub(crate) fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let cannot_read =
        |why: String| Error::bad_input(format!("cannot read {}: {why}", path.display()));
    let explain = |error: std::io::Error| match error.kind() {
        ErrorKind::NotFound => cannot_read("there is no such file".into())
            .cure("check the path; one in a script is relative to the script's folder"),
        _ => cannot_read(error.to_string()),
    };
    let metadata = path.metadata().map_err(explain)?;
    if !metadata.is_file() {
        return Err(cannot_read("it is not a file".into()).cure("name a script or a mesh file"));
    }
    if metadata.len() > limits::machine_memory() / 4 {
        return Err(cannot_read("it is too big for this machine's memory".into()));
    }
    std::fs::read(path).map_err(explain)
}

/// Decodes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and ends every line with
/// `\n`. Bytes of other encodings become U+FFFD, which is harmless in a comment.
pub(crate) fn decode(bytes: &[u8]) -> String {
    // Every format starts with an ASCII character, so its zero bytes give the encoding away.
    let mut text = match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [1..=0x7F, 0, 0, 0, ..] => from_utf32(bytes, u32::from_le_bytes),
        [0, 0, 0xFE, 0xFF, ..] | [0, 0, 0, 1..=0x7F, ..] => from_utf32(bytes, u32::from_be_bytes),
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => from_utf16(bytes, u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => from_utf16(bytes, u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    if text.contains('\r') {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    // Files joined end to end have marks in the middle too.
    if text.contains('\u{FEFF}') {
        text = text.replace('\u{FEFF}', "");
    }
    text
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    char::decode_utf16(bytes.as_chunks().0.iter().map(|&pair| unit(pair)))
        .map(|character| character.unwrap_or(char::REPLACEMENT_CHARACTER))
        .collect()
}

fn from_utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    let units = bytes.as_chunks().0.iter().map(|&quad| unit(quad));
    units.map(|unit| char::from_u32(unit).unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let plain = "name = \"Füße 🦶\"\nfps = 30\n";
        for mark in ["", "\u{FEFF}"] {
            for newline in ["\n", "\r\n", "\r"] {
                let text = format!("{mark}{}", plain.replace('\n', newline));
                let encodings: [Vec<u8>; 5] = [
                    text.bytes().collect(),
                    text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                    text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                    text.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
                    text.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
                ];
                for bytes in encodings {
                    assert_eq!(decode(&bytes), plain);
                }
            }
        }
    }
}
