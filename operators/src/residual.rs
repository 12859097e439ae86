//! From predictions to what the weights move by: `rate·(y - p)`, weighed by class if asked.

use std::sync::Arc;

use caesar_crypto::ot::{Flight, Nonce};
use caesar_crypto::sigmoid::OUTPUT_FRACTION_BITS;
use caesar_crypto::weighing::{self, Weighing};
use caesar_crypto::{IntegerShares, Party};
use timely::dataflow::operators::vec::Map;

use crate::bridge::{Receive, Send};
use crate::{
    Batch, Batches, Chunked, Chunks, Compute, Context, Flow, Lane, RATE_FRACTION_BITS, Stage,
};

/// The error of each prediction.
pub trait Residual<'scope> {
    /// Takes shares of the predictions, and gives shares of the scaled residuals. Unless classes are `weighed`, this
    /// needs no message.
    fn residual(
        self,
        cx: &Context,
        batches: &Flow<'scope, Arc<Batch>>,
        weighed: bool,
    ) -> Chunks<'scope, IntegerShares>;
}

impl<'scope> Residual<'scope> for Chunks<'scope, IntegerShares> {
    fn residual(
        self,
        cx: &Context,
        batches: &Flow<'scope, Arc<Batch>>,
        weighed: bool,
    ) -> Chunks<'scope, IntegerShares> {
        let party = cx.kit.party;
        let residuals = self
            .pair(batches.rows(Arc::clone))
            .map(|(chunk, (predictions, batch))| {
                let label = |row: usize| {
                    i64::from(batch.targets.labels.get(row) == Some(&true)) << OUTPUT_FRACTION_BITS
                };
                (
                    chunk,
                    (
                        predictions.subtract_from(chunk.range().map(label)),
                        batch.clone(),
                    ),
                )
            });
        let residuals = if weighed {
            weigh(residuals, cx)
        } else {
            residuals
        };
        residuals.map(move |(chunk, (residuals, batch))| {
            (
                chunk,
                residuals
                    .rescale(party, batch.targets.rate, RATE_FRACTION_BITS)
                    .shifted(batch.targets.growth),
            )
        })
    }
}

/// Multiplies each residual by the weight of its row's class, of which A learns nothing.
fn weigh<'scope>(
    residuals: Chunks<'scope, (IntegerShares, Arc<Batch>)>,
    cx: &Context,
) -> Chunks<'scope, (IntegerShares, Arc<Batch>)> {
    match cx.kit.party {
        Party::A => residuals
            .receive::<Flight>(cx, Lane::Weighing, |chunk, _| {
                weighing::sizes(chunk.size())[0]
            })
            .compute(
                cx,
                Stage::Sigmoid,
                |kit, step, (chunk, ((residuals, batch), flight))| {
                    let (residuals, answer) = weighing::answer(
                        &kit.transfers,
                        Nonce::new(step, chunk.index),
                        &residuals,
                        &flight,
                    )?;
                    Ok((chunk, ((residuals, batch), answer)))
                },
            )
            .send(cx, Lane::Weighing),
        Party::B => residuals
            .compute(
                cx,
                Stage::Sigmoid,
                |kit, step, (chunk, (residuals, batch))| {
                    let labels = &batch.targets.labels[chunk.range()];
                    let weights: Vec<_> = labels
                        .iter()
                        .map(|&label| batch.targets.class_weights[usize::from(label)])
                        .collect();
                    let (state, flight) = Weighing::start(
                        &kit.transfers,
                        Nonce::new(step, chunk.index),
                        &residuals,
                        &weights,
                    );
                    Ok((chunk, ((state, batch), flight)))
                },
            )
            .send(cx, Lane::Weighing)
            .receive(cx, Lane::Weighing, |chunk, _| {
                weighing::sizes(chunk.size())[1]
            })
            .compute(
                cx,
                Stage::Sigmoid,
                |_, _, (chunk, ((state, batch), answer))| {
                    Ok((chunk, (state.finish(&answer)?, batch)))
                },
            ),
    }
}
