//! The ways in which storage fails.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use thiserror::Error;

/// Why a file could not be written or read back.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum StoreError {
    #[error("no room to write {path}: {cause}; free some space, then run the same command again")]
    Full { path: PathBuf, cause: String },
    #[error("cannot write {path}: {cause}; check the path and its permissions")]
    Write { path: PathBuf, cause: String },
    #[error("cannot read {path}: {cause}; check the path and its permissions")]
    Read { path: PathBuf, cause: String },
    #[error("{0} exists already and is left as it is; choose another name, or move it away")]
    Exists(PathBuf),
    #[error("{0} is a folder or a device; give the name of a file")]
    NotAFile(PathBuf),
    #[error("another run is using {0}; wait for it to end, or choose another folder")]
    Busy(PathBuf),
    #[error(
        "the checkpoint {0} is damaged; run the same command again to resume from an earlier one"
    )]
    Damaged(PathBuf),
    #[error("{path} has format {format}, which needs a newer release of caesar")]
    Newer { path: PathBuf, format: u32 },
}

impl StoreError {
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
