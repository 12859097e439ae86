//! The ways in which storage fails.

use std::fmt;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use thiserror::Error;

use crate::diagnostic::Diagnostic;
use crate::phrase;

/// Why a file could not be written or read back.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
#[allow(
    missing_docs,
    reason = "the fields are the parts of each variant's message"
)]
pub enum StoreError {
    /// The disk, a quota or the limit on a file's size is used up.
    Full { path: PathBuf, cause: String },
    /// Writing failed for any other reason.
    Write { path: PathBuf, cause: String },
    /// Reading failed.
    Read { path: PathBuf, cause: String },
    /// A file that must be new is there already.
    Exists(PathBuf),
    /// The path cannot name a regular file.
    NotAFile(PathBuf),
    /// Another run has locked the folder.
    Busy(PathBuf),
    /// A checkpoint fails its checksum.
    Damaged(PathBuf),
    /// A later release wrote the file.
    Newer { path: PathBuf, format: u32 },
}

impl fmt::Display for StoreError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.diagnostic().fmt(f)
    }
}

impl StoreError {
    /// The problem and its remedy.
    pub fn diagnostic(&self) -> Diagnostic {
        match self {
            Self::Full { path, cause } => {
                Diagnostic::new(phrase!("no room to write {}: {}", path, cause))
                    .with_remedy("free some space, then run the same command again")
            }
            Self::Write { path, cause } => {
                Diagnostic::new(phrase!("cannot write {}: {}", path, cause))
                    .with_remedy("check the path and its permissions")
            }
            Self::Read { path, cause } => {
                Diagnostic::new(phrase!("cannot read {}: {}", path, cause))
                    .with_remedy("check the path and its permissions")
            }
            Self::Exists(path) => {
                Diagnostic::new(phrase!("{} exists already and is left as it is", path))
                    .with_remedy("choose another name, or move it away")
            }
            Self::NotAFile(path) => Diagnostic::new(phrase!("{} is a folder or a device", path))
                .with_remedy("give the name of a file"),
            Self::Busy(folder) => Diagnostic::new(phrase!("another run is using {}", folder))
                .with_remedy("wait for it to end, or choose another folder"),
            Self::Damaged(path) => Diagnostic::new(phrase!("the checkpoint {} is damaged", path))
                .with_remedy("run the same command again to resume from an earlier one"),
            Self::Newer { path, format } => Diagnostic::new(phrase!(
                "{} has format {}, which needs a newer release of caesar",
                path,
                format
            )),
        }
    }

    pub(super) fn writing(path: &Path, cause: io::Error) -> Self {
        let path = path.into();
        let kind = cause.kind();
        let cause = cause.to_string();
        match kind {
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
                Self::Full { path, cause }
            }
            _ => Self::Write { path, cause },
        }
    }

    pub(super) fn reading(path: &Path, cause: io::Error) -> Self {
        Self::Read {
            path: path.into(),
            cause: cause.to_string(),
        }
    }
}
