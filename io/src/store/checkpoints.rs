//! A folder of checkpoints, one file a step.
//!
//! A file is the eight bytes `caesarck`, `format: u32`, `step: u64` (both little-endian), the
//! payload, and the BLAKE3 hash of all that. Every format keeps the first two fields and the hash,
//! which tells a newer file from a damaged one.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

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
        let file = Zeroizing::new([&header, payload, hash.as_bytes()].concat());
        write_atomic(&self.path(step), &file)
    }

    /// The payload that was saved for `step`.
    pub fn load(&self, step: u64) -> Result<Zeroizing<Vec<u8>>, StoreError> {
        let path = self.path(step);
        let file = fs::read(&path).map_err(|cause| StoreError::reading(&path, cause))?;
        let file = Zeroizing::new(file);
        let Some((format, rest)) = verify(&file) else {
            return Err(StoreError::Damaged(path));
        };
        if format > FORMAT {
            return Err(StoreError::Newer { path, format });
        }
        match rest.strip_prefix(&step.to_le_bytes()) {
            Some(payload) if format == FORMAT => Ok(Zeroizing::new(payload.to_vec())),
            _ => Err(StoreError::Damaged(path)),
        }
    }

    /// Checks every checkpoint. One from a newer release is an error: it is not to be passed over
    /// and then deleted.
    pub fn steps(&self) -> Result<Listing, StoreError> {
        let mut listing = Listing::default();
        for step in self.present()? {
            match self.load(step) {
                Ok(_) => listing.valid.push(step),
                Err(StoreError::Damaged(path)) => listing.damaged.push(path),
                // A running stream may have deleted it meanwhile.
                Err(StoreError::Read { path, .. }) if !path.exists() => {}
                Err(other) => return Err(other),
            }
        }
        Ok(listing)
    }

    /// Deletes every checkpoint but those of `steps`.
    pub fn retain(&self, steps: &[u64]) -> Result<(), StoreError> {
        sweep_drafts(&self.folder);
        for step in self.present()? {
            if !steps.contains(&step) {
                let path = self.path(step);
                fs::remove_file(&path).map_err(|cause| StoreError::writing(&path, cause))?;
            }
        }
        Ok(())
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
    pub fn present(&self) -> Result<Vec<u64>, StoreError> {
        let unreadable = |cause| StoreError::reading(&self.folder, cause);
        let entries = match fs::read_dir(&self.folder) {
            Ok(entries) => entries,
            Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
            Err(cause) => return Err(unreadable(cause)),
        };
        let mut steps = Vec::new();
        for entry in entries {
            let path = entry.map_err(unreadable)?.path();
            steps.extend(self.step_at(&path));
        }
        steps.sort_unstable();
        Ok(steps)
    }

    /// The step whose checkpoint has exactly this path.
    fn step_at(&self, path: &Path) -> Option<u64> {
        let stem = path.file_stem()?.to_str()?;
        let step = stem.strip_prefix("step-")?.parse().ok()?;
        if self.path(step) == path {
            Some(step)
        } else {
            None
        }
    }
}

/// The format of a file whose hash is right, and what follows that field.
fn verify(file: &[u8]) -> Option<(u32, &[u8])> {
    let (hashed, hash) = file.split_last_chunk::<{ blake3::OUT_LEN }>()?;
    if blake3::hash(hashed) != *hash {
        return None;
    }
    let (format, rest) = hashed.strip_prefix(MAGIC)?.split_first_chunk()?;
    Some((u32::from_le_bytes(*format), rest))
}
