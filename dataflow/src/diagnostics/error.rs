//! Why a run failed.

use std::path::PathBuf;

use caesar_crypto::Invalid;
use caesar_io::data::{DataError, DataErrorKind};
use caesar_io::feed::FeedError;
use caesar_io::model::ModelError;
use caesar_io::net::{IdentityError, NetError, Reason};
use caesar_io::store::StoreError;
use caesar_operators::Fault;

/// A failure. It displays as one line that names the cause and the remedy.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct Error(pub(crate) Box<Cause>);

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
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum Cause {
    #[error(transparent)]
    Data(#[from] DataError),
    #[error(transparent)]
    Feed(FeedError),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(transparent)]
    Model(#[from] ModelError),
    #[error("{}", describe(.0))]
    Fault(#[from] Fault),
    /// A failure that nothing in this crate needs to tell from others of its kind.
    #[error("{1}")]
    Other(ErrorKind, crate::Diagnostic),

    #[error("{flag} must be {allowed}")]
    OutOfRange {
        flag: &'static str,
        allowed: &'static str,
    },
    #[error("{0} cannot be used with {1}")]
    Incompatible(&'static str, &'static str),
    #[error("{0} needs {1}")]
    Needs(&'static str, &'static str),
    #[error("line {line} of the hosts file: {problem}")]
    Hosts { line: usize, problem: String },
    #[error("cannot start a worker process or thread: {0}; use fewer of them")]
    Spawn(String),

    #[error("this side runs `{ours}` and the peer `{theirs}`; both must run the same command")]
    OtherTask {
        ours: &'static str,
        theirs: &'static str,
    },
    #[error(
        "{0} has the labels; exactly one party passes --label, or brings the label party's model"
    )]
    Roles(&'static str),
    #[error(
        "{flag} is {b} for the label party and {a} for the other; agree on one, or leave it to the label party"
    )]
    Disagreement {
        flag: &'static str,
        a: String,
        b: String,
    },
    #[error("only {side} passes {flag}; both parties must, or neither")]
    OneSided {
        side: &'static str,
        flag: &'static str,
    },
    #[error(
        "{what} differs from the unfinished run in {folder}; restore it to resume, or pass --overwrite to start anew"
    )]
    Changed { what: String, folder: PathBuf },
    #[error(
        "the parties have no checkpoint of the run in {0} in common; check --out on both sides, or pass --overwrite \
         to start anew"
    )]
    NoCommonCheckpoint(PathBuf),
    #[error("{0} holds a finished model; choose another --out, or pass --overwrite to replace it")]
    Finished(PathBuf),
    #[error("{0} holds something that this release cannot read; use the release that wrote it")]
    Unreadable(PathBuf),

    #[error(
        "without --id rows match by position, but this side has {own} rows and the peer {peer}; pass --id on both sides"
    )]
    RowCounts { own: usize, peer: usize },
    #[error(
        "none of this side's {own} ids is among the peer's {peer}; check that --id names the same key on \
         both sides{hints}"
    )]
    NoOverlap {
        own: usize,
        peer: usize,
        hints: String,
    },
    #[error(
        "none of this side's {own} rows matched one of the peer's {peer}; check that --id names the same key on both \
         sides, and that the rows have labels"
    )]
    NothingMatched { own: usize, peer: usize },
    #[error("{0} (--skip-bad-lines passes over such lines)")]
    BadLine(DataError),
    #[error(
        "the {rows} {purpose} rows are all of one class; check --label and --id, or bring more rows"
    )]
    OneClass { rows: usize, purpose: &'static str },

    #[error(
        "the two models come from different runs ({ours} here, {theirs} there); use the pair that was trained together"
    )]
    OtherRun { ours: String, theirs: String },
    #[error(
        "the parties have no version of the sealed model in common; use the pair that was published together"
    )]
    NoCommonVersion,
    #[error(
        "{0} model is sealed, so its weights are not known; both parties can run `caesar release` on it"
    )]
    Sealed(&'static str),
    #[error(
        "the model in {0} is sealed, but its folder of sealed weights is missing or damaged; copy the whole folder"
    )]
    NoSealedWeights(PathBuf),
    #[error("the model is not sealed, so there is nothing to release")]
    NotSealed,
    #[error("training diverged, and no model was saved; {0}")]
    Diverged(&'static str),
}

macro_rules! causes {
    ($($source:ty => $convert:expr),* $(,)?) => {$(
        impl From<$source> for Error {
            fn from(source: $source) -> Self {
                Self(Box::new($convert(source)))
            }
        }
    )*};
}

causes! {
    Cause => std::convert::identity,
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
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, diagnostic: crate::Diagnostic) -> Self {
        Cause::Other(kind, diagnostic).into()
    }

    /// The problem and its remedy, with the parameters that they speak of.
    pub fn diagnostic(&self) -> crate::Diagnostic {
        match &*self.0 {
            Cause::Other(_, diagnostic) => diagnostic.clone(),
            Cause::Data(error) => error.diagnostic(),
            Cause::Feed(error) => error.diagnostic(),
            Cause::Store(error) => error.diagnostic(),
            Cause::Model(error) => error.diagnostic(),
            Cause::Fault(Fault::Peer(error)) => error.diagnostic(),
            _ => crate::Diagnostic::new(self.to_string()),
        }
    }

    /// What sort of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        use Cause::*;
        match &*self.0 {
            Data(error) if error.kind() == DataErrorKind::Options => ErrorKind::Options,
            OutOfRange { .. } | Incompatible(..) | Needs(..) | Hosts { .. } => ErrorKind::Options,
            Data(_) | RowCounts { .. } | NoOverlap { .. } | OneClass { .. } => ErrorKind::Data,
            Feed(FeedError::Unavailable { .. }) => ErrorKind::Storage,
            Feed(_) | BadLine(_) | NothingMatched { .. } => ErrorKind::Data,
            OtherTask { .. } | Roles(_) | Disagreement { .. } | OneSided { .. } => {
                ErrorKind::Settings
            }
            Changed { .. } | NoCommonCheckpoint(_) => ErrorKind::Settings,
            Store(_) | Finished(_) | Unreadable(_) => ErrorKind::Storage,
            Model(_)
            | OtherRun { .. }
            | NoCommonVersion
            | Sealed(_)
            | NoSealedWeights(_)
            | NotSealed => ErrorKind::Model,
            Diverged(_) => ErrorKind::Diverged,
            Spawn(_) => ErrorKind::Internal,
            Other(kind, _) => *kind,
            Fault(fault) => kind_of_fault(fault),
        }
    }

    /// Whether the same run may succeed if it is simply tried again.
    pub(crate) fn is_transient(&self) -> bool {
        let Cause::Fault(Fault::Peer(error) | Fault::Cluster { cause: error, .. }) = &*self.0
        else {
            return false;
        };
        error.is_transient()
    }

    /// Whether the peer comes to the same failure from the messages already sent, and can name it better than a
    /// [`Reason`] does.
    pub(crate) fn is_mutual(&self) -> bool {
        use Cause::*;
        let mismatch = matches!(
            *self.0,
            OtherTask { .. } | Roles(_) | Disagreement { .. } | OneSided { .. } | OtherRun { .. }
        );
        mismatch
            || matches!(
                *self.0,
                RowCounts { .. } | NoOverlap { .. } | NoCommonVersion | Diverged(_)
            )
    }

    /// All that the peer and this party's other processes are told.
    pub(crate) fn reason(&self) -> Reason {
        // Passed on as it came, so that every process has the same reason whichever link brings it first.
        if let Cause::Fault(Fault::Cluster {
            cause: NetError::PeerStopped(reason) | NetError::Aborted(reason),
            ..
        }) = *self.0
        {
            return reason;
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
            _ if self.is_transient() => Reason::PeerLost,
            ErrorKind::Authentication | ErrorKind::Link | ErrorKind::PeerStopped => {
                Reason::PeerFailed
            }
            _ => Reason::Internal,
        }
    }
}

/// A link's own messages speak of the peer, which would mislead when the link is one inside this party.
fn describe(fault: &Fault) -> String {
    let Fault::Cluster { process, cause } = fault else {
        return fault.to_string();
    };
    let what = match cause {
        NetError::Cancelled => return cause.to_string(),
        NetError::PeerStopped(reason) => format!("stopped: {reason}; its own output has the details"),
        NetError::Lost(_) | NetError::Closed => {
            "is gone; check whether it was killed or ran out of memory, then run the same command again".to_owned()
        }
        NetError::Silent(timeout) => format!(
            "has been silent for {}; check its host and the network, then run the same command again",
            humantime::format_duration(*timeout)
        ),
        NetError::Bind { address, cause } => format!(
            "cannot listen on {address}: {cause}; choose a free port, and if the others reach this machine at an \
             address that is not its own, pass --bind"
        ),
        NetError::NoPeer { .. } => "did not appear; check that it runs, and the addresses in the hosts file".to_owned(),
        NetError::UnknownPeer { .. } | NetError::Refused { .. } => {
            "and this one do not know each other's keys; check --identity and the fingerprints in the hosts file"
                .to_owned()
        }
        _ => return fault.to_string(),
    };
    format!("process {process} of this party's cluster {what}")
}

fn kind_of_fault(fault: &Fault) -> ErrorKind {
    use NetError::*;
    match fault {
        Fault::Peer(Cancelled)
        | Fault::Cluster {
            cause: Cancelled, ..
        } => ErrorKind::Interrupted,
        Fault::Peer(Address(_)) => ErrorKind::Options,
        Fault::Peer(Version { .. }) => ErrorKind::Settings,
        Fault::Peer(UnknownPeer { .. } | Refused { .. } | Identity(_)) => ErrorKind::Authentication,
        Fault::Peer(Bind { .. } | NoPeer { .. } | Handshake(_) | Lost(_) | Silent(_)) => {
            ErrorKind::Link
        }
        Fault::Peer(PeerStopped(_) | Closed) => ErrorKind::PeerStopped,
        Fault::Peer(Violation(_)) | Fault::Invalid(_) => ErrorKind::Protocol,
        Fault::Cluster { .. } => ErrorKind::Cluster,
        Fault::Peer(_) | Fault::Worker(_) => ErrorKind::Internal,
    }
}
