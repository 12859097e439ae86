//! The one error type of the command, and its exit codes.

use std::fmt::{Display, Write};
use std::process::ExitCode;

use caesar_io::data::{DataError, DataErrorKind};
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
        (Self::Settings, "the settings or releases differ, between the parties or from the run being resumed"),
        (Self::Authentication, "an identity cannot be read, or a fingerprint is wrong"),
        (Self::Link, "the peer cannot be reached, or the link was lost or fell silent"),
        (Self::PeerStopped, "the peer stopped, and its own output says why"),
        (Self::Storage, "a file cannot be written or read back, or would be overwritten"),
        (Self::Model, "the model cannot be used"),
        (Self::Diverged, "training diverged"),
        (Self::Cluster, "another process of this party failed"),
        (Self::Interrupted, "stopped by Ctrl-C or SIGTERM"),
        (Self::Protocol, "the peer sent something invalid"),
    ];

    /// The exit codes, as the help and the manual page list them.
    pub(crate) fn table() -> String {
        Self::MEANINGS.iter().fold(String::from("Exit codes:\n   0  success"), |mut table, (kind, meaning)| {
            let _ = write!(table, "\n  {:2}  {meaning}", *kind as u8);
            table
        })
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
        Self { kind, message: message.to_string() }
    }
}

impl From<NetError> for Failure {
    fn from(error: NetError) -> Self {
        use NetError::*;
        let kind = match &error {
            Address(_) => Kind::Usage,
            Version { .. } => Kind::Settings,
            UnknownPeer { .. } | Refused { .. } | Identity(_) => Kind::Authentication,
            Bind { .. } | NoPeer { .. } | Handshake(_) | Lost(_) | Silent(_) => Kind::Link,
            PeerStopped(_) | Closed => Kind::PeerStopped,
            Violation(_) => Kind::Protocol,
            Cancelled => Kind::Interrupted,
            _ => Kind::Internal,
        };
        Self::new(kind, error)
    }
}

impl From<IdentityError> for Failure {
    fn from(error: IdentityError) -> Self {
        NetError::from(error).into()
    }
}

impl From<StoreError> for Failure {
    fn from(error: StoreError) -> Self {
        Self::new(Kind::Storage, error)
    }
}

impl From<DataError> for Failure {
    fn from(error: DataError) -> Self {
        Self::new(if error.kind() == DataErrorKind::Options { Kind::Usage } else { Kind::Data }, error)
    }
}
