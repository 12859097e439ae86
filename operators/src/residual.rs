//! From predictions to what the weights move by: `rate·(y - p)`, weighed by class if asked.
//!
//! The paper's error is `p - y`, and it subtracts the gradient times the rate. Here the sign and
//! the rate go into the residual, while it is in shares, so that the encrypted gradient is simply
//! added.

use std::ops::Range;
use std::sync::Arc;

use caesar_crypto::ot::Nonce;
use caesar_crypto::scale::{Probability, RawResidual, Scale, ScaledResidual};
use caesar_crypto::{IntegerShares, Mismatch, Party, weighing};
use serde::{Deserialize, Serialize};

use crate::boxed::BoxedChunks;
use crate::{Batch, Batches, Chunked, Chunks, Compute, Context, Flow, Lane, Stage, Targets};

/// What each row counts for. Both parties must use the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum RowWeighting {
    /// Every row counts once. This needs no message.
    #[default]
    Uniform,
    /// A row counts as its class's weight, of which A learns nothing. This takes one round trip.
    ByClass,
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
        let residuals = match party {
            Party::A => self.map_values(|predictions| predictions.negated()),
            Party::B => subtract_from_labels(self, batches.clone(), cx),
        };
        let residuals = match (weighting, party) {
            (RowWeighting::Uniform, _) => residuals,
            (RowWeighting::ByClass, Party::A) => weigh_at_a(residuals, cx),
            (RowWeighting::ByClass, Party::B) => weigh_at_b(residuals, batches.clone(), cx),
        };
        residuals
            .pair(batches)
            .map_values(move |(residuals, batch)| {
                residuals.apply_rate(party, batch.targets.rate_factor, batch.growth)
            })
    }
}

type RawResiduals<'scope> = Chunks<'scope, IntegerShares<RawResidual>>;

/// B's labels for some rows of a batch.
fn labels(targets: &Targets, rows: Range<usize>) -> Result<&[bool], Mismatch> {
    let too_few = Mismatch::Lengths {
        left: rows.end,
        right: targets.labels.len(),
    };
    targets.labels.get(rows).ok_or(too_few)
}

fn subtract_from_labels<'scope, S: Scale>(
    predictions: Chunks<'scope, IntegerShares<Probability>>,
    batches: Chunks<'scope, Arc<Batch<S>>>,
    cx: &Context,
) -> RawResiduals<'scope> {
    let inputs = predictions.pair(batches);
    inputs.try_map(cx, |(chunk, (predictions, batch))| {
        let labels = labels(&batch.targets, chunk.range())?;
        Ok((chunk, predictions.subtract_from(labels)?))
    })
}

/// A's side of [`weighing`]: it answers B's request.
fn weigh_at_a<'scope>(residuals: RawResiduals<'scope>, cx: &Context) -> RawResiduals<'scope> {
    let requests = BoxedChunks::new(residuals).receive_from_peer(cx, Lane::Weighing, |chunk, _| {
        weighing::expected_request(chunk.size())
    });
    let answers = requests.compute(cx, Stage::Sigmoid, |keys, step, chunk, input| {
        let (residuals, request) = input;
        let nonce = Nonce::new(step, chunk.index);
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
fn weigh_at_b<'scope, S: Scale>(
    residuals: RawResiduals<'scope>,
    batches: Chunks<'scope, Arc<Batch<S>>>,
    cx: &Context,
) -> RawResiduals<'scope> {
    let inputs = BoxedChunks::new(residuals).pair(BoxedChunks::new(batches));
    let requests = inputs.compute(cx, Stage::Sigmoid, |keys, step, chunk, input| {
        let (residuals, batch) = input;
        let labels = labels(&batch.targets, chunk.range())?;
        let class_weights = batch.targets.class_weights;
        let weights: Vec<_> = labels
            .iter()
            .map(|&label| class_weights.of(label))
            .collect();
        let nonce = Nonce::new(step, chunk.index);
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
