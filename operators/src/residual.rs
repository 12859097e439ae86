//! From predictions to what the weights move by: `rate·(y - p)`, weighed if asked.
//!
//! The paper's error is `p - y`, and it subtracts the gradient times the rate. Here the sign and
//! the rate go into the residual, while it is in shares, so that the encrypted gradient is simply
//! added.

use std::sync::Arc;

use caesar_crypto::scale::{Probability, RawResidual, Scale, ScaledResidual};
use caesar_crypto::weighing::RowWeight;
use caesar_crypto::{IntegerShares, Party};
use serde::{Deserialize, Serialize};

use crate::{Batch, Batches, Chunked, Chunks, Compute, Context, Flow, RowWeighting, Weigh};

/// What B knows of the outcomes of one chunk's rows. A's lists are empty.
#[derive(Clone, Serialize, Deserialize)]
pub struct ChunkTargets {
    /// A label for each row.
    pub labels: Vec<bool>,
    /// A weight for each row, if rows are weighed.
    pub weights: Vec<RowWeight>,
}

/// The error of each prediction.
///
/// ```
/// use std::sync::Arc;
///
/// use caesar_crypto::{from_fixed, to_fixed};
/// use caesar_operators::{RATE_FRACTION_BITS, Residual, RowWeighting, testing};
///
/// // One row has the prediction 0.25 and the label 1, and the rate is 0.5.
/// let shares = testing::run(|worker| {
///     let mut batch = worker.batch(1, &[]);
///     batch.targets.labels = worker.by_party(vec![], vec![true]);
///     batch.targets.rate_factor = to_fixed(0.5, RATE_FRACTION_BITS) as u32;
///     let predictions = worker.integer_shares(&[to_fixed(0.25, 16)]);
///     predictions.residual(&worker.cx, &worker.flow(Arc::new(batch)), RowWeighting::Uniform)
/// });
/// let residual = from_fixed(testing::reconstruct_integers(shares)[0], 16);
/// assert!((residual - 0.5 * (1.0 - 0.25)).abs() < 0.0001);
/// ```
pub trait Residual<'scope> {
    /// Takes shares of the predictions, and gives shares of the residuals times the step's rate.
    fn residual<S: Scale>(
        self,
        cx: &Context,
        batches: &Flow<'scope, Arc<Batch<S>>>,
        weighting: RowWeighting,
    ) -> Chunks<'scope, IntegerShares<ScaledResidual>>;

    /// As [`residual`](Self::residual), without the rate.
    fn raw_residual(
        self,
        cx: &Context,
        targets: Chunks<'scope, ChunkTargets>,
        weighting: RowWeighting,
    ) -> Chunks<'scope, IntegerShares<RawResidual>>;
}

impl<'scope> Residual<'scope> for Chunks<'scope, IntegerShares<Probability>> {
    fn residual<S: Scale>(
        self,
        cx: &Context,
        batches: &Flow<'scope, Arc<Batch<S>>>,
        weighting: RowWeighting,
    ) -> Chunks<'scope, IntegerShares<ScaledResidual>> {
        let party = cx.keys.party;
        let batches = batches.rows(Arc::clone);
        let targets = batches.clone().map(|(chunk, batch)| {
            // If B has too few labels, subtracting from none raises a fault.
            let labels = batch.targets.labels.get(chunk.range()).unwrap_or_default();
            let weights = batch.targets.weights.get(chunk.range()).unwrap_or_default();
            let targets = ChunkTargets {
                labels: labels.to_vec(),
                weights: weights.to_vec(),
            };
            (chunk, targets)
        });
        self.raw_residual(cx, targets, weighting)
            .pair(batches)
            .map_values(move |(residuals, batch)| {
                residuals.apply_rate(party, batch.targets.rate_factor)
            })
    }

    fn raw_residual(
        self,
        cx: &Context,
        targets: Chunks<'scope, ChunkTargets>,
        weighting: RowWeighting,
    ) -> RawResiduals<'scope> {
        let party = cx.keys.party;
        let residuals = match party {
            Party::A => self.map_values(|predictions| predictions.negated()),
            Party::B => subtract_from_labels(self, targets.clone(), cx),
        };
        match weighting.resolution() {
            None => residuals,
            Some(resolution) => {
                let weights = targets.map_values(|targets| targets.weights);
                residuals.weigh(cx, weights, resolution)
            }
        }
    }
}

type RawResiduals<'scope> = Chunks<'scope, IntegerShares<RawResidual>>;

fn subtract_from_labels<'scope>(
    predictions: Chunks<'scope, IntegerShares<Probability>>,
    targets: Chunks<'scope, ChunkTargets>,
    cx: &Context,
) -> RawResiduals<'scope> {
    let inputs = predictions.pair(targets);
    inputs.try_map(cx, |(chunk, (predictions, targets))| {
        Ok((chunk, predictions.subtract_from(&targets.labels)?))
    })
}
