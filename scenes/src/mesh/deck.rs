//! What Vega and Abaqus files share: they are read by the line, and may include others.

use std::path::Path;

use super::records::Records;
use crate::error::Result;
use crate::limits::{DEEPEST_INCLUDE, MOST_INCLUDES};
use crate::text;

pub(super) trait Deck {
    /// Takes a line that is not blank, and returns the name of a file to read before the next.
    fn line(&mut self, line: &str, records: &mut Records) -> Result<Option<String>>;
}

/// Hands `deck` every line of a file and of those that it includes.
pub(super) fn read(records: &mut Records, deck: &mut impl Deck) -> Result<()> {
    read_within(records, deck, 0, &mut 0)
}

fn read_within(
    records: &mut Records,
    deck: &mut impl Deck,
    depth: usize,
    included: &mut usize,
) -> Result<()> {
    while records.next_line() {
        let line = String::from_utf8_lossy(records.line());
        let Some(name) = deck.line(&line, records)? else { continue };
        *included += 1;
        if depth == DEEPEST_INCLUDE || *included > MOST_INCLUDES {
            let cause = format!(
                "files are included more than {DEEPEST_INCLUDE} deep, or {MOST_INCLUDES} times"
            );
            return Err(records.error(cause).cure("check that no file includes itself"));
        }
        let folder = records.path().parent().unwrap_or(Path::new(""));
        let path = text::resolve(folder, name.trim().trim_matches('"'));
        let bytes = text::read_bytes(&path).map_err(|error| error.or_at(&records.place()))?;
        let text = text::decode(&bytes);
        read_within(&mut Records::new(&path, text.as_bytes()), deck, depth + 1, included)?;
    }
    Ok(())
}
