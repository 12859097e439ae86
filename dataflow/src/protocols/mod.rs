//! The protocols: the ways in which the parties can keep weights secret and still train them.
//!
//! A protocol is one folder behind [`TrainingProtocol`]. Those that train by the shared gradient
//! descent are [`DescentProtocol`]s too, and have the same four parts:
//!
//! | File | What it holds |
//! |---|---|
//! | `graph.rs` | The timely dataflow that every worker runs, with its orders and answers |
//! | `weights.rs` | The coordinator's side of that graph: the protocol's [`SecretWeights`] |
//! | `bounds.rs` | The public bounds from which the widths of its masks follow, each derived |
//! | `optimiser.rs` | What the protocol asks of gradient descent, and how it fails |
//!
//! [`lattice`] has an optimiser of its own, which a job drives through its `Solver`.
//!
//! To add a protocol, write such a folder and enter it in [`list`]; `docs/contributing.md` says
//! what else one with new messages or parameters needs. What more than one of them needs is in
//! [`common`].

mod common;
pub(crate) mod lattice;
mod list;
mod paper;
mod resident;

use caesar_crypto::scale::Score;
use caesar_crypto::{KeyKind, RingShares};
use caesar_io::diagnostic::Phrase;
use caesar_operators::{RowWeighting, Targets};
use serde::{Deserialize, Serialize};

#[cfg(test)]
pub(crate) use common::open_weights;
pub(crate) use common::{
    AnnouncedWidths, LEAST_ANNOUNCED_WIDTH, Recipients, ScoreStep, Snapshot, logit_of_shares,
    padded, round_shares,
};
pub use list::Protocol;
pub(crate) use list::{AnyProtocol, ProtocolParameters};
pub use paper::Polynomial;

use crate::diagnostics::Error;
use crate::optimiser::{Features, IntegerRows, LengthRule, Scaling, Tuning};
use crate::runtime::Runtime;
use crate::runtime::workers::AnyGraph;

/// What the rest of the library knows of every protocol.
pub(crate) trait TrainingProtocol {
    /// The name by which users choose it.
    fn kind(&self) -> Protocol;

    /// The polynomial that stands in for the sigmoid, if one does.
    fn polynomial(&self) -> Option<Polynomial> {
        None
    }

    /// Whether it can give the weights of a sealed model. A sealed model does not name its protocol
    /// and is always opened by `resident`, so they must be exactly `resident`'s.
    fn can_seal(&self) -> bool {
        false
    }

    /// Whether it can [`add_columns`](SecretWeights::add_columns) without the peer's knowing.
    fn can_add_columns(&self) -> bool {
        false
    }

    /// Whether a run ends once it has converged, so that its epochs are only a limit.
    fn stops_by_itself(&self) -> bool {
        false
    }

    fn default_learning_rate(&self, weighting: RowWeighting) -> f64;

    fn default_batch_size(&self, rows: usize, _weighting: RowWeighting) -> u32 {
        LengthRule::LONG.batch_size(rows)
    }

    fn default_epochs(&self, steps_per_epoch: usize, _weighting: RowWeighting) -> u32 {
        LengthRule::LONG.epochs(steps_per_epoch)
    }

    /// How a new batch run on a table of these `widths` sizes its steps, if it trains by descent.
    fn tuning(&self, _widths: AnnouncedWidths) -> Tuning {
        Tuning::Cautious
    }

    /// The intercept at which its prediction is `mean_label`.
    fn intercept_for(&self, mean_label: f64) -> f64;

    /// The dataflows for every worker.
    fn graphs(&self, setup: ProtocolSetup) -> Vec<Box<dyn AnyGraph>>;

    /// Its part in gradient descent, unless it has an optimiser of its own.
    fn as_descent(&self) -> Option<&dyn DescentProtocol> {
        None
    }
}

/// A protocol that trains by the gradient descent of [`optimiser`](crate::optimiser).
pub(crate) trait DescentProtocol {
    /// What it does to the training rows, once the scaling has been fitted to them.
    fn row_adjustment(&self) -> Option<fn(&mut Features)> {
        None
    }

    /// Refuses a run of so many `rows`, over all its epochs, if that is too likely to go wrong.
    fn check_run_length(&self, _rows: u64, _scale_bits: u32) -> Result<(), Error> {
        Ok(())
    }

    fn divergence(&self) -> Divergence;

    /// Announces this party's width, and shards its columns over the workers of its graph.
    /// [`start`](SecretWeights::start) or [`restore`](SecretWeights::restore) must come next.
    fn weights(
        &self,
        runtime: Runtime,
        setup: ProtocolSetup,
        scaling: &Scaling,
        steps_per_epoch: u64,
    ) -> Result<Box<dyn SecretWeights>, Error>;
}

/// A party's integer weights, which live on its workers, as its coordinator drives them.
///
/// The peer must make the same calls in the same order, with the same numbers of rows. Methods
/// that return no value only give orders, and do not wait for them.
pub(crate) trait SecretWeights: Send {
    fn announced_widths(&self) -> AnnouncedWidths;

    /// Sets the weights to integers that this party knows, one for each column.
    fn start(&mut self, runtime: Runtime, integers: &[i128]);

    /// Sets the weights to those of a [`snapshot`](Self::snapshot).
    fn restore(&mut self, runtime: Runtime, snapshot: &Snapshot) -> Result<(), Error>;

    /// Takes in the columns that `scaling` has gained, with weights of zero.
    fn add_columns(&mut self, _scaling: &Scaling) {
        unreachable!("only a protocol that can add columns is given any")
    }

    /// Takes one gradient step.
    fn step(&mut self, runtime: Runtime, rows: &IntegerRows, targets: Targets);

    /// Multiplies each column's weight by its factor, which has
    /// [`DECAY_BITS`](crate::optimiser::DECAY_BITS) fractional bits and is at most 1.
    fn decay(&mut self, runtime: Runtime, factors: &[u32]) -> Result<(), Error>;

    /// The logits of all the rows in `batches`, for B, rounded if there is a `step`. A gets `None`.
    /// After each batch, `rows_done` hears how many there have been.
    fn score(
        &self,
        runtime: Runtime,
        batches: &mut dyn Iterator<Item = IntegerRows>,
        step: Option<ScoreStep>,
        rows_done: &dyn Fn(usize),
    ) -> Result<Option<Vec<f64>>, Error>;

    /// This party's shares of the logits of some `rows`, which nobody learns.
    fn score_shares(
        &self,
        _runtime: Runtime,
        _rows: &IntegerRows,
    ) -> Result<RingShares<Score>, Error> {
        unreachable!("only the protocol of sealed models scores online")
    }

    /// The weights as they stand, still secret.
    fn snapshot(&self, runtime: Runtime) -> Result<Snapshot, Error>;

    /// This party's weights in the clear, if it is among the `recipients`. They are in the units
    /// that [`start`](Self::start) takes, and there may be more of them than columns.
    fn release(
        &mut self,
        runtime: Runtime,
        recipients: Recipients,
    ) -> Result<Option<Vec<f64>>, Error>;
}

/// How a run of a protocol is seen to have diverged.
pub(crate) struct Divergence {
    /// The most that the root mean square of one party's part of the logits may be.
    pub(crate) largest_logits: f64,
    pub(crate) remedy: Phrase,
}

/// The settings that shape a protocol's graph and its bounds. Both parties have the same.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct ProtocolSetup {
    pub(crate) protocol: AnyProtocol,
    pub(crate) key: KeyKind,
    pub(crate) weighting: RowWeighting,
}

impl ProtocolSetup {
    /// For scoring with a sealed model, or releasing it.
    pub(crate) fn for_sealed_model(key: KeyKind) -> Self {
        Self {
            protocol: AnyProtocol::OF_SEALED_MODELS,
            key,
            weighting: RowWeighting::Uniform,
        }
    }
}
