//! One run to a folder.

use std::fs::{File, OpenOptions, TryLockError};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::thread::sleep;
use std::time::{Duration, Instant};

use super::atomic::{create_folder, sweep_drafts};
use super::{StoreError, check_writable};

/// The file in a folder by which a [`FolderLock`] holds it.
pub const LOCK_FILE_NAME: &str = ".lock";

/// A run that was just killed holds its lock until the system has finished with it.
const LOCK_TIMEOUT: Duration = Duration::from_millis(500);
const LOCK_POLL: Duration = Duration::from_millis(25);

/// The sole use of a folder, until this is dropped or the process dies.
#[derive(Debug)]
pub struct FolderLock {
    _held: File,
}

impl FolderLock {
    /// Creates `folder` if need be, locks it, and checks that files can be written there.
    pub fn acquire(folder: &Path) -> Result<Self, StoreError> {
        create_folder(folder)?;
        // The file stays: deleting it would let two later runs lock two different files.
        let path = folder.join(LOCK_FILE_NAME);
        let file = OpenOptions::new()
            .write(true)
            .create(true)
            .truncate(false)
            .mode(0o600)
            .open(&path)
            .map_err(|cause| StoreError::writing(folder, cause))?;
        let since = Instant::now();
        while let Err(refusal) = file.try_lock() {
            match refusal {
                TryLockError::WouldBlock if since.elapsed() < LOCK_TIMEOUT => sleep(LOCK_POLL),
                TryLockError::WouldBlock => return Err(StoreError::Busy(folder.into())),
                TryLockError::Error(cause) => return Err(StoreError::writing(&path, cause)),
            }
        }
        sweep_drafts(folder);
        check_writable(&path)?;
        Ok(Self { _held: file })
    }
}
