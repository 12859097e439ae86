//! The ways in which a link fails.

use std::fmt;
use std::time::Duration;

use humantime::format_duration;
use thiserror::Error;

use super::{Fingerprint, IdentityError, MAX_MESSAGE, Tag};

/// Why a link could not be made, or can no longer be used.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum NetError {
    #[error("{0:?} is not an address; write HOST:PORT, as in bank.example:7400 or [::1]:7400")]
    Address(String),
    #[error(
        "cannot listen on {address}: {cause}; choose a free port on one of this machine's addresses"
    )]
    Bind { address: String, cause: String },
    #[error(
        "no peer at {address} within {} ({obstacle}); check the address, the firewall and that the peer has started",
        format_duration(*waited)
    )]
    NoPeer {
        address: String,
        waited: Duration,
        obstacle: String,
    },
    #[error(
        "the handshake failed ({0}); check that the address and the port are those of the peer's caesar"
    )]
    Handshake(String),
    #[error(
        "the peer's fingerprint is {found}, which is not the one given; check --peer with the other party"
    )]
    UnknownPeer { found: Fingerprint },
    #[error(
        "the peer does not accept this side's fingerprint, {ours}; check --identity here and --peer there"
    )]
    Refused { ours: Fingerprint },
    #[error(
        "this side speaks wire version {ours} and the peer {theirs}; install the same release on both sides"
    )]
    Version { ours: u16, theirs: u16 },
    #[error(
        "the link to the peer was lost ({0}); check that the peer still runs, then run the same command again"
    )]
    Lost(String),
    #[error(
        "the peer has been silent for {}; check the network, then run the same command again or raise --timeout",
        format_duration(*.0)
    )]
    Silent(Duration),
    #[error("the peer stopped: {0}; its own output has the details")]
    PeerStopped(Reason),
    #[error("this side stopped the link: {0}")]
    Aborted(Reason),
    #[error(
        "the link was closed before the exchange was over; check that both parties run the same command"
    )]
    Closed,
    #[error(
        "the peer broke the protocol: {0}; check that both parties run the same command and release"
    )]
    Violation(#[from] Violation),
    #[error("a message of {0} bytes is over the limit of {MAX_MESSAGE}")]
    TooLong(usize),
    #[error("a message could not be encoded: {0}")]
    Encode(postcard::Error),
    #[error(
        "the system refused a thread or a socket: {0}; raise its limits or use fewer processes"
    )]
    Resources(String),
    #[error(transparent)]
    Identity(#[from] IdentityError),
    #[error("interrupted")]
    Cancelled,
}

impl NetError {
    /// Whether meeting the peer again may succeed with nothing changed on this side.
    pub fn is_transient(&self) -> bool {
        matches!(
            self,
            Self::Lost(_)
                | Self::Silent(_)
                | Self::PeerStopped(Reason::Interrupted | Reason::Cluster | Reason::PeerLost)
        )
    }

    pub(super) fn lost(cause: impl fmt::Display) -> Self {
        Self::Lost(cause.to_string())
    }

    pub(super) fn hung_up() -> Self {
        Self::lost("the other end closed the connection")
    }

    pub(super) fn resources(cause: impl fmt::Display) -> Self {
        Self::Resources(cause.to_string())
    }
}

/// What an authenticated peer sent that it should not have.
#[derive(Clone, Copy, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum Violation {
    #[error("it announced {0} bytes, which is over the limit")]
    Oversized(usize),
    #[error("a frame came out of order")]
    OutOfOrder,
    #[error("a frame was malformed")]
    Malformed,
    #[error("it sent {0} twice")]
    Duplicate(Tag),
    #[error("it sent too much that was not asked for")]
    Flood,
    #[error("{0} could not be decoded")]
    Undecodable(Tag),
}

/// All that a side tells its peer about why it stops. There is no free text, so no data can leak through it.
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
        })
    }
}
