//! The wrapping of a stored value, by which damage and a later format are told from each other.
//!
//! It is a mark, a version in four bytes, the XXH3 hash of both and the contents in sixteen, and
//! then the contents. Those are MessagePack with named fields, so a field can be added.

use serde::Serialize;
use serde::de::DeserializeOwned;
use twox_hash::XxHash3_128;

use crate::error::{Error, Result};

const HEADER: usize = 8 + 4 + 16;

pub(crate) struct Envelope {
    pub mark: [u8; 8],
    /// The latest, which is the one that is written.
    pub version: u32,
    /// What to call the value in an error.
    pub noun: &'static str,
}

fn hash(bytes: &[u8]) -> [u8; 16] {
    let contents = XxHash3_128::oneshot(&bytes[HEADER..]).to_le_bytes();
    XxHash3_128::oneshot(&[&bytes[..12], &contents].concat()).to_le_bytes()
}

impl Envelope {
    pub fn seal(&self, value: &impl Serialize) -> Vec<u8> {
        let mut bytes = [&self.mark[..], &self.version.to_le_bytes(), &[0; 16]].concat();
        rmp_serde::encode::write_named(&mut bytes, value).expect("a vector takes any value");
        let hash = hash(&bytes);
        bytes[12..HEADER].copy_from_slice(&hash);
        bytes
    }

    pub fn open<T: DeserializeOwned>(&self, bytes: &[u8]) -> Result<T> {
        let Self { noun, .. } = self;
        let refuse = |cause: String| {
            Err(Error::bad_input(cause).cure(format!("use another {noun}, or start afresh")))
        };
        if !bytes.starts_with(&self.mark) {
            return refuse(format!("this is not a {noun}, or it is damaged at its start"));
        }
        if bytes.len() < HEADER || bytes[12..HEADER] != hash(bytes) {
            return refuse(format!(
                "this {noun} is damaged or cut short: its checksum does not match"
            ));
        }
        let version = u32::from_le_bytes([bytes[8], bytes[9], bytes[10], bytes[11]]);
        if version > self.version {
            let cause = format!(
                "this {noun} is of version {version}, and this Sinew reads up to {}",
                self.version
            );
            return Err(Error::bad_input(cause).cure("use a later Sinew"));
        }
        rmp_serde::from_slice(&bytes[HEADER..])
            .or_else(|error| refuse(format!("this {noun} cannot be read: {error}")))
    }
}
