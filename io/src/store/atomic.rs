//! Writing a file all at once or not at all.

use std::fs::{self, DirBuilder, File, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::StoreError;

/// Starts the name of a file that is still being written.
const DRAFT: &str = ".caesar-draft-";

/// Creates or replaces the file at `path`, with mode 0600. When this returns the bytes are on the disk; when it fails
/// the folder is as it was.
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
    draft(folder_of(&resolve(path)?), b"\n")
        .map(drop)
        .map_err(|cause| StoreError::writing(path, cause))
}

/// The file that a rename has to replace: a symbolic link's target, and never a folder or a device.
fn resolve(path: &Path) -> Result<PathBuf, StoreError> {
    match fs::metadata(path) {
        Ok(found) if found.is_file() => {
            fs::canonicalize(path).map_err(|cause| StoreError::writing(path, cause))
        }
        Err(cause) if cause.kind() != ErrorKind::NotFound => Err(StoreError::writing(path, cause)),
        Err(_)
            if path.file_name().is_some()
                && !path.as_os_str().as_encoded_bytes().ends_with(b"/") =>
        {
            Ok(path.into())
        }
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
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        if entry
            .file_name()
            .as_encoded_bytes()
            .starts_with(DRAFT.as_bytes())
        {
            let _ = fs::remove_file(entry.path());
        }
    }
}

/// Makes sure that `folder` exists. A new one is for its owner alone.
pub(super) fn create_folder(folder: &Path) -> Result<(), StoreError> {
    if folder.is_dir() {
        return Ok(());
    }
    let created = DirBuilder::new().recursive(true).mode(0o700).create(folder);
    created
        .and_then(|()| sync_folder(folder_of(folder)))
        .map_err(|cause| StoreError::writing(folder, cause))
}

fn sync_folder(folder: &Path) -> io::Result<()> {
    match File::open(folder).and_then(|folder| folder.sync_all()) {
        // Some network file systems cannot sync a folder.
        Err(cause)
            if matches!(
                cause.kind(),
                ErrorKind::InvalidInput | ErrorKind::Unsupported
            ) =>
        {
            Ok(())
        }
        other => other,
    }
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|parent| !parent.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}
