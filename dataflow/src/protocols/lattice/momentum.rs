//! The optimiser's secret side: Nesterov's accelerated gradient with a control variate, in shares.
//!
//! A batch's gradient is noisy, and noise would keep the weights from ever settling. So a step asks
//! only how its rows' gradient has *changed* since the epoch before, and adds that epoch's mean
//! gradient, the *anchor*. On average that is the same, and the noise dies away with the change.
//!
//! ```text
//! ahead    = weights + momentum·velocity
//! change   = Σ z·(residual at ahead - earlier residual) - batch·penalty·(ahead - earlier mean)
//! velocity = momentum·velocity + rate·(change / batch + anchor)
//! weights  = weights + velocity
//! ```
//!
//! The penalty is treated as rows that are in every batch, so it needs no product of its own. The
//! changes of all steps so far then add up to the latest epoch's whole gradient.
//!
//! Only `change` takes the peer. The rest is linear, with public factors, so each party applies it
//! to its own shares.

use caesar_crypto::lattice::PrimeShares;
use caesar_crypto::scale::{GradientSum, Scale, TruncatesTo, WhitenedWeight};
use caesar_crypto::{Mismatch, Party, RingShares};
use serde::{Deserialize, Serialize};

/// A share for each column of both parties.
pub(super) type Weights = RingShares<WhitenedWeight>;

/// The same `weights` as a lattice product takes them, with so many fractional `bits`.
pub(super) fn as_input<S: Scale>(weights: &Weights, party: Party, bits: u32) -> PrimeShares<S>
where
    WhitenedWeight: TruncatesTo<S>,
{
    let integers = weights.clone().into_integers();
    PrimeShares::from_integers(&integers, party, WhitenedWeight::FRACTION_BITS, bits)
}

/// The public numbers that hold for a whole run.
#[derive(Clone, Copy)]
pub(super) struct Rule {
    pub(super) party: Party,
    pub(super) batches: usize,
    /// Turns a sum over one batch into a mean at the weights' scale.
    pub(super) sum_to_mean: f64,
}

/// Where a step takes its gradient.
pub(super) struct Lookahead {
    pub(super) weights: Weights,
    /// Those weights, less their mean over the epoch before.
    pub(super) offsets: Weights,
    /// What the step keeps of the velocity.
    coasting: Weights,
}

/// One party's shares of the optimiser's state. Checkpoints store it.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Momentum {
    pub(super) weights: Weights,
    velocity: Weights,
    /// The sum of every step's change.
    total: RingShares<GradientSum>,
    anchor: Weights,
    /// The sum of every step's offsets, which is that of the latest epoch's lookahead weights.
    offset_total: Weights,
    earlier_mean: Weights,
}

impl Momentum {
    /// At rest, at these `weights`.
    pub(super) fn new(weights: Weights) -> Self {
        let zeros = Weights::zeros(weights.len());
        Self {
            total: RingShares::zeros(weights.len()),
            weights,
            velocity: zeros.clone(),
            anchor: zeros.clone(),
            offset_total: zeros.clone(),
            earlier_mean: zeros,
        }
    }

    /// Makes the steps so far the "epoch before".
    pub(super) fn end_epoch(&mut self, rule: Rule) {
        let per_batch = 1.0 / rule.batches as f64;
        self.anchor = self.total.times(rule.party, rule.sum_to_mean * per_batch);
        self.earlier_mean = self.offset_total.times(rule.party, per_batch);
    }

    pub(super) fn look_ahead(&self, rule: Rule, momentum: f64) -> Result<Lookahead, Mismatch> {
        let coasting = self.velocity.times(rule.party, momentum);
        let weights = self.weights.add(&coasting)?;
        Ok(Lookahead {
            offsets: weights.subtract(&self.earlier_mean)?,
            weights,
            coasting,
        })
    }

    /// Drops the velocity.
    pub(super) fn halt(&mut self) {
        self.velocity = Weights::zeros(self.weights.len());
    }

    /// Takes the step that has found this `change` at `ahead`. Returns how it differs from the step
    /// before.
    pub(super) fn advance(
        &mut self,
        rule: Rule,
        ahead: &Lookahead,
        change: &RingShares<GradientSum>,
        rate: f64,
    ) -> Result<Weights, Mismatch> {
        self.total = self.total.add(change)?;
        self.offset_total = self.offset_total.add(&ahead.offsets)?;
        let mean_change: Weights = change.times(rule.party, rule.sum_to_mean);
        let gradient = mean_change.add(&self.anchor)?;
        let velocity = ahead.coasting.add(&gradient.times(rule.party, rate))?;
        let acceleration = velocity.subtract(&self.velocity)?;
        self.weights = self.weights.add(&velocity)?;
        self.velocity = velocity;
        Ok(acceleration)
    }
}
