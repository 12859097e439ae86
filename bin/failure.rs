//! The one error type of the command, and its exit codes.

use std::fmt::{Display, Write};
use std::process::ExitCode;

use caesar_dataflow::{DataError, Error, ErrorKind};
use caesar_io::net::{IdentityError, NetError};
use caesar_io::store::StoreError;

/// What sort of thing went wrong. The number is the exit code, and never changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Internal = 1,
    Usage = 2,
    Data = 3,
    Settings = 4,
    Authentication = 5,
    Link = 6,
    PeerStopped = 7,
    Storage = 8,
    Model = 9,
    Diverged = 10,
    Cluster = 11,
    Interrupted = 12,
    Protocol = 13,
}

impl Kind {
    const MEANINGS: [(Self, &str); 13] = [
        (Self::Internal, "a bug, or the system refused a resource"),
        (Self::Usage, "the flags or the --config file are wrong"),
        (Self::Data, "the data cannot be used"),
        (
            Self::Settings,
            "the settings or releases differ, between the parties or from the run being resumed",
        ),
        (
            Self::Authentication,
            "an identity cannot be read, or a fingerprint is wrong",
        ),
        (
            Self::Link,
            "the peer cannot be reached, or the link was lost or fell silent",
        ),
        (
            Self::PeerStopped,
            "the peer stopped, and its own output says why",
        ),
        (
            Self::Storage,
            "a file cannot be written or read back, or would be overwritten",
        ),
        (Self::Model, "the model cannot be used"),
        (Self::Diverged, "training diverged"),
        (Self::Cluster, "another process of this party failed"),
        (Self::Interrupted, "stopped by Ctrl-C or SIGTERM"),
        (Self::Protocol, "the peer sent something invalid"),
    ];

    /// What another `caesar` process meant by this exit code.
    pub(crate) fn from_code(code: u8) -> Self {
        Self::MEANINGS
            .into_iter()
            .map(|(kind, _)| kind)
            .find(|&kind| kind as u8 == code)
            .unwrap_or(Self::Internal)
    }

    /// The exit codes, as the help and the manual page list them.
    pub(crate) fn table() -> String {
        Self::MEANINGS.iter().fold(
            String::from("Exit codes:\n   0  success"),
            |mut table, (kind, meaning)| {
                let _ = write!(table, "\n  {:2}  {meaning}", *kind as u8);
                table
            },
        )
    }
}

impl From<Kind> for ExitCode {
    fn from(kind: Kind) -> Self {
        Self::from(kind as u8)
    }
}

/// Why the command fails: a kind, and one line that names the cause and the remedy.
#[derive(Clone, Debug)]
pub(crate) struct Failure {
    pub(crate) kind: Kind,
    pub(crate) message: String,
}

impl Failure {
    pub(crate) fn new(kind: Kind, message: impl Display) -> Self {
        Self {
            kind,
            message: message.to_string(),
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let kind = match error.kind() {
            ErrorKind::Options => Kind::Usage,
            ErrorKind::Data => Kind::Data,
            ErrorKind::Settings => Kind::Settings,
            ErrorKind::Authentication => Kind::Authentication,
            ErrorKind::Link => Kind::Link,
            ErrorKind::PeerStopped => Kind::PeerStopped,
            ErrorKind::Storage => Kind::Storage,
            ErrorKind::Model => Kind::Model,
            ErrorKind::Diverged => Kind::Diverged,
            ErrorKind::Cluster => Kind::Cluster,
            ErrorKind::Interrupted => Kind::Interrupted,
            ErrorKind::Protocol => Kind::Protocol,
            _ => Kind::Internal,
        };
        Self::new(kind, error)
    }
}

macro_rules! through_library {
    ($($source:ty),*) => {$(
        impl From<$source> for Failure {
            fn from(error: $source) -> Self {
                Error::from(error).into()
            }
        }
    )*};
}

through_library!(NetError, IdentityError, StoreError, DataError);
