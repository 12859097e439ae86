//! The ways in which a run can reach a party's limits, and their words.

use caesar_io::diagnostic::{Diagnostic, Operation, Parameter, Phrase};
use caesar_io::model::LabelExposure;
use caesar_io::phrase;
use serde::{Deserialize, Serialize};

/// A limit by its name, which is all that the peer is told. The order is part of the wire format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Limit {
    MaxScoredRows,
    MaxScorings,
    MinSharedRows,
    MaxPeerColumns,
    ProtectLabels,
    MaxRowsPerId,
}

impl Limit {
    pub(crate) fn parameter(self) -> Parameter {
        match self {
            Self::MaxScoredRows => Parameter::MaxScoredRows,
            Self::MaxScorings => Parameter::MaxScorings,
            Self::MinSharedRows => Parameter::MinSharedRows,
            Self::MaxPeerColumns => Parameter::MaxPeerColumns,
            Self::ProtectLabels => Parameter::ProtectLabels,
            Self::MaxRowsPerId => Parameter::MaxRowsPerId,
        }
    }

    /// What a party reads when this limit of its peer's has ended the run.
    pub(super) fn diagnostic_for_peer(self) -> Diagnostic {
        use Parameter::{Ignore, MinCount, Patience};
        let remedy = match self {
            Self::MaxScoredRows => "score or hold out fewer rows, or ask the peer for more".into(),
            Self::MaxScorings => phrase!(
                "ask the peer for more; with {}, every epoch counts as one",
                Patience
            ),
            Self::MinSharedRows => phrase!(
                "bring more shared rows (in a stream, raise {}), or ask the peer to lower it",
                Parameter::Warmup
            ),
            Self::MaxPeerColumns => phrase!(
                "bring fewer columns, with {} or {}, or ask the peer to raise it",
                Ignore,
                MinCount
            ),
            Self::ProtectLabels => {
                "bring fewer columns, or have the peer keep this side's weights sealed".into()
            }
            Self::MaxRowsPerId => phrase!(
                "keep one row of each id with {} or {}, or ask the peer to raise it",
                Parameter::Duplicates.set_to("first"),
                Parameter::Duplicates.set_to("last")
            ),
        };
        let problem = phrase!("the peer's {} does not allow this run", self.parameter());
        Diagnostic::new(problem).with_remedy(remedy)
    }
}

/// One of this party's limits, with the numbers that reach it.
#[derive(Debug)]
pub(crate) enum Breach {
    ScoredRows(Overdraft),
    Scorings(Overdraft),
    SharedRows {
        least: usize,
        shared: usize,
    },
    /// A stream would make its first model from too few rows.
    Warmup {
        least: usize,
        warmup: usize,
    },
    PeerColumns {
        most: usize,
        announced: usize,
    },
    Labels(LabelRisk),
    RowsPerId {
        most: usize,
        found: usize,
        /// Otherwise the limit follows from another.
        is_stated: bool,
    },
}

/// A budget that does not cover what is asked for.
#[derive(Debug)]
pub(crate) struct Overdraft {
    pub(crate) budget: u64,
    pub(crate) used: u64,
    pub(crate) asked: u64,
}

impl Overdraft {
    fn diagnostic(&self, parameter: Parameter, unit: &str) -> Diagnostic {
        let Self {
            budget,
            used,
            asked,
        } = self;
        let problem = format!("this run may take {asked} more {unit}, after {used} for this peer");
        let remedy = if asked <= budget {
            phrase!(
                "raise it, or count only recent runs with {}",
                Parameter::BudgetPeriod
            )
        } else {
            "raise it, or have the peer ask for fewer".into()
        };
        let limit = parameter.set_to(budget);
        Diagnostic::new(phrase!("{}, which is over {}", problem, limit)).with_remedy(remedy)
    }
}

impl Breach {
    pub(crate) fn limit(&self) -> Limit {
        match self {
            Self::ScoredRows(_) => Limit::MaxScoredRows,
            Self::Scorings(_) => Limit::MaxScorings,
            Self::SharedRows { .. } | Self::Warmup { .. } => Limit::MinSharedRows,
            Self::PeerColumns { .. } => Limit::MaxPeerColumns,
            Self::Labels(_) => Limit::ProtectLabels,
            Self::RowsPerId { .. } => Limit::MaxRowsPerId,
        }
    }

    pub(super) fn diagnostic(&self) -> Diagnostic {
        let parameter = self.limit().parameter();
        match self {
            Self::ScoredRows(overdraft) => overdraft.diagnostic(parameter, "scored rows"),
            Self::Scorings(overdraft) => overdraft.diagnostic(parameter, "scorings"),
            Self::SharedRows { least, shared } => Diagnostic::new(phrase!(
                "the parties share {} rows, which is under {}",
                shared,
                parameter.set_to(least)
            ))
            .with_remedy(phrase!("check {}, or lower it", Parameter::Id)),
            Self::Warmup { least, warmup } => Diagnostic::new(phrase!(
                "the first model would come after {} rows, which is under {}",
                warmup,
                parameter.set_to(least)
            ))
            .with_remedy(phrase!(
                "have the label party pass {}",
                Parameter::Warmup.set_to(least)
            )),
            Self::PeerColumns { most, announced } => Diagnostic::new(phrase!(
                "the peer announces {} columns, which is over {}",
                announced,
                parameter.set_to(most)
            ))
            .with_remedy("ask it to bring fewer, or raise the limit"),
            Self::RowsPerId {
                most,
                found,
                is_stated,
            } => {
                let limit = if *is_stated {
                    parameter.set_to(most).into()
                } else {
                    phrase!(
                        "the one that {}, {} and {} count on",
                        Parameter::MaxScorings,
                        Parameter::MinSharedRows,
                        Parameter::ScoreStep
                    )
                };
                Diagnostic::new(phrase!(
                    "the peer has {} rows for one id, which is over {}",
                    found,
                    limit
                ))
                .with_remedy(phrase!(
                    "ask it to bring fewer, or allow them with {}",
                    parameter.set_to(found)
                ))
            }
            Self::Labels(risk) => {
                let problem = phrase!("{} refuses this run, as {}", parameter, risk.problem());
                Diagnostic::new(problem).with_remedy(risk.remedy())
            }
        }
    }
}

/// A is about to get plain weights that may show it B's labels.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LabelRisk {
    /// `None` for a model that does not record it.
    pub(crate) exposure: Option<LabelExposure>,
    /// The most columns that would have drawn no warning.
    pub(crate) tolerated_columns: usize,
    pub(crate) source: WeightSource,
}

/// What gives A those weights.
#[derive(Clone, Copy, Debug)]
pub(crate) enum WeightSource {
    /// Training or a release, either of which can leave them sealed instead.
    Sealable,
    /// Training by a protocol that cannot.
    Unsealable,
    /// One publication of a stream.
    Publication,
}

impl LabelRisk {
    fn problem(&self) -> String {
        let Some(LabelExposure {
            rows,
            positives,
            peer_columns,
        }) = self.exposure
        else {
            return "this model does not record its rows and positives, so the peer's plain \
                    weights may tell it much about the labels"
                .to_owned();
        };
        let span = match self.source {
            WeightSource::Publication => " between two models",
            WeightSource::Sealable | WeightSource::Unsealable => "",
        };
        format!(
            "the peer's plain weights may tell it much about the labels: it has up to \
             {peer_columns} columns, and {rows} rows with {positives} positives{span} are at risk \
             above {}",
            self.tolerated_columns
        )
    }

    fn remedy(&self) -> Phrase {
        use Parameter::{Protocol, PublishEvery, SealPartner, Sealed};
        let sealing = phrase!(
            "{} gives this side its weights and keeps the peer's sealed",
            SealPartner
        );
        match self.source {
            WeightSource::Sealable => sealing,
            WeightSource::Unsealable => phrase!("with another {}, {}", Protocol, sealing),
            WeightSource::Publication => phrase!(
                "let more rows come between models, with a number of rows for {} and before the \
                 stream's end; or leave out {} on both sides, after which {} with {}",
                PublishEvery,
                Sealed.set_to("no"),
                Operation::Release,
                sealing
            ),
        }
    }

    pub(super) fn warning(&self) -> Diagnostic {
        Diagnostic::new(self.problem()).with_remedy(phrase!(
            "{}, and {} makes this a refusal",
            self.remedy(),
            Parameter::ProtectLabels
        ))
    }
}
