//! Loading the secret weights, stepping on them, and what leaves them: logits and a release.
//!
//! Jobs speak of features and weights as real numbers, and a protocol computes on integers. The
//! party's [`Scaling`] lies between the two, and is applied here.

use std::ops::Range;

use caesar_crypto::scale::Score;
use caesar_crypto::{Party, RingShares};
use caesar_io::data::Encoding;
use caesar_operators::{Targets, WorkerCost};
use serde::{Deserialize, Serialize};

use super::{Engine, EngineState};
use crate::diagnostics::{Error, Warning};
use crate::optimiser::{DecayCarry, Features, IntegerRows, Scaling, StepRule};
use crate::privacy::AuditEvent;
use crate::protocols::{AnnouncedWidths, Recipients, SecretWeights, Snapshot, round_shares};
use crate::runtime::Runtime;
use crate::storage::Model;

/// Rows that are scored at one timestamp.
const SCORED_AT_ONCE: usize = 8192;

/// The weights, which no party can read, and this party's key to what they mean.
pub(super) struct LoadedWeights {
    secret: Box<dyn SecretWeights>,
    scaling: Scaling,
    decay: DecayCarry,
    /// Rows so far that were too large for the fixed point.
    shrunk_rows: usize,
}

/// What a party adds to a logit that is computed in secret.
#[derive(Clone, Copy)]
pub(crate) enum Contribution {
    OwnPart,
    Nothing,
}

impl Contribution {
    /// What the workers are given for some `rows` of `features`.
    fn batch(self, scaling: &Scaling, features: &Features, rows: Range<usize>) -> IntegerRows {
        match self {
            Self::OwnPart => scaling.quantise(features, rows),
            Self::Nothing => IntegerRows::zeros(rows.len()),
        }
    }
}

/// What the weights of a new run start from.
pub(crate) struct FirstWeights<'a> {
    /// An earlier model. Without one, all but B's intercept start at zero.
    pub(crate) warm_start: Option<&'a Model>,
    pub(crate) encoding: &'a Encoding,
    /// The share of B's rows that are positive, as they are weighed. It gives the intercept.
    pub(crate) mean_label: f64,
}

impl FirstWeights<'_> {
    /// B has the intercept. A has one only to carry the constant of an earlier model, which arises
    /// when that model's weights are put on newly centred features.
    pub(crate) fn has_intercept(&self, party: Party) -> bool {
        party == Party::B || self.warm_start.is_some()
    }
}

/// All that an engine needs to take up weights where another left them, on any number of workers.
/// A stream's checkpoint stores it.
#[derive(Serialize, Deserialize)]
pub(crate) struct StoredWeights {
    pub(crate) scaling: Scaling,
    pub(crate) decay: DecayCarry,
    pub(crate) snapshot: Snapshot,
}

impl Engine {
    /// Shards the columns over the workers, and gives them weights that this party knows.
    ///
    /// `steps_per_epoch` is how many steps it takes to see the rows that `scaling` was fitted to.
    /// It only helps to balance the shards.
    pub(crate) fn start_weights(
        &mut self,
        scaling: Scaling,
        first: &FirstWeights,
        steps_per_epoch: u64,
    ) -> Result<(), Error> {
        let integers = scaling.to_integers(&self.first_values(first));
        self.load(scaling, DecayCarry::default(), steps_per_epoch)?;
        let (runtime, weights) = self.loaded();
        weights.secret.start(runtime, &integers);
        Ok(())
    }

    /// As [`start_weights`](Self::start_weights), with the weights of a checkpoint or a sealed
    /// model.
    pub(crate) fn restore_weights(
        &mut self,
        stored: StoredWeights,
        steps_per_epoch: u64,
    ) -> Result<(), Error> {
        self.load(stored.scaling, stored.decay, steps_per_epoch)?;
        self.roll_back_to(&stored.snapshot)
    }

    /// The first weights, intercept first. Any that are left out are zero.
    pub(crate) fn first_values(&self, first: &FirstWeights) -> Vec<f64> {
        if let Some(weights) = first
            .warm_start
            .and_then(|model| model.weights_on(first.encoding))
        {
            return weights;
        }
        match self.party() {
            Party::A => Vec::new(),
            Party::B => vec![
                self.keyring()
                    .setup
                    .protocol
                    .intercept_for(first.mean_label),
            ],
        }
    }

    fn load(
        &mut self,
        scaling: Scaling,
        decay: DecayCarry,
        steps_per_epoch: u64,
    ) -> Result<(), Error> {
        let EngineState::Keyed(workers, keyring) =
            std::mem::replace(&mut self.state, EngineState::Stopped)
        else {
            panic!("weights are loaded once, after the keys")
        };
        let runtime = Runtime {
            peer: &self.peer,
            workers: &workers,
        };
        let setup = keyring.setup;
        let secret = setup
            .protocol
            .descent()
            .weights(runtime, setup, &scaling, steps_per_epoch)?;
        let weights = LoadedWeights {
            secret,
            scaling,
            decay,
            shrunk_rows: 0,
        };
        self.state = EngineState::Loaded(workers, keyring, Box::new(weights));
        Ok(())
    }

    fn loaded(&mut self) -> (Runtime<'_>, &mut LoadedWeights) {
        let EngineState::Loaded(workers, _, weights) = &mut self.state else {
            panic!("no weights are loaded")
        };
        (
            Runtime {
                peer: &self.peer,
                workers,
            },
            weights,
        )
    }

    fn weights(&self) -> &LoadedWeights {
        let EngineState::Loaded(.., weights) = &self.state else {
            panic!("no weights are loaded")
        };
        weights
    }

    pub(super) fn has_weights(&self) -> bool {
        matches!(self.state, EngineState::Loaded(..))
    }

    pub(crate) fn scaling(&self) -> &Scaling {
        &self.weights().scaling
    }

    /// How many columns each party has, as far as both know.
    pub(crate) fn announced_widths(&self) -> AnnouncedWidths {
        self.weights().secret.announced_widths()
    }

    /// Makes room for the columns that are new in a `batch`, with weights of zero. The peer need
    /// not know. Only a protocol that [says
    /// so](crate::protocols::TrainingProtocol::can_add_columns) can.
    pub(crate) fn add_columns(&mut self, batch: &Features, rule: StepRule) {
        let (_, weights) = self.loaded();
        weights.scaling.add_columns(batch, rule);
        weights.secret.add_columns(&weights.scaling);
    }

    /// Starts a gradient step on some `rows` of `features`. It returns once the step before is
    /// done, so that the workers always have the next.
    pub(crate) fn step(
        &mut self,
        features: &Features,
        rows: &[u32],
        targets: Targets,
    ) -> Result<(), Error> {
        let (runtime, weights) = self.loaded();
        let batch = weights
            .scaling
            .quantise(features, rows.iter().map(|&row| row as usize));
        weights.shrunk_rows += batch.shrunk_rows;
        weights.secret.step(runtime, &batch, targets);
        runtime.workers.wait_for_all_but_latest()
    }

    /// Applies L2, by multiplying each weight by `exp(-gain × strength)`.
    pub(crate) fn decay(&mut self, strength: f64) -> Result<(), Error> {
        let (runtime, weights) = self.loaded();
        let factors = weights.decay.next_factors(&weights.scaling, strength);
        weights.secret.decay(runtime, &factors)
    }

    /// Waits until every step and decay so far is done.
    pub(crate) fn wait_for_workers(&self) -> Result<(), Error> {
        self.workers().wait_for_all()
    }

    /// For B, the logits of the rows of `features` under the secret weights, with this party's
    /// `contribution` in them. The rows must have been charged for.
    pub(super) fn score_secretly(
        &mut self,
        features: &Features,
        contribution: Contribution,
        rows_done: &dyn Fn(usize),
    ) -> Result<Option<Vec<f64>>, Error> {
        let step = self.score_step();
        let (runtime, weights) = self.loaded();
        let mut batches = (0..features.rows()).step_by(SCORED_AT_ONCE).map(|first| {
            let rows = first..features.rows().min(first + SCORED_AT_ONCE);
            let batch = contribution.batch(&weights.scaling, features, rows);
            weights.shrunk_rows += batch.shrunk_rows;
            batch
        });
        weights.secret.score(runtime, &mut batches, step, rows_done)
    }

    /// This party's shares of the logits that [`score_secretly`](Self::score_secretly) would give,
    /// for rows that are few enough to be one batch.
    pub(super) fn score_into_shares(
        &mut self,
        features: &Features,
        contribution: Contribution,
    ) -> Result<RingShares<Score>, Error> {
        let step = self.score_step();
        let (runtime, weights) = self.loaded();
        let batch = contribution.batch(&weights.scaling, features, 0..features.rows());
        weights.shrunk_rows += batch.shrunk_rows;
        let shares = weights.secret.score_shares(runtime, &batch)?;
        match step {
            Some(step) => round_shares(runtime, &shares, step),
            None => Ok(shares),
        }
    }

    /// Forgets the weights, so that others under the same keys can be restored.
    pub(super) fn unload_weights(&mut self) {
        self.state = match std::mem::replace(&mut self.state, EngineState::Stopped) {
            EngineState::Loaded(workers, keyring, _) => EngineState::Keyed(workers, keyring),
            other => other,
        };
    }

    /// The weights as they stand once every step and decay so far is done. They stay secret.
    pub(crate) fn snapshot(&mut self) -> Result<Snapshot, Error> {
        let (runtime, weights) = self.loaded();
        weights.secret.snapshot(runtime)
    }

    /// A [`snapshot`](Self::snapshot), with what it takes to restore it on another engine.
    pub(crate) fn store_weights(&mut self) -> Result<StoredWeights, Error> {
        let snapshot = self.snapshot()?;
        let LoadedWeights { scaling, decay, .. } = self.weights();
        Ok(StoredWeights {
            scaling: scaling.clone(),
            decay: decay.clone(),
            snapshot,
        })
    }

    /// Sets the weights to those of an earlier [`snapshot`](Self::snapshot).
    pub(crate) fn roll_back_to(&mut self, snapshot: &Snapshot) -> Result<(), Error> {
        let (runtime, weights) = self.loaded();
        weights.secret.restore(runtime, snapshot)
    }

    /// This party's weights in the clear, intercept first, if it is among the `recipients`. They are
    /// for the model that is named `run`.
    pub(crate) fn release(
        &mut self,
        run: &str,
        recipients: Recipients,
    ) -> Result<Option<Vec<f64>>, Error> {
        self.audit(AuditEvent::releasing(run, recipients))?;
        let (runtime, weights) = self.loaded();
        let Some(in_units) = weights.secret.release(runtime, recipients)? else {
            return Ok(None);
        };
        let weight = |column| in_units[column] * weights.scaling.weight_unit(column);
        Ok(Some((0..weights.scaling.width()).map(weight).collect()))
    }

    /// Asks what each worker has done so far. That takes a timestamp, so both parties must call
    /// this.
    pub(crate) fn collect_costs(&self) -> Result<Vec<WorkerCost>, Error> {
        self.workers().collect_costs()
    }

    /// A warning, if any row was too large for the fixed point.
    pub(crate) fn shrunk_rows_warning(&self) -> Option<Warning> {
        let rows = self.has_weights().then(|| self.weights().shrunk_rows)?;
        (rows > 0).then_some(Warning::ShrunkRows(rows))
    }
}
