//! Which physical groups each volume of the geometry is in.

use std::collections::HashMap;

use super::INT;
use crate::error::Result;
use crate::mesh::number::{DOUBLE, Number};
use crate::mesh::records::Records;

/// Reads the `$Entities` of version 4.1.
pub(super) fn volume_groups(mut records: Records, size: usize) -> Result<HashMap<u64, Vec<i64>>> {
    records.free_form = true;
    let counts: Result<Vec<u64>> = (0..4).map(|_| records.unsigned(size, "a count")).collect();
    let tags = |records: &mut Records| -> Result<Vec<i64>> {
        let count = records.unsigned(size, "a count")?;
        (0..count).map(|_| Ok(records.number(Number::Signed(INT), "a tag")?.abs() as i64)).collect()
    };
    let mut volumes = HashMap::new();
    for (dimension, count) in counts?.into_iter().enumerate() {
        for _ in 0..count {
            let tag = records.unsigned(INT, "a tag")?;
            let bounds = if dimension == 0 { 3 } else { 6 };
            (0..bounds).try_for_each(|_| records.number(DOUBLE, "a bound").map(drop))?;
            let groups = tags(&mut records)?;
            if dimension > 0 {
                tags(&mut records)?;
            }
            volumes.extend((dimension == 3).then_some((tag, groups)));
        }
    }
    Ok(volumes)
}
