//! Why a side aborts a link. The numbers are part of the wire format.

use std::fmt;

/// All that a side tells its peer about why it stops. There is no free text, so no data can leak
/// through it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// A fault in the program, or a reason that this release does not know.
    Internal = 0,
    /// A signal, or a cancellation.
    Interrupted = 1,
    /// Its data could not be used.
    Data = 2,
    /// A file could not be written or read back.
    Storage = 3,
    /// The two sides' settings do not fit.
    Settings = 4,
    /// It received something invalid.
    Protocol = 5,
    /// Training diverged.
    Diverged = 6,
    /// One of its processes failed.
    Cluster = 7,
    /// Its model could not be used.
    Model = 8,
    /// Within a cluster: the lead lost the other party, for a reason that may pass.
    PeerLost = 9,
    /// Within a cluster: the lead cannot go on with the other party.
    PeerFailed = 10,
    /// A run reached a limit that one of the parties has set.
    Limit = 11,
}

impl Reason {
    pub(super) fn from_code(code: u8) -> Self {
        use Reason::*;
        let known = [
            Interrupted,
            Data,
            Storage,
            Settings,
            Protocol,
            Diverged,
            Cluster,
            Model,
            PeerLost,
            PeerFailed,
            Limit,
        ];
        known
            .into_iter()
            .find(|&reason| reason as u8 == code)
            .unwrap_or(Internal)
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Internal => "it met an internal error",
            Self::Interrupted => "it was interrupted",
            Self::Data => "it could not use its data",
            Self::Storage => "it could not write or read its files",
            Self::Settings => "the settings do not fit",
            Self::Protocol => "it received an invalid message",
            Self::Diverged => "training diverged",
            Self::Cluster => "one of its processes failed",
            Self::Model => "it could not use its model",
            Self::PeerLost => "it lost the other party",
            Self::PeerFailed => "it cannot go on with the other party",
            Self::Limit => "the run reached a limit that a party has set",
        })
    }
}
