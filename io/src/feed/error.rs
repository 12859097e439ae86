//! The ways in which a feed fails.

use std::fmt;
use std::io::{self, ErrorKind};

use thiserror::Error;

use crate::data::DataError;
use crate::diagnostic::Diagnostic;

/// Why a feed cannot go on.
#[derive(Debug, Error)]
#[non_exhaustive]
#[allow(
    missing_docs,
    reason = "the fields are the parts of each variant's message"
)]
pub enum FeedError {
    /// The path is wrong or the content is damaged, which takes a person to mend.
    Unreadable { name: String, cause: io::Error },
    /// The system failed to read a source, and may do better later.
    Unavailable { name: String, cause: io::Error },
    /// No row of the file can be understood from here on.
    Layout(DataError),
}

impl fmt::Display for FeedError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.diagnostic().fmt(f)
    }
}

impl FeedError {
    /// The problem and its remedy.
    pub fn diagnostic(&self) -> Diagnostic {
        match self {
            Self::Unreadable { name, cause } => {
                Diagnostic::new(format!("cannot read {name}: {cause}"))
                    .with_remedy("check the path, its permissions and what writes there")
            }
            Self::Unavailable { name, cause } => {
                Diagnostic::new(format!("cannot read {name}: {cause}"))
                    .with_remedy("run the same command again once it can be read")
            }
            Self::Layout(error) => error.diagnostic(),
        }
    }

    /// The same error, for a source that is known to have been read before. Its path is then not at
    /// fault.
    #[must_use]
    pub fn of_known_source(self) -> Self {
        match self {
            Self::Unreadable { name, cause } => Self::while_reading(name, cause),
            other => other,
        }
    }

    pub(super) fn while_opening(name: String, cause: io::Error) -> Self {
        use ErrorKind::{InvalidFilename, NotADirectory, NotFound, PermissionDenied};
        match cause.kind() {
            NotFound | NotADirectory | PermissionDenied | InvalidFilename => {
                Self::Unreadable { name, cause }
            }
            _ => Self::while_reading(name, cause),
        }
    }

    pub(super) fn while_reading(name: String, cause: io::Error) -> Self {
        match cause.kind() {
            ErrorKind::InvalidData | ErrorKind::InvalidInput | ErrorKind::UnexpectedEof => {
                Self::Unreadable { name, cause }
            }
            _ => Self::Unavailable { name, cause },
        }
    }
}

/// Why the next item could not be read, before it is known whether the feed can go on.
#[derive(Debug, Error)]
pub(super) enum ReadError {
    #[error(transparent)]
    System(#[from] io::Error),
    #[error(transparent)]
    Data(#[from] DataError),
}
