//! Results that are slow to compute, kept on disk under a hash of their inputs.
//!
//! A file is the mark, the key's hash, a checksum of the contents, and the contents. It is written
//! under another name and then renamed, so any number of runs can share a folder without locks.
//! Trouble with the cache is never an error: it costs the time to compute, and a warning.

use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::{env, fs};

use twox_hash::XxHash3_128;

use crate::error::{Place, Result};

/// Ends with the version of the layout round the contents.
const MARK: &[u8; 8] = b"SINEWC01";

/// A folder for results that are slow to compute. It can be shared, and deleted at any time.
#[derive(Clone, Debug, Default)]
pub struct Cache {
    folder: Option<PathBuf>,
}

/// Names one result by everything that it depends on.
pub(crate) struct Key {
    kind: &'static str,
    hash: u128,
}

impl Key {
    /// `kind` starts the file's name. Raise `version` whenever the same `inputs` would give other
    /// contents, or the contents are laid out differently.
    pub fn new(kind: &'static str, version: u32, inputs: &[&[u8]]) -> Self {
        let version = version.to_le_bytes();
        let parts = [MARK, kind.as_bytes(), &version].into_iter().chain(inputs.iter().copied());
        // Hashing each part alone keeps the borders between them.
        let hashes: Vec<u8> = parts.flat_map(|it| XxHash3_128::oneshot(it).to_le_bytes()).collect();
        Self { kind, hash: XxHash3_128::oneshot(&hashes) }
    }

    fn header(&self, contents: &[u8]) -> Vec<u8> {
        [&MARK[..], &self.hash.to_le_bytes(), &crc32fast::hash(contents).to_le_bytes()].concat()
    }
}

impl Cache {
    /// Keeps nothing. This is the default.
    pub fn none() -> Self {
        Self::default()
    }

    /// Keeps its files in `folder`, which is made when it is first needed.
    pub fn in_folder(folder: impl Into<PathBuf>) -> Self {
        Self { folder: Some(folder.into()) }
    }

    /// The cache of the `sinew` command: the folder that `SINEW_CACHE` names, or none if that is
    /// `off`. Without it, `sinew` in `XDG_CACHE_HOME`, in `LOCALAPPDATA` or in `~/.cache`.
    pub fn of_user() -> Self {
        let named = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let folder = named("SINEW_CACHE").or_else(|| {
            let shared = named("XDG_CACHE_HOME").or_else(|| named("LOCALAPPDATA"));
            Some(shared.or_else(|| Some(env::home_dir()?.join(".cache")))?.join("sinew"))
        });
        Self { folder: folder.filter(|folder| folder.as_os_str() != "off") }
    }

    /// What `decode` makes of the stored contents; or else what `compute` gives, which is stored as
    /// `encode` writes it. Contents that `decode` refuses count as damaged.
    pub(crate) fn fetch<T>(
        &self,
        key: &Key,
        warnings: &mut Vec<String>,
        decode: impl FnOnce(&[u8]) -> Option<T>,
        compute: impl FnOnce() -> Result<T>,
        encode: impl FnOnce(&T) -> Vec<u8>,
    ) -> Result<T> {
        let Some(path) = self.path(key) else { return compute() };
        let mut warn = |text: String| warnings.push(Place::file(&path).warning(text));
        match fs::read(&path) {
            Ok(file) => match checked(key, &file).and_then(decode) {
                Some(value) => return Ok(value),
                None => warn("this cache file was damaged, and has been computed again".into()),
            },
            Err(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {}
            Err(error) => warn(format!("cannot read this cache file: {error}")),
        }
        let value = compute()?;
        self.replace(key, &encode(&value), warnings);
        Ok(value)
    }

    /// Stores `contents`, whatever was there.
    pub(crate) fn replace(&self, key: &Key, contents: &[u8], warnings: &mut Vec<String>) {
        let Some((folder, path)) = self.folder.as_ref().zip(self.path(key)) else { return };
        if let Err(error) = write(folder, &path, [&key.header(contents), contents]) {
            warnings.push(Place::file(&path).warning(format_args!(
                "cannot write this cache file: {error}; set SINEW_CACHE to another folder"
            )));
        }
    }

    /// Where it keeps its files, if anywhere.
    pub fn folder(&self) -> Option<&Path> {
        self.folder.as_deref()
    }

    fn path(&self, key: &Key) -> Option<PathBuf> {
        Some(self.folder.as_ref()?.join(format!("{}-{:032x}.bin", key.kind, key.hash)))
    }
}

fn checked<'a>(key: &Key, file: &'a [u8]) -> Option<&'a [u8]> {
    let (header, contents) = file.split_at_checked(key.header(&[]).len())?;
    (header == key.header(contents)).then_some(contents)
}

/// Writes a file in `folder` so that it appears whole or not at all.
pub(crate) fn write(folder: &Path, path: &Path, parts: [&[u8]; 2]) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    // The default would be a file that only its owner can read.
    let mut file = tempfile::Builder::new().make_in(folder, |path| fs::File::create_new(path))?;
    parts.into_iter().try_for_each(|part| file.write_all(part))?;
    file.persist(path)?;
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The value, whether it had to be computed, and the warnings.
    fn fetch(cache: &Cache, key: &Key) -> (Vec<u8>, bool, Vec<String>) {
        let (mut computed, mut warnings) = (false, Vec::new());
        let compute = || {
            computed = true;
            Ok(vec![7; 100_000])
        };
        let value = cache.fetch(key, &mut warnings, |it| Some(it.to_vec()), compute, Vec::clone);
        (value.unwrap(), computed, warnings)
    }

    #[test]
    fn a_result_is_computed_once_for_each_kind_version_and_input() {
        let folder = tempfile::tempdir().unwrap();
        let cache = Cache::in_folder(folder.path().join("not/there/yet"));
        let keys = [
            Key::new("a", 1, &[b"xy", b"z"]),
            Key::new("a", 1, &[b"x", b"yz"]),
            Key::new("a", 2, &[b"xy", b"z"]),
            Key::new("b", 1, &[b"xy", b"z"]),
        ];
        for is_new in [true, false] {
            for key in &keys {
                assert_eq!(fetch(&cache, key), (vec![7; 100_000], is_new, Vec::new()));
            }
        }
    }

    #[test]
    fn damage_is_named_and_repaired() {
        let folder = tempfile::tempdir().unwrap();
        let (cache, key) = (Cache::in_folder(folder.path()), Key::new("a", 1, &[]));
        fetch(&cache, &key);
        let path = fs::read_dir(folder.path()).unwrap().next().unwrap().unwrap().path();
        let harms: [fn(&mut Vec<u8>); 4] =
            [Vec::clear, |it| it.truncate(500), |it| it[10] ^= 1, |it| it[9000] ^= 1];
        for harm in harms {
            let mut file = fs::read(&path).unwrap();
            harm(&mut file);
            fs::write(&path, file).unwrap();
            let (value, computed, warnings) = fetch(&cache, &key);
            assert!(computed && value == [7; 100_000]);
            assert!(
                warnings[0].contains("damaged") && warnings[0].contains(path.to_str().unwrap())
            );
            assert!(!fetch(&cache, &key).1);
        }
    }

    #[test]
    fn a_folder_that_cannot_be_written_costs_only_a_warning() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let (_, computed, warnings) = fetch(&Cache::in_folder(file.path()), &Key::new("a", 1, &[]));
        assert!(computed && warnings.len() == 1 && warnings[0].contains("SINEW_CACHE"));
    }

    #[test]
    fn runs_that_share_a_folder_never_see_half_a_file() {
        let folder = tempfile::tempdir().unwrap();
        let cache = Cache::in_folder(folder.path());
        let run = || {
            for version in 0..50 {
                let (value, _, warnings) = fetch(&cache, &Key::new("a", version, &[]));
                assert!(value == [7; 100_000] && warnings.is_empty(), "{warnings:?}");
            }
        };
        std::thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(run))));
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 50);
    }
}
