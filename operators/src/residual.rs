//! From predictions to what the weights move by: `rate·(y - p)`, weighed by class if asked.
//!
//! The paper's error is `p - y`, and it subtracts the gradient times the rate. Here the sign and
//! the rate go into the residual, while it is in shares, so that the encrypted gradient is simply
//! added.

use std::sync::Arc;

use caesar_crypto::scale::{Probability, RawResidual, Scale, ScaledResidual};
use caesar_crypto::{IntegerShares, Party, weighing};
use serde::{Deserialize, Serialize};
use timely::dataflow::operators::vec::Map;

use crate::boxed::BoxedChunks;
use crate::{Batch, Batches, Chunked, Chunks, ClassWeights, Compute, Context, Flow, Lane, Stage};

/// What each row counts for. Both parties must use the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum RowWeighting {
    /// Every row counts once. This needs no message.
    #[default]
    Uniform,
    /// A row counts as its class's weight, of which A learns nothing. This takes one round trip.
    ByClass,
}

/// What B knows of the outcomes of one chunk's rows. A's has no labels.
#[derive(Clone, Serialize, Deserialize)]
pub struct ChunkTargets {
    /// A label for each row.
    pub labels: Vec<bool>,
    /// What a row of each class counts for, if rows are weighed by class.
    pub class_weights: ClassWeights,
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
            let targets = ChunkTargets {
                labels: labels.to_vec(),
                class_weights: batch.targets.class_weights,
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
        match (weighting, party) {
            (RowWeighting::Uniform, _) => residuals,
            (RowWeighting::ByClass, Party::A) => weigh_at_a(residuals, cx),
            (RowWeighting::ByClass, Party::B) => weigh_at_b(residuals, targets, cx),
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

/// A's side of [`weighing`]: it answers B's request.
fn weigh_at_a<'scope>(residuals: RawResiduals<'scope>, cx: &Context) -> RawResiduals<'scope> {
    let requests = BoxedChunks::new(residuals).receive_from_peer(cx, Lane::Weighing, |chunk, _| {
        weighing::expected_request(chunk.size())
    });
    let answers = requests.compute_with_nonce(cx, Stage::Sigmoid, |keys, nonce, input| {
        let (residuals, request) = input;
        Ok(weighing::answer(
            &keys.transfers,
            nonce,
            &residuals,
            &request,
        )?)
    });
    answers.send_to_peer(cx, Lane::Weighing).unbox()
}

/// B's side of [`weighing`]: it asks with its rows' weights, and takes A's answer.
fn weigh_at_b<'scope>(
    residuals: RawResiduals<'scope>,
    targets: Chunks<'scope, ChunkTargets>,
    cx: &Context,
) -> RawResiduals<'scope> {
    let inputs = BoxedChunks::new(residuals).pair(BoxedChunks::new(targets));
    let requests = inputs.compute_with_nonce(cx, Stage::Sigmoid, |keys, nonce, input| {
        let (residuals, targets) = input;
        let weight = |&label: &bool| targets.class_weights.of(label);
        let weights: Vec<_> = targets.labels.iter().map(weight).collect();
        Ok(weighing::request(
            &keys.transfers,
            nonce,
            &residuals,
            &weights,
        )?)
    });
    let states = requests.send_to_peer(cx, Lane::Weighing);
    let answers = states.receive_from_peer(cx, Lane::Weighing, |_, state| state.expected());
    let weighed = answers.compute(cx, Stage::Sigmoid, |_, _, _, (state, answer)| {
        Ok(state.finish(&answer)?)
    });
    weighed.unbox()
}
