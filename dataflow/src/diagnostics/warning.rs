//! Everything that the library warns of, beside what `caesar-io` finds in the data.

use std::net::SocketAddr;
use std::path::PathBuf;

use caesar_io::diagnostic::{self, Diagnostic, Parameter, Phrase};
use caesar_io::phrase;

use super::{Breach, LabelRisk, Overlap};

/// Something that may need the user's attention, though the run goes on.
pub(crate) enum Warning {
    /// A failure that the session will try to recover from.
    Retrying(Diagnostic),
    /// The name that this party listens on is a loopback address on this machine.
    UnreachableName {
        name: String,
        resolved: SocketAddr,
    },
    /// A process asked to join the cluster, and does not belong in it.
    StrangeProcess(usize),
    DamagedCheckpoint(PathBuf),

    LittleOverlap(Overlap),
    /// No row matched, for the given reason.
    NothingToScore(Diagnostic),
    MatchedByPosition(MissingIds),
    /// The peer has left out so many rows that this party has, which match by position.
    OmittedByPeer(usize),
    PeerHasDrifted,

    /// B holds out this share of the rows, and A has not said that it agrees.
    UnaskedHoldout(f64),
    /// B will have rows scored after every epoch, and A has neither agreed nor set a limit.
    UnaskedEarlyStopping,
    /// A has asked for a least number of shared rows, and B weighs them.
    WeighedRows,
    /// Standard errors were found for rows of which some share an id.
    ErrorsOfRepeatedIds,
    /// The row weights are too uneven for the fixed point of standard errors.
    RoughErrors,
    LabelsAtRisk(LabelRisk),
    /// A line could not be added to the audit log, for this reason.
    Unlogged(Diagnostic),
    /// So many rows were too large for the fixed point.
    ShrunkRows(usize),
    /// The weights were still moving when the run's last step was done.
    NotConverged {
        steps: u64,
        epochs: u32,
        /// Whether the user had set the epochs.
        was_fixed: bool,
    },
    /// In so many training rows, this party's part of the logit nears the sigmoid's range.
    WildLogits(usize),
    /// This party has saved its model, and then this failure came.
    UnconfirmedModel(Diagnostic),

    SkippedLine {
        so_far: u64,
        mistake: Diagnostic,
    },
    OldRotations {
        source: String,
        count: usize,
    },
    UnsavedPipeRows(usize),
    OneClassWarmup {
        labels: usize,
    },
    CrowdedOut,
    NoMatchYet,
    ValuesBeyondWarmup,
    LabelTimingShows,
    PlainPublications,

    RefusingLookups(Breach),
    /// A service's data has changed, and cannot be used as it now is.
    StaleRows(Diagnostic),
    UnsettledRows,
    /// A service cannot score a row that is asked for, for this reason.
    UnusableRow(Diagnostic),
    /// Reading a service's data drew so many warnings, which may quote it.
    UnshownWarnings(usize),
}

/// Why matching rows by position may be a mistake.
pub(crate) enum MissingIds {
    ModelDoesNotSay,
    TrainedWith(Vec<String>),
    PeerHasNone,
}

impl From<MissingIds> for Phrase {
    fn from(reason: MissingIds) -> Self {
        match reason {
            MissingIds::ModelDoesNotSay => phrase!(
                "the model does not say whether it was trained with {}",
                Parameter::Id
            ),
            MissingIds::TrainedWith(columns) => phrase!(
                "the model was trained with {}",
                Parameter::Id.set_to(columns.join(","))
            ),
            MissingIds::PeerHasNone => "the peer's rows have no ids".into(),
        }
    }
}

impl From<Warning> for Diagnostic {
    fn from(warning: Warning) -> Self {
        use Parameter::*;
        match warning {
            Warning::Retrying(failure) => failure.prefixed("trying again, as "),
            Warning::UnreachableName { name, resolved } => Self::new(format!(
                "{name} is {resolved} here, which only this machine can reach"
            ))
            .with_remedy(phrase!(
                "{} admits others",
                Listen.set_to(format!("0.0.0.0:{}", resolved.port()))
            )),
            Warning::StrangeProcess(process) => Self::new(format!("turned away process {process}"))
                .with_remedy("all processes need the same hosts file and the same release"),
            Warning::DamagedCheckpoint(path) => Self::new(phrase!(
                "the checkpoint {} is damaged, and is passed over",
                path
            )),

            Warning::LittleOverlap(overlap) => {
                Self::new(phrase!("only {}{}", overlap.to_string(), overlap.hints()))
            }
            Warning::NothingToScore(reason) => reason.prefixed("no row is scored, as "),
            Warning::MatchedByPosition(reason) => {
                Self::new(phrase!("rows are matched by position, although {}", reason)).with_remedy(
                    phrase!(
                        "unless both files list the same people in the same order, every score \
                         is wrong, so pass {} on both sides",
                        Id
                    ),
                )
            }

            Warning::OmittedByPeer(rows) => Self::new(format!(
                "the peer has left out {rows} of the rows, so this side does too"
            )),
            Warning::PeerHasDrifted => Self::new(
                "the peer says that its data is unlike what it trained on, which moves the scores",
            )
            .with_remedy("ask it to check its export, or train again"),

            Warning::UnaskedHoldout(share) => Self::new(format!(
                "the label party holds out {share} of the shared rows and will learn their scores"
            ))
            .with_remedy(phrase!(
                "{} refuses that, and {} agrees; {} and {} limit what it learns",
                Holdout.set_to(0),
                Holdout.set_to(share),
                MaxScoredRows,
                ScoreStep
            )),
            Warning::UnaskedEarlyStopping => Self::new(
                "the label party may stop early, and so will learn the evaluation rows' scores \
                 after every epoch",
            )
            .with_remedy(phrase!(
                "{} refuses that, and {} limits it",
                Patience.set_to(0),
                MaxScorings
            )),
            Warning::ErrorsOfRepeatedIds => Self::new(
                "the standard errors take the rows to be independent, but some share an id, so they \
                 are likely too small",
            ),
            Warning::RoughErrors => Self::new(
                "the rows of one class weigh so little beside the heaviest row that both parties' \
                 standard errors may be off by over 5%",
            )
            .with_remedy("cap the largest weights"),
            Warning::WeighedRows => Self::new(phrase!(
                "the label party weighs its rows and may give most of them no weight, so {} does \
                 not bound how few count",
                Parameter::MinSharedRows
            )),
            Warning::LabelsAtRisk(risk) => risk.warning(),
            Warning::Unlogged(failure) => {
                failure.prefixed("the audit log lacks some of this run: ")
            }
            Warning::ShrunkRows(rows) => Self::new(format!(
                "{rows} rows had a value thousands of times its column's usual size, and were \
                 scaled down to fit"
            )),
            Warning::NotConverged {
                steps,
                epochs,
                was_fixed,
            } => {
                let remedy = if was_fixed {
                    phrase!("raise {}, or leave it out to run until it does", Epochs)
                } else {
                    phrase!(
                        "the usual causes are classes that can be told apart perfectly and a few \
                         wild values, so raise {}, mend those values, or run longer with {} {}",
                        L2,
                        Protocol.set_to("lattice"),
                        Epochs.set_to(epochs.saturating_mul(4).min(100_000))
                    )
                };
                Self::new(format!(
                    "training did not converge in {steps} steps, so the weights are approximate"
                ))
                .with_remedy(remedy)
            }
            Warning::WildLogits(rows) => Self::new(format!(
                "in {rows} training rows this side's part of the logit is beyond ±512, which the \
                 sigmoid may have misread, so the weights may be off"
            ))
            .with_remedy(phrase!(
                "mend the wild values in those rows, or use {} or a higher {}",
                Bins,
                L2
            )),
            Warning::UnconfirmedModel(failure) => {
                Self::new("this side has its model, but the peer did not confirm its own")
                    .with_remedy(phrase!(
                        "if it lacks it, both run the same command again ({})",
                        failure
                    ))
            }

            Warning::SkippedLine { so_far, mistake } => {
                mistake.prefixed(format!("skipped a line ({so_far} so far): "))
            }
            Warning::OldRotations { source, count } => Self::new(format!(
                "the stream starts with {source} as it is now, and does not read its earlier \
                 rotations ({count})"
            ))
            .with_remedy(
                "to train on those too, keep the files in a folder of their own and name the \
                 folder",
            ),
            Warning::UnsavedPipeRows(rows) => Self::new(format!(
                "the last {rows} rows that came through a pipe are in no checkpoint"
            ))
            .with_remedy("send them again"),
            Warning::OneClassWarmup { labels } => Self::new(format!(
                "the {labels} labels of the warm-up are all of one class"
            ))
            .with_remedy(phrase!(
                "check {} and {}, or raise {}",
                Label,
                Positive,
                Warmup
            )),
            Warning::CrowdedOut => Self::new("rows that found no match were dropped to make room")
                .with_remedy(phrase!("if theirs may still come, raise {}", MaxPending)),
            Warning::NoMatchYet => Self::new("no row has matched yet").with_remedy(phrase!(
                "check that {} names the same key on both sides",
                Id
            )),
            Warning::ValuesBeyondWarmup => Self::new(
                "many rows have values far beyond those of the warm-up",
            )
            .with_remedy(phrase!(
                "start anew with {} and a longer {}, or {} columns that keep rising, \
                         such as dates",
                Overwrite,
                Warmup,
                Ignore
            )),
            Warning::LabelTimingShows => Self::new("the peer sees when each row gets its label")
                .with_remedy(phrase!(
                    "if that can tell the classes apart, pass {}",
                    LabelDelay
                )),
            Warning::PlainPublications => Self::new(
                "each plain model shows its owner the gradient since the one before, which tells \
                 of single rows and their labels",
            ),

            Warning::RefusingLookups(breach) => {
                breach.diagnostic().prefixed("refusing requests, as ")
            }
            Warning::StaleRows(failure) => {
                failure.prefixed("keeping the rows that were read before, as ")
            }
            Warning::UnsettledRows => Self::new(
                "keeping the rows that were read before, as the data has changed but does not stand \
                 still, or ends in the middle of a line",
            )
            .with_remedy("end its last line, or write it under another name and then rename it"),
            Warning::UnusableRow(failure) => failure.prefixed("refusing a request, as "),
            Warning::UnshownWarnings(count) => Self::new(format!(
                "the data draws warnings ({count}), which may quote it"
            ))
            .with_remedy(phrase!(
                "{} and {} show them",
                diagnostic::Operation::Inspect,
                diagnostic::Operation::Predict
            )),
        }
    }
}
