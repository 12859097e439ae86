//! Writing a file all at once or not at all: a draft beside it is filled, synced and then renamed.

use std::fs::{self, DirBuilder, File, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::StoreError;

/// Starts the name of a file that is still being written.
const DRAFT: &str = ".caesar-draft-";

/// Creates or replaces the file at `path`, with mode 0600. When this returns the bytes are on the
/// disk; when it fails the folder is as it was.
pub fn write_atomic(path: &Path, bytes: &[u8]) -> Result<(), StoreError> {
    let target = resolve(path)?;
    let write = || {
        draft(folder_of(&target), bytes)?.persist(&target)?;
        sync_folder(folder_of(&target))
    };
    write().map_err(|cause| StoreError::writing(path, cause))
}

/// As [`write_atomic`], but refuses to replace anything.
pub(crate) fn write_new(path: &Path, bytes: &[u8]) -> Result<(), StoreError> {
    let write = || {
        draft(folder_of(path), bytes)?.persist_noclobber(path)?;
        sync_folder(folder_of(path))
    };
    write().map_err(|cause: io::Error| match cause.kind() {
        ErrorKind::AlreadyExists => StoreError::Exists(path.into()),
        _ => StoreError::writing(path, cause),
    })
}

/// Fails now if [`write_atomic`] could not write the file at `path` later. Changes nothing.
pub fn check_writable(path: &Path) -> Result<(), StoreError> {
    let target = resolve(path)?;
    match draft(folder_of(&target), b"\n") {
        Ok(_) => Ok(()),
        Err(cause) => Err(StoreError::writing(path, cause)),
    }
}

/// The file that a rename has to replace: a symbolic link's target, and never a folder or a device.
fn resolve(path: &Path) -> Result<PathBuf, StoreError> {
    let ends_in_slash = path.as_os_str().as_encoded_bytes().ends_with(b"/");
    let could_name_file = path.file_name().is_some() && !ends_in_slash;
    match fs::metadata(path) {
        Ok(found) if found.is_file() => {
            fs::canonicalize(path).map_err(|cause| StoreError::writing(path, cause))
        }
        Err(cause) if cause.kind() != ErrorKind::NotFound => Err(StoreError::writing(path, cause)),
        Err(_) if could_name_file => Ok(path.into()),
        _ => Err(StoreError::NotAFile(path.into())),
    }
}

/// A synced file in `folder` that is deleted unless it is persisted.
fn draft(folder: &Path, bytes: &[u8]) -> io::Result<TempPath> {
    let create = |path: &Path| {
        OpenOptions::new()
            .write(true)
            .create_new(true)
            .mode(0o600)
            .open(path)
    };
    let (mut file, path) = tempfile::Builder::new()
        .prefix(DRAFT)
        .make_in(folder, create)?
        .into_parts();
    file.write_all(bytes)?;
    file.sync_all()?;
    Ok(path)
}

/// Deletes the drafts that a killed process left in a folder that nobody else is writing to.
pub(super) fn sweep_drafts(folder: &Path) {
    // A draft that stays only takes up room, so nothing here is worth failing for.
    let Ok(entries) = fs::read_dir(folder) else {
        return;
    };
    for entry in entries.flatten() {
        let name = entry.file_name();
        if name.as_encoded_bytes().starts_with(DRAFT.as_bytes()) {
            let _ = fs::remove_file(entry.path());
        }
    }
}

/// Makes sure that `folder` exists. A new one is for its owner alone.
pub(super) fn create_folder(folder: &Path) -> Result<(), StoreError> {
    if folder.is_dir() {
        return Ok(());
    }
    let create = || {
        DirBuilder::new()
            .recursive(true)
            .mode(0o700)
            .create(folder)?;
        sync_folder(folder_of(folder))
    };
    create().map_err(|cause| StoreError::writing(folder, cause))
}

/// Puts a folder's list of names on the disk, without which a new or renamed file may not outlast a
/// crash.
pub(super) fn sync_folder(folder: &Path) -> io::Result<()> {
    let Err(cause) = File::open(folder).and_then(|folder| folder.sync_all()) else {
        return Ok(());
    };
    match cause.kind() {
        // Some network file systems cannot sync a folder.
        ErrorKind::InvalidInput | ErrorKind::Unsupported => Ok(()),
        _ => Err(cause),
    }
}

/// The folder that `path` is in, which is `.` for a bare name.
pub(crate) fn folder_of(path: &Path) -> &Path {
    match path.parent() {
        Some(parent) if !parent.as_os_str().is_empty() => parent,
        _ => Path::new("."),
    }
}
