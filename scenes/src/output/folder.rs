//! The output folder, and the ledger by which Sinew knows its own files there.
//!
//! A file is entered in the ledger, with its length and checksum, before it gets its name. So
//! wherever a run is killed, the next can tell what it wrote from what the user has put there.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File, TryLockError};
use std::io::{self, BufWriter, Read, Write};
use std::path::{Component, Path, PathBuf};
use std::sync::Mutex;

use super::format::frame_of;
use crate::error::{Error, Result};

const LEDGER: &str = ".sinew-files";

/// The subfolder with what a run needs to resume. All that is in it is Sinew's.
const PRIVATE: &str = ".sinew-checkpoint";

/// Ends the name of a file that is still being written.
const PARTIAL: &str = ".sinew-partial";

pub(super) struct Folder {
    path: PathBuf,
    /// Locked against other runs for as long as it is open.
    ledger: Mutex<File>,
    /// The files that an earlier run has left.
    earlier: Vec<String>,
}

impl Folder {
    /// Takes the folder over from any earlier run. If it has a file of somebody else's whose name
    /// is `wanted`, nothing is changed.
    pub fn claim(path: &Path, wanted: impl Fn(&str) -> bool) -> Result<Self> {
        let mut folder = Self::lock(path, wanted)?;
        folder.clear(None).map(|()| folder)
    }

    /// The first half of that, which removes nothing.
    pub fn lock(path: &Path, wanted: impl Fn(&str) -> bool) -> Result<Self> {
        let unusable = |why: String| {
            Error::bad_input(format!("cannot write to {}: {why}", path.display()))
                .cure("choose another folder with --out")
        };
        let failed = |error: io::Error| unusable(error.to_string());
        fs::create_dir_all(path).map_err(failed)?;
        let mut options = File::options();
        let mut ledger =
            options.read(true).append(true).create(true).open(path.join(LEDGER)).map_err(failed)?;
        // Some network file systems have no locks, which is no reason not to run.
        if let Err(TryLockError::WouldBlock) = ledger.try_lock() {
            return Err(unusable("another run is writing there".into()));
        }

        let mut entries = Vec::new();
        ledger.read_to_end(&mut entries).map_err(failed)?;
        let entries = String::from_utf8_lossy(&entries);
        let ours = own_files(path, &entries);
        let present = files_in(path).map_err(failed)?;
        if let Some(name) =
            present.iter().find(|name| wanted(name) && !ours.contains(name.as_str()))
        {
            return Err(unusable(format!("{name} is in the way, and is not as Sinew wrote it"))
                .cure("move that file, or choose another folder with --out"));
        }

        let partial = present.iter().map(String::as_str).filter(|name| name.ends_with(PARTIAL));
        let earlier = ours.iter().copied().chain(partial).map(str::to_owned).collect();
        Ok(Self { path: path.to_owned(), ledger: Mutex::new(ledger), earlier })
    }

    /// Removes the earlier run's files, or else those of its frames after the last that is `kept`.
    pub fn clear(&mut self, kept: Option<usize>) -> Result<()> {
        let is_stale =
            |name: &String| kept.is_none() || name.ends_with(PARTIAL) || frame_of(name) > kept;
        let stale: Vec<String> =
            std::mem::take(&mut self.earlier).into_iter().filter(is_stale).collect();
        let clear = || {
            // The checkpoint goes first, so that none outlives the files that it counts on.
            let private = self.path.join(PRIVATE);
            if kept.is_none() && private.exists() {
                let doomed = self.path.join(format!("{PRIVATE}.old"));
                fs::remove_dir_all(&doomed).ok();
                fs::rename(private, &doomed).and_then(|()| fs::remove_dir_all(doomed))?;
            }
            for name in stale.iter().filter(|name| self.path.join(name).exists()) {
                fs::remove_file(self.path.join(name))?;
            }
            for subfolder in
                BTreeSet::from_iter(stale.iter().filter_map(|name| Some(name.split_once('/')?.0)))
            {
                // This fails, as it should, where anything is kept in it.
                fs::remove_dir(self.path.join(subfolder)).ok();
            }
            let ledger = self.ledger.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
            if kept.is_none() { ledger.set_len(0) } else { Ok(()) }
        };
        clear().map_err(|error| self.failure("", error))
    }

    /// The path of one of the files that a run needs to resume.
    pub fn private(&self, name: &str) -> Result<PathBuf> {
        let folder = self.path.join(PRIVATE);
        fs::create_dir_all(&folder)
            .map(|()| folder.join(name))
            .map_err(|error| self.failure(PRIVATE, error))
    }

    /// Writes one of those, whole or not at all.
    pub fn write_private(&self, name: &str, parts: [&[u8]; 3]) -> Result<()> {
        let (path, partial) = (self.private(name)?, self.private(&format!("{name}{PARTIAL}"))?);
        let write = |mut file: File| parts.iter().try_for_each(|part| file.write_all(part));
        File::create(&partial).and_then(write).and_then(|()| fs::rename(&partial, path)).map_err(
            |error| {
                fs::remove_file(&partial).ok();
                self.failure(&format!("{PRIVATE}/{name}"), error)
            },
        )
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn write(&self, name: &str, bytes: &[u8]) -> Result<()> {
        self.write_with(name, |out| out.write_all(bytes))
    }

    /// Writes a file whole or not at all. `name` has at most one `/`.
    pub fn write_with(
        &self,
        name: &str,
        contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        let (path, partial) = (self.path.join(name), self.path.join(format!("{name}{PARTIAL}")));
        let write = || {
            fs::create_dir_all(path.parent().unwrap_or(&self.path))?;
            let mut out = BufWriter::with_capacity(1 << 16, Measured::new(File::create(&partial)?));
            contents(&mut out)?;
            let entry = format!("{}\t{name}\n", out.into_inner()?.fingerprint());
            let mut ledger = self.ledger.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
            let length = ledger.metadata()?.len();
            // Half an entry, on a full disk, would spoil the next one too.
            ledger
                .write_all(entry.as_bytes())
                .or_else(|error| ledger.set_len(length).and(Err(error)))?;
            fs::rename(&partial, &path)
        };
        write().map_err(|error| {
            fs::remove_file(&partial).ok();
            self.failure(name, error)
        })
    }

    /// The error for a file in the folder, or with no name for the folder itself.
    pub fn failure(&self, name: &str, error: io::Error) -> Error {
        Error::failure(format!("cannot write {}: {error}", self.path.join(name).display()))
            .cure("make room on the disk, or choose another folder with --out")
    }
}

/// Passes bytes on, and keeps their length and checksum.
struct Measured<W> {
    out: W,
    length: u64,
    checksum: crc32fast::Hasher,
}

impl<W> Measured<W> {
    fn new(out: W) -> Self {
        Self { out, length: 0, checksum: crc32fast::Hasher::new() }
    }

    fn fingerprint(self) -> String {
        format!("{}-{:08x}", self.length, self.checksum.finalize())
    }
}

impl<W: Write> Write for Measured<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let taken = self.out.write(bytes)?;
        self.length += taken as u64;
        self.checksum.update(&bytes[..taken]);
        Ok(taken)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

fn fingerprint(path: &Path) -> io::Result<String> {
    let mut measured = Measured::new(io::sink());
    io::copy(&mut File::open(path)?, &mut measured).map(|_| measured.fingerprint())
}

/// The files that are still as the ledger says they were written.
fn own_files<'a>(folder: &Path, ledger: &'a str) -> BTreeSet<&'a str> {
    let mut versions: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    for (fingerprint, name) in ledger.lines().filter_map(|line| line.split_once('\t')) {
        versions.entry(name).or_default().push(fingerprint);
    }
    versions.retain(|name, fingerprints| {
        let path = folder.join(name);
        Path::new(name).components().all(|part| matches!(part, Component::Normal(_)))
            && path.is_file()
            && fingerprint(&path).is_ok_and(|now| fingerprints.contains(&now.as_str()))
    });
    versions.into_keys().collect()
}

/// The names of everything in a folder and its immediate subfolders, sorted.
fn files_in(folder: &Path) -> io::Result<BTreeSet<String>> {
    let names = |folder: &Path| -> io::Result<Vec<String>> {
        fs::read_dir(folder)?
            .map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned()))
            .collect()
    };
    let mut all = BTreeSet::new();
    for name in names(folder)? {
        let within = names(&folder.join(&name)).unwrap_or_default();
        all.extend(within.iter().map(|inner| format!("{name}/{inner}")));
        all.insert(name);
    }
    Ok(all)
}
