//! The library's one error type, and what follows from an error: for the user, for a retry, and for
//! the peer.

use std::fmt;
use std::ops::RangeInclusive;

use caesar_crypto::{CryptoError, Invalid, Mismatch};
use caesar_io::data::{DataError, DataErrorKind};
use caesar_io::diagnostic::{Diagnostic, Parameter};
use caesar_io::feed::FeedError;
use caesar_io::model::ModelError;
use caesar_io::net::{IdentityError, NetError, ProxyError, Reason};
use caesar_io::store::StoreError;
use caesar_operators::Fault;

use super::{Cause, Limit, Violation};

/// A failure. It displays as one line that names the cause and the remedy.
#[derive(Debug)]
pub struct Error(Box<Cause>);

/// What sort of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A bug, or the system refused a resource.
    Internal,
    /// An option is out of range, or options do not go together.
    Options,
    /// The data cannot be used.
    Data,
    /// The settings or releases differ, between the parties or from the run being resumed.
    Settings,
    /// An identity cannot be read, or a fingerprint is wrong.
    Authentication,
    /// The peer cannot be reached, or the link was lost or fell silent.
    Link,
    /// The peer stopped.
    PeerStopped,
    /// A file cannot be written or read back, or would be overwritten.
    Storage,
    /// The model cannot be used.
    Model,
    /// Training diverged.
    Diverged,
    /// Another process of this party failed.
    Cluster,
    /// The run was cancelled.
    Interrupted,
    /// The peer sent something invalid.
    Protocol,
    /// The run reached one of either party's [`Limits`](crate::Limits).
    Limit,
}

/// Fails with `error` unless a condition `holds`.
pub(crate) fn ensure(holds: bool, error: impl Into<Error>) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(error.into()) }
}

/// Refuses a parameter's value, if it has one, unless that is in the `allowed` range.
pub(crate) fn check_range<T: PartialOrd + fmt::Display>(
    parameter: Parameter,
    value: Option<T>,
    allowed: RangeInclusive<T>,
) -> Result<(), Error> {
    let is_allowed = value.is_none_or(|value| allowed.contains(&value));
    let range = format!("from {} to {}", allowed.start(), allowed.end());
    ensure(is_allowed, Cause::out_of_range(parameter, range))
}

impl Error {
    /// What sort of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        use Cause::*;
        match &*self.0 {
            Fault(fault) => kind_of_fault(fault),
            InterruptedResumable => ErrorKind::Interrupted,
            Spawn(_) | Report { .. } => ErrorKind::Internal,
            Data(error) | PrivateData(error) if error.kind() == DataErrorKind::Options => {
                ErrorKind::Options
            }
            OutOfRange { .. } | Incompatible(..) | Needs(..) | Hosts { .. } => ErrorKind::Options,
            WouldReplace { .. } | WouldReplaceInput { .. } | SealedLookups => ErrorKind::Options,
            Feed(FeedError::Unavailable { .. }) => ErrorKind::Storage,
            Store(_) | Finished(_) | HoldsModel(_) | Unreadable(_) => ErrorKind::Storage,
            NotAnAuditLog(_) | DamagedAuditLog { .. } => ErrorKind::Storage,
            Data(_) | PrivateData(_) | Feed(_) | BadLine(_) | OneClass { .. } => ErrorKind::Data,
            RowCounts { .. } | NoOverlap(_) | NothingMatched { .. } => ErrorKind::Data,
            AllOmitted | RepeatedIdsOfA => ErrorKind::Data,
            OtherTask { .. } | PeerDoesNotPing => ErrorKind::Settings,
            BothHaveLabels | NeitherHasLabels | BothHaveMinimums => ErrorKind::Settings,
            Disagreement { .. } | OneSided { .. } | FoldingsDiffer { .. } => ErrorKind::Settings,
            TooLargeForLattice { .. } | TooWideForErrors { .. } => ErrorKind::Settings,
            Changed { .. } | NoCommonCheckpoint(_) => ErrorKind::Settings,
            Model(_) | OtherRun { .. } | NoCommonVersion => ErrorKind::Model,
            SealedWarmStart | NoSealedWeights(_) | NotSealed => ErrorKind::Model,
            AlreadyPartnerSealed | NoPinnedVersion(_) => ErrorKind::Model,
            Diverged { .. } => ErrorKind::Diverged,
            Violation(_) => ErrorKind::Protocol,
            OwnLimit(_) | PeerLimit(_) => ErrorKind::Limit,
        }
    }

    /// The problem and its remedy, for a front end to put into its own words.
    pub fn diagnostic(&self) -> Diagnostic {
        self.0.diagnostic()
    }

    /// The limit that the run reached, whoever has set it.
    pub(crate) fn limit(&self) -> Option<Limit> {
        match &*self.0 {
            Cause::OwnLimit(breach) => Some(breach.limit()),
            Cause::PeerLimit(limit) => Some(*limit),
            _ => None,
        }
    }

    /// Whether it came from a link, the peer or the workers, where one failure soon causes others.
    pub(crate) fn may_follow_from_a_fault(&self) -> bool {
        matches!(*self.0, Cause::Fault(_) | Cause::Violation(_))
    }

    /// Whether the same run may succeed if it is simply tried again.
    pub(crate) fn is_transient(&self) -> bool {
        match &*self.0 {
            Cause::Fault(Fault::Peer(cause) | Fault::Cluster { cause, .. }) => cause.is_transient(),
            _ => false,
        }
    }

    /// Whether the peer comes to the same failure from the messages already sent, and can name it
    /// better than a [`Reason`] does.
    pub(crate) fn is_mutual(&self) -> bool {
        use Cause::*;
        matches!(
            *self.0,
            OtherTask { .. }
                | BothHaveLabels
                | NeitherHasLabels
                | BothHaveMinimums
                | Disagreement { .. }
                | OneSided { .. }
                | FoldingsDiffer { .. }
                | OtherRun { .. }
                | RowCounts { .. }
                | NoOverlap(_)
                | AllOmitted
                | TooLargeForLattice { .. }
                | TooWideForErrors { .. }
                | NoCommonVersion
                | NoPinnedVersion(_)
                | Diverged { .. }
                | OwnLimit(_)
                | PeerLimit(_)
        )
    }

    /// All that the peer and this party's other processes are told.
    pub(crate) fn reason(&self) -> Reason {
        // A reason from inside the cluster is passed on as it came, so that every process has the
        // same one, whichever link brings it first.
        if let Cause::Fault(Fault::Cluster { cause, .. }) = &*self.0
            && let NetError::PeerStopped(reason) | NetError::Aborted(reason) = cause
        {
            return *reason;
        }
        match self.kind() {
            ErrorKind::Options | ErrorKind::Settings => Reason::Settings,
            ErrorKind::Data => Reason::Data,
            ErrorKind::Storage => Reason::Storage,
            ErrorKind::Model => Reason::Model,
            ErrorKind::Diverged => Reason::Diverged,
            ErrorKind::Interrupted => Reason::Interrupted,
            ErrorKind::Protocol => Reason::Protocol,
            ErrorKind::Cluster => Reason::Cluster,
            ErrorKind::Limit => Reason::Limit,
            _ if self.is_transient() => Reason::PeerLost,
            ErrorKind::Authentication | ErrorKind::Link | ErrorKind::PeerStopped => {
                Reason::PeerFailed
            }
            ErrorKind::Internal => Reason::Internal,
        }
    }
}

fn kind_of_fault(fault: &Fault) -> ErrorKind {
    use NetError::*;
    match fault {
        Fault::Peer(Cancelled)
        | Fault::Cluster {
            cause: Cancelled, ..
        } => ErrorKind::Interrupted,
        Fault::Peer(Address(_) | PeerKeys(_) | Proxy(ProxyError::Url(_))) => ErrorKind::Options,
        Fault::Peer(Proxy(ProxyError::Refused { .. })) => ErrorKind::Link,
        Fault::Peer(Version { .. }) => ErrorKind::Settings,
        Fault::Peer(UnknownPeer { .. } | Refused { .. } | Identity(_)) => ErrorKind::Authentication,
        Fault::Peer(Bind { .. } | NoPeer { .. } | Handshake(_) | Lost(_) | Silent(_)) => {
            ErrorKind::Link
        }
        Fault::Peer(PeerStopped(_) | Closed) => ErrorKind::PeerStopped,
        Fault::Peer(Violation(_)) | Fault::Invalid(_) => ErrorKind::Protocol,
        Fault::Cluster { .. } => ErrorKind::Cluster,
        Fault::Peer(_) | Fault::Worker(_) | Fault::Mismatch(_) => ErrorKind::Internal,
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.diagnostic().fmt(f)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match &*self.0 {
            Cause::Fault(fault) => Some(fault),
            _ => None,
        }
    }
}

macro_rules! conversions {
    ($($source:ty => $convert:expr,)*) => {$(
        impl From<$source> for Error {
            fn from(source: $source) -> Self {
                Self(Box::new($convert(source)))
            }
        }
    )*};
}

conversions! {
    Cause => std::convert::identity,
    Violation => Cause::Violation,
    DataError => Cause::Data,
    FeedError => |error| match error {
        FeedError::Layout(error) => Cause::Data(error),
        error => Cause::Feed(error),
    },
    StoreError => Cause::Store,
    ModelError => Cause::Model,
    Fault => Cause::Fault,
    NetError => |error| Cause::Fault(Fault::Peer(error)),
    IdentityError => |error| Cause::Fault(Fault::Peer(NetError::Identity(error))),
    Invalid => |error| Cause::Fault(Fault::Invalid(error)),
    Mismatch => |error| Cause::Fault(Fault::Mismatch(error)),
    CryptoError => |error| Cause::Fault(Fault::from(error)),
}
