//! A surface's animation as a PC2 point cache, to be played on its rest mesh.

use std::io::{self, Write};

use super::film::Film;

pub(super) fn write(out: &mut dyn Write, film: &Film, body: usize) -> io::Result<()> {
    let (first, second) = (&film.stills[0], film.stills.get(1));
    let frames_apart = second.map_or(1, |second| second.number - first.number);
    out.write_all(b"POINTCACHE2\0")?;
    out.write_all(&1_u32.to_le_bytes())?;
    out.write_all(&(film.surface(first, body)?.len() as u32).to_le_bytes())?;
    out.write_all(&(first.number as f32).to_le_bytes())?;
    out.write_all(&(frames_apart as f32).to_le_bytes())?;
    out.write_all(&(film.stills.len() as u32).to_le_bytes())?;
    for still in &film.stills {
        for coordinate in film.surface(still, body)?.iter().flat_map(|vertex| vertex.to_array()) {
            out.write_all(&(coordinate as f32).to_le_bytes())?;
        }
    }
    Ok(())
}
