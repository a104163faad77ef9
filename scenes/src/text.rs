//! The one place where files are read and their bytes become text.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result, abridged, likeliest};
use crate::limits;

/// Enough of a file for the part of any header that says how the rest is stored.
const START: usize = 2048;

/// The file that `name` means within `folder`. A name written on Windows works on any system.
pub(crate) fn resolve(folder: &Path, name: &str) -> PathBuf {
    let literal = folder.join(name);
    if cfg!(windows) || literal.exists() || is_on_windows(name) {
        return literal;
    }
    folder.join(name.replace('\\', "/"))
}

/// Whether a path starts with a drive or a network share.
fn is_on_windows(name: &str) -> bool {
    matches!(name.as_bytes(), [b'A'..=b'Z' | b'a'..=b'z', b':', b'\\' | b'/', ..] | [b'\\', b'\\', ..])
}

/// The cure for a file that is not there.
fn where_it_may_be(path: &Path) -> String {
    let text = path.to_string_lossy();
    let mut tails = std::iter::once(0).chain(text.match_indices('/').map(|(at, _)| at + 1));
    if !cfg!(windows) && tails.any(|start| is_on_windows(&text[start..])) {
        return "that is a Windows drive or share, which this system does not have; give the \
                path from the script's folder"
            .into();
    }
    let folder = Path::new(".").join(path.parent().unwrap_or(path));
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let mut names: Vec<String> =
        entries.filter_map(|at| at.file_name().into_string().ok()).collect();
    names.sort();
    let names: Vec<&str> = names.iter().map(String::as_str).collect();
    match likeliest(&path.file_name().unwrap_or_default().to_string_lossy(), &names, 0.8) {
        Some(name) => format!("did you mean `{}`?", abridged(name, 255)),
        None => "check the path; one in a script is relative to the script's folder".into(),
    }
}

/// Reads a whole file. The error has no place, so that the caller can say who asked for it.
pub(crate) fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let name = abridged(&path.to_string_lossy(), 1024);
    let cannot_read = |why: String| Error::bad_input(format!("cannot read {name}: {why}"));
    let explain = |error: std::io::Error| match error.kind() {
        ErrorKind::NotFound => {
            cannot_read("there is no such file".into()).cure(where_it_may_be(path))
        }
        _ => cannot_read(error.to_string()),
    };
    let metadata = path.metadata().map_err(explain)?;
    if !metadata.is_file() {
        return Err(cannot_read("it is not a file".into()).cure("name a script or a mesh file"));
    }
    if !limits::can_read(metadata.len() as f64) {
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

/// Decodes the start of a file that may turn out to be binary.
pub(crate) fn decode_start(bytes: &[u8]) -> String {
    decode(&bytes[..bytes.len().min(START)])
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
