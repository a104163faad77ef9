//! The numbers that a file gives its nodes.

use std::collections::HashMap;

use super::records::Records;
use crate::error::Result;

/// Maps numbers, in any order and with gaps, to positions in the file.
#[derive(Clone, Default)]
pub(super) struct Numbering {
    /// Most files count up from some number, and those nodes need no table.
    first: u64,
    consecutive: u32,
    others: HashMap<u64, u32>,
}

impl Numbering {
    /// Gives the next node its number.
    pub fn declare(&mut self, number: u64, records: &Records) -> Result<()> {
        if self.get(number).is_some() {
            return Err(records.error(format!("a second node has the number {number}")));
        }
        let index = u32::try_from(self.len() + 1).map_err(|_| records.error("too many nodes"))? - 1;
        if index == 0 {
            self.first = number;
        }
        if self.others.is_empty() && number.checked_sub(self.first) == Some(index.into()) {
            self.consecutive += 1;
        } else {
            self.others.insert(number, index);
        }
        Ok(())
    }

    pub fn look_up(&self, number: u64, records: &Records) -> Result<u32> {
        self.get(number).ok_or_else(|| {
            let count = self.len();
            records
                .error(format!("an element uses node {number}, which is none of the {count} nodes"))
        })
    }

    fn len(&self) -> usize {
        self.consecutive as usize + self.others.len()
    }

    fn get(&self, number: u64) -> Option<u32> {
        match number.checked_sub(self.first) {
            Some(index) if index < self.consecutive.into() => Some(index as u32),
            _ => self.others.get(&number).copied(),
        }
    }
}
