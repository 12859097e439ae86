//! The one error type of the command, and its exit codes.

use std::fmt::Display;
use std::process::ExitCode;

use caesar_dataflow::{Error, ErrorKind};

use crate::wording;

/// What sort of thing went wrong. The number is the exit code, and never changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FailureKind {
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
    Limit = 14,
}

impl FailureKind {
    const MEANINGS: [(Self, &str); 14] = [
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
        (
            Self::Limit,
            "the run reached a limit that either party has set",
        ),
    ];

    /// What another `caesar` process meant by this exit code.
    pub(crate) fn from_code(code: u8) -> Self {
        for (kind, _) in Self::MEANINGS {
            if kind as u8 == code {
                return kind;
            }
        }
        Self::Internal
    }

    /// The exit codes, as the help and the manual page list them.
    pub(crate) fn table() -> String {
        let mut table = String::from("Exit codes:\n   0  success");
        for (kind, meaning) in Self::MEANINGS {
            table += &format!("\n  {:2}  {meaning}", kind as u8);
        }
        table
    }
}

impl From<FailureKind> for ExitCode {
    fn from(kind: FailureKind) -> Self {
        Self::from(kind as u8)
    }
}

/// Why the command fails: a kind, and one line that names the cause and the remedy.
#[derive(Clone, Debug)]
pub(crate) struct Failure {
    pub(crate) kind: FailureKind,
    pub(crate) message: String,
}

impl Failure {
    pub(crate) fn new(kind: FailureKind, message: impl Display) -> Self {
        Self {
            kind,
            message: message.to_string(),
        }
    }

    /// The end by Ctrl-C or SIGTERM, in the words that the library has for a cancelled run.
    pub(crate) fn interrupted() -> Self {
        Self::new(FailureKind::Interrupted, "interrupted")
    }
}

/// Any error of the library, with its options spelt as flags.
impl<E: Into<Error>> From<E> for Failure {
    fn from(error: E) -> Self {
        let error: Error = error.into();
        let kind = match error.kind() {
            ErrorKind::Options => FailureKind::Usage,
            ErrorKind::Data => FailureKind::Data,
            ErrorKind::Settings => FailureKind::Settings,
            ErrorKind::Authentication => FailureKind::Authentication,
            ErrorKind::Link => FailureKind::Link,
            ErrorKind::PeerStopped => FailureKind::PeerStopped,
            ErrorKind::Storage => FailureKind::Storage,
            ErrorKind::Model => FailureKind::Model,
            ErrorKind::Diverged => FailureKind::Diverged,
            ErrorKind::Cluster => FailureKind::Cluster,
            ErrorKind::Interrupted => FailureKind::Interrupted,
            ErrorKind::Protocol => FailureKind::Protocol,
            ErrorKind::Limit => FailureKind::Limit,
            _ => FailureKind::Internal,
        };
        Self::new(kind, wording::render(&error.diagnostic()))
    }
}
