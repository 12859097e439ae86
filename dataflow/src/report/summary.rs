//! What one party knows of a run: the contents of `summary.json`.

use std::fmt;

use caesar_crypto::Party;
use serde::{Deserialize, Serialize};

use super::{Curves, Intervals, Metrics, Provenance, Status, Unsealing};

/// Which side of the protocol a party is on.
// It is the public twin of `caesar_crypto::Party`, which is free to change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    /// Holds features.
    A,
    /// Holds other features of the same rows, and the labels.
    B,
}

impl Role {
    pub(crate) fn of(party: Party) -> Self {
        if party == Party::B { Self::B } else { Self::A }
    }
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

/// What a run did, cost and disclosed. It holds only what its party may know.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The version of this layout: [`Summary::FORMAT`] when written by this release.
    pub format: u32,
    /// The name of the run, which is the same for both parties.
    pub run: String,
    /// The party that wrote this.
    pub role: Role,
    /// When, from what and with whom a batch run was trained. Earlier releases stored none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub provenance: Option<Provenance>,
    /// How the model was released, if it was trained sealed. The other fields are then those of
    /// that training.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unsealing: Option<Unsealing>,
    /// The agreed settings, as names and values to show.
    pub settings: Vec<(String, String)>,
    /// Rows that this party brought.
    pub own_rows: usize,
    /// Rows that the peer brought.
    pub peer_rows: usize,
    /// Rows that both have.
    pub shared_rows: usize,
    /// Shared rows that were trained on.
    pub training_rows: usize,
    /// This party's features, after encoding.
    pub features: usize,
    /// The number of features that the peer announced, which is rounded up.
    pub peer_features_padded: usize,
    /// Steps taken.
    pub steps: u64,
    /// Steps scheduled: more than were taken if the run converged or stopped early.
    pub planned_steps: u64,
    /// Whether the weights had settled at the optimum. It is `None` for a protocol that does not
    /// test that, whose weights are approximate.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub converged: Option<bool>,
    /// Whether this party's weights stay encrypted.
    pub sealed: bool,
    /// Whether A's weights do, and B's do not.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub seal_partner: bool,
    /// Whether this party's weights have standard errors.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub standard_errors: bool,
    /// This party's worker threads, over all its processes.
    pub workers: usize,
    /// The processor time that each of those workers spent on training.
    pub worker_seconds: Vec<f64>,
    /// Bytes of ciphertext that this party's workers passed to each other during training.
    pub cluster_bytes: u64,
    /// Wall-clock time.
    pub seconds: f64,
    /// Traffic to the peer.
    pub bytes_sent: u64,
    /// Traffic from the peer.
    pub bytes_received: u64,
    /// Where the time and the traffic went.
    pub stages: Vec<StageCost>,
    /// What the run disclosed, a sentence each.
    pub disclosed: Vec<String>,
    /// What deserves a second look, a sentence each.
    pub warnings: Vec<String>,
    /// Quality on rows that were not trained on. Only B can have one.
    pub evaluation: Option<Evaluation>,
    /// How a stream stands. A batch run has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stream: Option<Status>,
}

impl Summary {
    /// The layout that this release writes.
    pub const FORMAT: u32 = 1;

    /// The summary of a run that has done nothing yet.
    pub fn new(run: String, role: Role) -> Self {
        Self {
            format: Self::FORMAT,
            run,
            role,
            provenance: None,
            unsealing: None,
            settings: Vec::new(),
            own_rows: 0,
            peer_rows: 0,
            shared_rows: 0,
            training_rows: 0,
            features: 0,
            peer_features_padded: 0,
            steps: 0,
            planned_steps: 0,
            converged: None,
            sealed: false,
            seal_partner: false,
            standard_errors: false,
            workers: 0,
            worker_seconds: Vec::new(),
            cluster_bytes: 0,
            seconds: 0.0,
            bytes_sent: 0,
            bytes_received: 0,
            stages: Vec::new(),
            disclosed: Vec::new(),
            warnings: Vec::new(),
            evaluation: None,
            stream: None,
        }
    }

    /// Whether it says anything of the training.
    pub(crate) fn knows_training(&self) -> bool {
        let unsealing = self.unsealing.as_ref();
        unsealing.is_none_or(|unsealing| unsealing.has_training_summary)
    }
}

/// The time and traffic of one stage.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StageCost {
    /// The stage, as users see it.
    pub name: String,
    /// Time spent in it.
    pub seconds: f64,
    /// Its traffic to the peer.
    pub bytes_sent: u64,
    /// Its traffic from the peer.
    pub bytes_received: u64,
}

/// The joint model on held-out rows, beside a model of B's columns alone.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Evaluation {
    /// The model of both parties' columns.
    pub joint: Metrics,
    /// The model of B's columns, if one was trained.
    pub alone: Option<Metrics>,
    /// The joint model's curves.
    pub curves: Curves,
    /// The curves of the model of B's columns.
    pub alone_curves: Option<Curves>,
    /// The held-out log loss during training, as pairs of step and loss.
    pub history: Vec<(u64, f64)>,
    /// Gini, and intervals for the AUCs and their difference. It is `None` unless each class has
    /// rows of at least two ids, and in what earlier releases stored.
    #[serde(default)]
    pub intervals: Option<Intervals>,
}

impl Evaluation {
    /// Evaluates both models' scores for the same rows, with an empty history. The intervals take
    /// the rows to be independent.
    ///
    /// Returns `None` when [`Metrics::of`] does for the joint scores.
    pub fn of(joint: &[f64], alone: Option<&[f64]>, labels: &[bool]) -> Option<Self> {
        Self::of_ids(joint, alone, labels, &vec![1; labels.len()])
    }

    /// As [`of`](Self::of), where the rows of one id are next to each other, and `rows_per_id` says
    /// how many each has.
    pub(crate) fn of_ids(
        joint: &[f64],
        alone: Option<&[f64]>,
        labels: &[bool],
        rows_per_id: &[usize],
    ) -> Option<Self> {
        let alone_metrics = alone.and_then(|scores| Metrics::of(scores, labels));
        let alone = alone.filter(|_| alone_metrics.is_some());
        Some(Self {
            joint: Metrics::of(joint, labels)?,
            alone: alone_metrics,
            curves: Curves::of(joint, labels)?,
            alone_curves: alone.and_then(|scores| Curves::of(scores, labels)),
            history: Vec::new(),
            intervals: Intervals::of(joint, alone, labels, rows_per_id),
        })
    }
}

/// The weight of one of a party's own features.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Coefficient {
    /// The feature.
    pub name: String,
    /// The change in log odds for one more unit of the feature, in the user's units.
    pub weight: f64,
    /// The size of the change in log odds for one standard deviation, which compares features of
    /// any unit.
    pub influence: f64,
    /// The weight's standard error, if both parties asked for standard errors and the rows determine
    /// the weight.
    pub std_error: Option<f64>,
    /// For a level of a column, the standard error of its weight less that of the column's
    /// reference level.
    pub std_error_vs_reference: Option<f64>,
}

impl Coefficient {
    /// Takes the weight and the feature's standard deviation, both in the user's units.
    pub fn new(name: String, weight: f64, standard_deviation: f64) -> Self {
        Self {
            name,
            weight,
            influence: weight.abs() * standard_deviation,
            std_error: None,
            std_error_vs_reference: None,
        }
    }
}
