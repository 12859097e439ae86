//! A folder of checkpoints, one file a step.
//!
//! A file is the eight bytes `caesarck`, `format: u32`, `step: u64` (both little-endian), the payload, and the BLAKE3
//! hash of all that. Every format keeps the first two fields and the hash, which tells a newer file from a damaged one.

use std::fs;
use std::io::ErrorKind;
use std::path::PathBuf;

use zeroize::Zeroizing;

use super::atomic::{create_folder, sweep_drafts};
use super::{StoreError, write_atomic};

const MAGIC: &[u8; 8] = b"caesarck";
const FORMAT: u32 = 1;

/// The checkpoints in one folder. Files with other names are left alone.
#[derive(Clone, Debug)]
pub struct Checkpoints {
    folder: PathBuf,
}

/// What a folder of checkpoints holds.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Listing {
    /// The steps that can be loaded, oldest first.
    pub valid: Vec<u64>,
    /// The files that fail their checksum.
    pub damaged: Vec<PathBuf>,
}

impl Checkpoints {
    /// Touches nothing: the folder is made by the first [`Checkpoints::save`].
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self {
            folder: folder.into(),
        }
    }

    /// Stores `payload` for `step`, atomically, in place of any earlier one for that step.
    pub fn save(&self, step: u64, payload: &[u8]) -> Result<(), StoreError> {
        create_folder(&self.folder)?;
        let header = [&MAGIC[..], &FORMAT.to_le_bytes(), &step.to_le_bytes()].concat();
        let hash = blake3::Hasher::new()
            .update(&header)
            .update(payload)
            .finalize();
        write_atomic(
            &self.path(step),
            &Zeroizing::new([&header, payload, hash.as_bytes()].concat()),
        )
    }

    /// The payload that was saved for `step`.
    pub fn load(&self, step: u64) -> Result<Zeroizing<Vec<u8>>, StoreError> {
        let path = self.path(step);
        let file =
            Zeroizing::new(fs::read(&path).map_err(|cause| StoreError::reading(&path, cause))?);
        let payload = match unseal(&file) {
            Some((FORMAT, rest)) => rest.strip_prefix(&step.to_le_bytes()),
            Some((format, _)) if format > FORMAT => return Err(StoreError::Newer { path, format }),
            _ => None,
        };
        payload
            .map(|payload| Zeroizing::new(payload.to_vec()))
            .ok_or(StoreError::Damaged(path))
    }

    /// Checks every checkpoint. One from a newer release is an error: it is not to be passed over and then deleted.
    pub fn steps(&self) -> Result<Listing, StoreError> {
        let mut listing = Listing::default();
        for step in self.present()? {
            match self.load(step) {
                Ok(_) => listing.valid.push(step),
                Err(StoreError::Damaged(path)) => listing.damaged.push(path),
                Err(other) => return Err(other),
            }
        }
        Ok(listing)
    }

    /// Deletes every checkpoint but those of `steps`.
    pub fn retain(&self, steps: &[u64]) -> Result<(), StoreError> {
        sweep_drafts(&self.folder);
        let mut unwanted = self
            .present()?
            .into_iter()
            .filter(|step| !steps.contains(step))
            .map(|step| self.path(step));
        unwanted.try_for_each(|path| {
            fs::remove_file(&path).map_err(|cause| StoreError::writing(&path, cause))
        })
    }

    /// Deletes every checkpoint, and the folder if nothing else is in it.
    pub fn clear(&self) -> Result<(), StoreError> {
        self.retain(&[])?;
        let _ = fs::remove_dir(&self.folder);
        Ok(())
    }

    fn path(&self, step: u64) -> PathBuf {
        self.folder.join(format!("step-{step:010}.checkpoint"))
    }

    /// The steps that have a file, sound or not, oldest first.
    fn present(&self) -> Result<Vec<u64>, StoreError> {
        let entries =
            match fs::read_dir(&self.folder).and_then(Iterator::collect::<Result<Vec<_>, _>>) {
                Err(cause) if cause.kind() == ErrorKind::NotFound => Vec::new(),
                other => other.map_err(|cause| StoreError::reading(&self.folder, cause))?,
            };
        let step_of = |entry: &fs::DirEntry| {
            let step = entry
                .path()
                .file_stem()?
                .to_str()?
                .strip_prefix("step-")?
                .parse()
                .ok()?;
            (self.path(step) == entry.path()).then_some(step)
        };
        let mut steps: Vec<u64> = entries.iter().filter_map(step_of).collect();
        steps.sort_unstable();
        Ok(steps)
    }
}

/// The format of a file whose hash is right, and what follows that field.
fn unseal(file: &[u8]) -> Option<(u32, &[u8])> {
    let (sealed, hash) = file.split_last_chunk::<{ blake3::OUT_LEN }>()?;
    let (format, rest) = sealed.strip_prefix(MAGIC)?.split_first_chunk()?;
    (blake3::hash(sealed) == *hash).then_some((u32::from_le_bytes(*format), rest))
}
