//! Every reason for which a run fails, and its words.

use std::fmt;
use std::path::PathBuf;

use caesar_io::data::{DataError, IdFolding, without_values};
use caesar_io::diagnostic::{Diagnostic, Operation, Parameter, Phrase, Term};
use caesar_io::feed::FeedError;
use caesar_io::model::ModelError;
use caesar_io::net::NetError;
use caesar_io::phrase;
use caesar_io::store::StoreError;
use caesar_operators::Fault;

use super::{Breach, Limit, Violation};

/// The facts of an [`Error`](super::Error).
#[derive(Debug)]
pub(crate) enum Cause {
    // What the layers below report.
    Data(DataError),
    /// The same, for a log that must hold no id and no value.
    PrivateData(DataError),
    Feed(FeedError),
    Store(StoreError),
    Model(ModelError),
    Fault(Fault),
    /// The system refused a process or a thread.
    Spawn(String),

    // This party's options.
    OutOfRange {
        parameter: Parameter,
        allowed: Phrase,
    },
    Incompatible(Phrase, Phrase),
    Needs(Phrase, Phrase),
    Hosts {
        line: usize,
        problem: Phrase,
    },

    // The two parties' options together.
    OtherTask {
        own: &'static str,
        peer: &'static str,
    },
    PeerDoesNotPing,
    BothHaveLabels,
    NeitherHasLabels,
    BothHaveMinimums,
    Disagreement {
        parameter: Parameter,
        a: String,
        b: String,
    },
    FoldingsDiffer {
        own: IdFolding,
        peer: IdFolding,
    },
    /// Only one party asks for what takes both.
    OneSided {
        who: Who,
        term: Term,
    },
    Violation(Violation),

    // What a party allows.
    OwnLimit(Breach),
    PeerLimit(Limit),
    NotAnAuditLog(PathBuf),
    DamagedAuditLog {
        path: PathBuf,
        line: usize,
    },

    // The run's folder.
    Changed {
        what: Phrase,
        folder: PathBuf,
    },
    NoCommonCheckpoint(PathBuf),
    Finished(PathBuf),
    Unreadable(PathBuf),
    /// The user has stopped a run that has a checkpoint.
    InterruptedResumable,

    // Where results go.
    WouldReplace {
        out: PathBuf,
        what: &'static str,
    },
    WouldReplaceInput {
        out: PathBuf,
        input: PathBuf,
    },
    HoldsModel(PathBuf),
    /// A `step` in making the report has failed.
    Report {
        step: &'static str,
        cause: String,
    },

    // The rows.
    RowCounts {
        own: usize,
        peer: usize,
    },
    NoOverlap(Overlap),
    /// Rows match by position, and each has been left out by one party or the other.
    AllOmitted,
    RepeatedIdsOfA,
    NothingMatched {
        own: u64,
        peer: u64,
    },
    BadLine(DataError),
    OneClass {
        rows: usize,
        purpose: RowPurpose,
    },

    /// The table has more of `what` than the `lattice` protocol takes.
    TooLargeForLattice {
        what: &'static str,
        limit: usize,
    },
    /// A party has more features than standard errors can be found for.
    TooWideForErrors {
        limit: usize,
    },

    // The model.
    OtherRun {
        own: String,
        peer: String,
    },
    NoCommonVersion,
    /// One of the parties lacks the version that either has pinned.
    NoPinnedVersion(u64),
    /// Ids are to stay private online, and B's weights are sealed.
    SealedLookups,
    SealedWarmStart,
    NoSealedWeights(PathBuf),
    NotSealed,
    AlreadyPartnerSealed,
    Diverged {
        remedy: Phrase,
    },
}

/// A party, as this one sees it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Who {
    ThisSide,
    Peer,
}

/// What a set of rows is for.
#[derive(Clone, Copy, Debug)]
pub(crate) enum RowPurpose {
    Shared,
    Training,
    HeldOut,
    Validation,
    Evaluation,
}

impl RowPurpose {
    fn adjective(self) -> &'static str {
        match self {
            Self::Shared => "shared",
            Self::Training => "training",
            Self::HeldOut => "held-out",
            Self::Validation => "validation",
            Self::Evaluation => "evaluation",
        }
    }
}

/// How many ids the parties share.
#[derive(Clone, Debug)]
pub(crate) struct Overlap {
    pub(crate) shared: usize,
    pub(crate) own: usize,
    pub(crate) peer: usize,
    /// What in this party's ids might explain a poor match.
    pub(crate) hints: Vec<Diagnostic>,
}

impl Overlap {
    /// The hints, each after a semicolon.
    pub(super) fn hints(&self) -> Phrase {
        let mut hints = Phrase::default();
        for hint in &self.hints {
            hints = hints.followed_by("; ").followed_by(hint);
        }
        hints
    }
}

impl fmt::Display for Overlap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            shared, own, peer, ..
        } = self;
        write!(
            f,
            "{shared} of this side's {own} ids are among the peer's {peer}"
        )
    }
}

impl Cause {
    pub(crate) fn out_of_range(parameter: Parameter, allowed: impl Into<Phrase>) -> Self {
        Self::OutOfRange {
            parameter,
            allowed: allowed.into(),
        }
    }

    pub(crate) fn incompatible(one: impl Into<Phrase>, other: impl Into<Phrase>) -> Self {
        Self::Incompatible(one.into(), other.into())
    }

    pub(crate) fn needs(given: impl Into<Phrase>, missing: impl Into<Phrase>) -> Self {
        Self::Needs(given.into(), missing.into())
    }

    pub(crate) fn spawn(cause: impl ToString) -> Self {
        Self::Spawn(cause.to_string())
    }

    pub(crate) fn diagnostic(&self) -> Diagnostic {
        use Parameter::{Id, Label, Out, Overwrite, SkipBadLines, WarmStart};
        match self {
            Self::Data(error) => error.diagnostic(),
            Self::PrivateData(error) => without_values(error),
            Self::Feed(error) => error.diagnostic(),
            Self::Store(error) => error.diagnostic(),
            Self::Model(error) => error.diagnostic(),
            Self::Fault(Fault::Peer(error)) => error.diagnostic(),
            Self::Fault(Fault::Cluster { process, cause }) => cluster_failure(*process, cause),
            Self::Fault(fault) => Diagnostic::new(fault.to_string()),
            Self::Spawn(cause) => advise(
                phrase!("cannot start a worker process or thread: {}", cause),
                "use fewer of them",
            ),

            Self::OutOfRange { parameter, allowed } => {
                Diagnostic::new(phrase!("{} must be {}", parameter, allowed))
            }
            Self::Incompatible(one, other) => {
                Diagnostic::new(phrase!("{} cannot be used with {}", one, other))
            }
            Self::Needs(given, missing) => Diagnostic::new(phrase!("{} needs {}", given, missing)),
            Self::Hosts { line, problem } => {
                Diagnostic::new(phrase!("line {} of the hosts file: {}", line, problem))
            }

            Self::OtherTask { own, peer } => advise(
                format!("this side runs `{own}` and the peer `{peer}`"),
                "both must run the same command",
            ),
            Self::PeerDoesNotPing => advise(
                "the peer runs another subcommand",
                phrase!("run {} on both sides", Operation::Ping),
            ),
            Self::BothHaveLabels => advise("each party has the labels", one_label_party()),
            Self::NeitherHasLabels => advise("neither party has the labels", one_label_party()),
            Self::BothHaveMinimums => advise(
                phrase!(
                    "each party passes {}, but only one can count the shared ids before the other \
                     learns them",
                    Parameter::MinSharedRows
                ),
                "leave it to one party, with the higher of the two values",
            ),
            Self::Disagreement { parameter, a, b } => advise(
                phrase!(
                    "{} is {} for the label party and {} for the other",
                    parameter,
                    b,
                    a
                ),
                "agree on one, or leave it to the label party",
            ),
            Self::FoldingsDiffer { own, peer } => {
                let mut both = *own;
                both.case |= peer.case;
                both.zeros |= peer.zeros;
                advise(
                    phrase!(
                        "{} is {} on this side and {} for the peer",
                        Parameter::FoldIds,
                        own.to_string(),
                        peer.to_string()
                    ),
                    phrase!("both pass {}", Parameter::FoldIds.set_to(both)),
                )
            }
            Self::OneSided { who, term } => {
                let side = match who {
                    Who::ThisSide => "this side",
                    Who::Peer => "the peer",
                };
                advise(
                    phrase!("only {} passes {}", side, term),
                    "both parties must, or neither",
                )
            }
            Self::Violation(violation) => advise(
                format!("the peer broke the protocol: {violation}"),
                "check that both parties run the same command and release",
            ),

            Self::OwnLimit(breach) => breach.diagnostic(),
            Self::PeerLimit(limit) => limit.diagnostic_for_peer(),
            Self::NotAnAuditLog(path) => advise(
                phrase!("{} is not an audit log, and is left as it is", path),
                phrase!("name another file with {}", Parameter::AuditLog),
            ),
            Self::DamagedAuditLog { path, line } => advise(
                phrase!(
                    "line {} of the audit log {} is damaged, so its budgets cannot be counted",
                    line,
                    path
                ),
                phrase!(
                    "restore that line, or start another {} with what is left of them",
                    Parameter::AuditLog
                ),
            ),

            Self::InterruptedResumable => advise(
                "interrupted",
                "run the same command again, on both sides, to resume from the last checkpoint",
            ),
            Self::Changed { what, folder } => advise(
                phrase!("{} differs from the unfinished run in {}", what, folder),
                phrase!("restore it to resume, or pass {} to start anew", Overwrite),
            ),
            Self::NoCommonCheckpoint(folder) => advise(
                phrase!(
                    "the parties have no checkpoint of the run in {} in common",
                    folder
                ),
                phrase!(
                    "check {} on both sides, or pass {} to start anew",
                    Out,
                    Overwrite
                ),
            ),
            Self::Finished(folder) => advise(
                phrase!("{} holds a finished model", folder),
                phrase!(
                    "choose another {}, or pass {} to replace it",
                    Out,
                    Overwrite
                ),
            ),
            Self::Unreadable(folder) => advise(
                phrase!("{} holds something that this release cannot read", folder),
                "use the release that wrote it",
            ),

            Self::WouldReplace { out, what } => advise(
                phrase!("{} would replace {}", Out.set_to(out.display()), what),
                "choose another name",
            ),
            Self::WouldReplaceInput { out, input } => advise(
                phrase!(
                    "{} would replace the input {}",
                    Out.set_to(out.display()),
                    input
                ),
                "choose another",
            ),
            Self::HoldsModel(folder) => advise(
                phrase!("{} holds a model", folder),
                phrase!("choose another {}, or pass {}", Out, Overwrite),
            ),
            Self::Report { step, cause } => advise(
                format!("cannot {step} the report: {cause}"),
                "the model is not affected",
            ),

            Self::RowCounts { own, peer } => advise(
                phrase!(
                    "without {} rows match by position, but this side has {} rows and the peer {}",
                    Id,
                    own,
                    peer
                ),
                phrase!("pass {} on both sides", Id),
            ),
            Self::NoOverlap(overlap @ Overlap { own, peer, .. }) => advise(
                format!("none of this side's {own} ids is among the peer's {peer}"),
                phrase!(
                    "check that {} names the same key on both sides{}",
                    Id,
                    overlap.hints()
                ),
            ),
            Self::AllOmitted => advise(
                "every row has been left out by one party or the other",
                phrase!("check {} and {}", Label, Parameter::Negative),
            ),
            Self::RepeatedIdsOfA => advise(
                "some ids have several rows, which only the label party may have",
                phrase!(
                    "sum them up into one row for each id, or keep one with {} or {}",
                    Parameter::Duplicates.set_to("first"),
                    Parameter::Duplicates.set_to("last")
                ),
            ),
            Self::NothingMatched { own, peer } => advise(
                format!("none of this side's {own} rows matched one of the peer's {peer}"),
                phrase!(
                    "check that {} names the same key on both sides, and that the rows have labels",
                    Id
                ),
            ),
            Self::BadLine(error) => Diagnostic::new(phrase!(
                "{} ({} passes over such lines)",
                error.diagnostic(),
                SkipBadLines
            )),
            Self::OneClass { rows, purpose } => advise(
                format!(
                    "the {rows} {} rows are all of one class",
                    purpose.adjective()
                ),
                phrase!("check {} and {}, or bring more rows", Label, Id),
            ),

            Self::OtherRun { own, peer } => advise(
                format!("the two models come from different runs ({own} here, {peer} there)"),
                "use the pair that was trained together",
            ),
            Self::NoPinnedVersion(version) => advise(
                phrase!(
                    "the parties do not both have {}",
                    Parameter::ModelVersion.set_to(version)
                ),
                "a stream keeps only its latest versions, so both copy their folders to keep one",
            ),
            Self::SealedLookups => advise(
                "a fully sealed model cannot be served without naming the ids",
                phrase!(
                    "both pass {}, or first run {} with {}",
                    Parameter::RevealIds,
                    Operation::Release,
                    Parameter::SealPartner
                ),
            ),
            Self::NoCommonVersion => advise(
                "the parties have no version of the sealed model in common",
                "use the pair that was published together",
            ),
            Self::SealedWarmStart => advise(
                phrase!(
                    "the {} model is sealed, so its weights are not known",
                    WarmStart
                ),
                phrase!("both parties can run {} on it", Operation::Release),
            ),
            Self::NoSealedWeights(folder) => advise(
                phrase!(
                    "the model in {} is sealed, but its folder of sealed weights is missing or \
                     damaged",
                    folder
                ),
                "copy the whole folder",
            ),
            Self::NotSealed => {
                Diagnostic::new("the model is not sealed, so there is nothing to release")
            }
            Self::AlreadyPartnerSealed => advise(
                "the label party has its plain weights already",
                phrase!(
                    "without {}, the other party gets its own too",
                    Parameter::SealPartner
                ),
            ),
            Self::TooWideForErrors { limit } => advise(
                phrase!(
                    "{} takes at most {} features a party, and one has more",
                    Parameter::StandardErrors,
                    limit
                ),
                phrase!(
                    "make fewer with {} or {}, or leave it out",
                    Parameter::MinCount,
                    Parameter::Ignore
                ),
            ),
            Self::TooLargeForLattice { what, limit } => advise(
                phrase!(
                    "{} takes at most {} {}",
                    Parameter::Protocol.set_to("lattice"),
                    limit.to_string(),
                    *what
                ),
                phrase!(
                    "{} has no such limit",
                    Parameter::Protocol.set_to("resident")
                ),
            ),
            Self::Diverged { remedy } => {
                advise("training diverged, and no model was saved", remedy)
            }
        }
    }
}

fn advise(problem: impl Into<Phrase>, remedy: impl Into<Phrase>) -> Diagnostic {
    Diagnostic::new(problem).with_remedy(remedy)
}

fn one_label_party() -> Phrase {
    phrase!(
        "exactly one party passes {}, or brings the label party's model",
        Parameter::Label
    )
}

/// A link's own messages speak of the peer, which would mislead for a link inside this party.
fn cluster_failure(process: usize, cause: &NetError) -> Diagnostic {
    let subject = format!("process {process} of this party's cluster");
    match cause {
        NetError::Cancelled => cause.diagnostic(),
        NetError::PeerStopped(reason) => advise(
            format!("{subject} stopped: {reason}"),
            "its own output has the details",
        ),
        NetError::Lost(_) | NetError::Closed => advise(
            format!("{subject} is gone"),
            "check whether it was killed or ran out of memory, then run the same command again",
        ),
        NetError::Silent(timeout) => advise(
            format!(
                "{subject} has been silent for {}",
                humantime::format_duration(*timeout)
            ),
            "check its host and the network, then run the same command again",
        ),
        NetError::Bind { address, cause } => advise(
            format!("{subject} cannot listen on {address}: {cause}"),
            phrase!(
                "choose a free port, and if the others reach this machine at an address that is \
                 not its own, pass {}",
                Parameter::Bind
            ),
        ),
        NetError::NoPeer { .. } => advise(
            format!("{subject} did not appear"),
            "check that it runs, and the addresses in the hosts file",
        ),
        NetError::UnknownPeer { .. } | NetError::Refused { .. } => advise(
            format!("{subject} and this one do not know each other's keys"),
            phrase!(
                "check {} and the fingerprints in the hosts file",
                Parameter::Identity
            ),
        ),
        _ => cause.diagnostic().prefixed(format!("{subject}: ")),
    }
}
