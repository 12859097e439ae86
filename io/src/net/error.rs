//! The ways in which a link fails.

use std::fmt;
use std::time::Duration;

use humantime::format_duration;
use thiserror::Error;

use super::{
    Fingerprint, FrameViolation, IdentityError, MAX_MESSAGE, PeerKeysError, ProxyError, Reason,
};
use crate::diagnostic::{Diagnostic, Parameter};
use crate::phrase;

/// Why a link could not be made, or can no longer be used.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
#[allow(
    missing_docs,
    reason = "the fields are the parts of each variant's message"
)]
pub enum NetError {
    /// The text is not of the form `HOST:PORT`.
    Address(String),
    /// The port cannot be opened.
    Bind { address: String, cause: String },
    /// The wait for the peer ran out.
    NoPeer {
        address: String,
        waited: Duration,
        obstacle: String,
    },
    /// The other end does not speak this protocol.
    Handshake(String),
    /// The other end has a key that this side does not trust.
    UnknownPeer { found: Fingerprint },
    /// The other end does not trust this side's key.
    Refused { ours: Fingerprint },
    /// The wire versions differ.
    Version { ours: u16, theirs: u16 },
    /// The connection broke.
    Lost(String),
    /// Nothing came for this long, not even a heartbeat.
    Silent(Duration),
    /// The peer aborted the link.
    PeerStopped(Reason),
    /// This side aborted the link.
    Aborted(Reason),
    /// A side said goodbye, and the link was used after that.
    Closed,
    /// The peer sent what it should not have.
    Violation(#[from] FrameViolation),
    /// A message of this many bytes is too long to send.
    TooLong(usize),
    /// A value could not be made into a message.
    Encode(postcard::Error),
    /// The system refused a thread or a socket.
    Resources(String),
    /// An identity could not be made or read.
    Identity(IdentityError),
    /// The list of the peer's keys cannot be used.
    PeerKeys(PeerKeysError),
    /// The proxy cannot be used.
    Proxy(ProxyError),
    /// This side was asked to stop.
    Cancelled,
}

impl From<IdentityError> for NetError {
    fn from(error: IdentityError) -> Self {
        Self::Identity(error)
    }
}

impl From<ProxyError> for NetError {
    fn from(error: ProxyError) -> Self {
        Self::Proxy(error)
    }
}

impl fmt::Display for NetError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.diagnostic().fmt(f)
    }
}

impl NetError {
    /// The problem and its remedy.
    pub fn diagnostic(&self) -> Diagnostic {
        match self {
            Self::Address(text) => Diagnostic::new(format!("{text:?} is not an address"))
                .with_remedy("write HOST:PORT, as in bank.example:7400 or [::1]:7400"),
            Self::Bind { address, cause } => {
                Diagnostic::new(format!("cannot listen on {address}: {cause}"))
                    .with_remedy("choose a free port on one of this machine's addresses")
            }
            Self::NoPeer {
                address,
                waited,
                obstacle,
            } => {
                let waited = format_duration(*waited);
                Diagnostic::new(format!("no peer at {address} within {waited} ({obstacle})"))
                    .with_remedy("check the address, the firewall and that the peer has started")
            }
            Self::Handshake(cause) => Diagnostic::new(format!("the handshake failed ({cause})"))
                .with_remedy("check that the address and the port are those of the peer's caesar"),
            Self::UnknownPeer { found } => Diagnostic::new(format!(
                "the peer's fingerprint is {found}, which is not the one given"
            ))
            .with_remedy(phrase!("check {} with the other party", Parameter::Peer)),
            Self::Refused { ours } => Diagnostic::new(format!(
                "the peer does not accept this side's fingerprint, {ours}"
            ))
            .with_remedy(phrase!(
                "check {} here and {} there",
                Parameter::Identity,
                Parameter::Peer
            )),
            Self::Version { ours, theirs } => Diagnostic::new(format!(
                "this side speaks wire version {ours} and the peer {theirs}"
            ))
            .with_remedy("install the same release on both sides"),
            Self::Lost(cause) => {
                Diagnostic::new(format!("the link to the peer was lost ({cause})"))
                    .with_remedy("check that the peer still runs, then run the same command again")
            }
            Self::Silent(timeout) => {
                let timeout = format_duration(*timeout);
                Diagnostic::new(format!("the peer has been silent for {timeout}")).with_remedy(
                    phrase!(
                        "check the network, then run the same command again or raise {}",
                        Parameter::Timeout
                    ),
                )
            }
            Self::PeerStopped(reason) => Diagnostic::new(format!("the peer stopped: {reason}"))
                .with_remedy("its own output has the details"),
            Self::Aborted(reason) => {
                Diagnostic::new(format!("this side stopped the link: {reason}"))
            }
            Self::Closed => Diagnostic::new("the link was closed before the exchange was over")
                .with_remedy("check that both parties run the same command"),
            Self::Violation(violation) => {
                Diagnostic::new(format!("the peer broke the protocol: {violation}"))
                    .with_remedy("check that both parties run the same command and release")
            }
            Self::TooLong(bytes) => Diagnostic::new(format!(
                "a message of {bytes} bytes is over the limit of {MAX_MESSAGE}"
            )),
            Self::Encode(cause) => {
                Diagnostic::new(format!("a message could not be encoded: {cause}"))
            }
            Self::Resources(cause) => {
                Diagnostic::new(format!("the system refused a thread or a socket: {cause}"))
                    .with_remedy("raise its limits or use fewer processes")
            }
            Self::Identity(error) => error.diagnostic(),
            Self::PeerKeys(error) => error.diagnostic(),
            Self::Proxy(error) => error.diagnostic(),
            Self::Cancelled => Diagnostic::new("interrupted"),
        }
    }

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
