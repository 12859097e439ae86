//! The dataflow that gives shares of what each row's `x·xᵀ` is multiplied by.
//!
//! ```text
//! logits ─► sigmoid ─► residual ─► square ─► weigh
//! ```

use std::sync::Arc;

use caesar_crypto::lattice::PrimeShares;
use caesar_crypto::scale::{MatrixEntry, Probability};
use caesar_crypto::weighing::Resolution;
use caesar_operators::{
    Chunk, ChunkTargets, Chunked, Chunks, Compute, Context, Flow, Residual, RowWeighting, Sigmoid,
    Square, Weigh,
};
use serde::{Deserialize, Serialize};

use crate::protocols::lattice::forward::{ForwardOrder, logits};
use crate::runtime::workers::{Graph, Reply};

/// Which number is wanted for each row.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Moment {
    /// The second derivative of its loss, `p·(1 - p)`. B must give every row a positive label. The
    /// residual `r` is then `1 - p`, and this is `r - r²`.
    Curvature,
    /// The square of the first derivative, `(y - p)²`.
    SquaredResidual,
}

pub(crate) struct FactorGraph {
    pub(crate) is_weighed: bool,
}

/// One worker's part of a pass over some rows.
#[derive(Serialize, Deserialize)]
pub(crate) struct FactorOrder {
    pub(super) forward: ForwardOrder,
    /// This worker's chunks of rows. B's weights are at the fine resolution.
    pub(super) rows: Vec<(Chunk, ChunkTargets)>,
    pub(super) moment: Moment,
    /// The fractional bits that the factors are to have.
    pub(super) bits: u32,
}

impl Graph for FactorGraph {
    type Order = Arc<FactorOrder>;
    type Answer = (Chunk, PrimeShares<MatrixEntry>);

    fn build<'scope>(
        &self,
        orders: Flow<'scope, Self::Order>,
        cx: &Context,
    ) -> Flow<'scope, Reply<Self::Answer>> {
        let forward = orders.clone().map(|order| order.forward.clone());
        let targets = orders.clone().flat_map(|order| order.rows.clone());
        let predictions = logits(forward, cx).sigmoid(cx);
        let residuals = predictions.raw_residual(cx, targets.clone(), RowWeighting::Uniform);
        let squares = residuals.clone().square(cx);

        let inputs = residuals
            .pair(squares)
            .pair(of_rows(&orders, |order| order.moment));
        let mut factors = inputs.try_map(cx, |(chunk, ((residuals, squares), moment))| {
            let factors = match moment {
                Moment::Curvature => residuals.subtract(&squares)?,
                Moment::SquaredResidual => squares,
            };
            Ok((chunk, factors))
        });
        if self.is_weighed {
            let weights = targets.map_values(|targets| targets.weights);
            factors = factors.weigh(cx, weights, Resolution::Fine);
        }

        let party = cx.keys.party;
        let with_bits = factors.pair(of_rows(&orders, |order| order.bits));
        with_bits.map(move |(chunk, (integers, bits))| {
            let from_bits = Probability::FRACTION_BITS;
            let shares = PrimeShares::from_integers(&integers, party, from_bits, bits);
            Reply::Answer((chunk, shares))
        })
    }
}

/// This worker's chunks of rows, each with something taken from the order.
fn of_rows<'scope, T: 'static>(
    orders: &Flow<'scope, Arc<FactorOrder>>,
    take: fn(&FactorOrder) -> T,
) -> Chunks<'scope, T> {
    orders.clone().flat_map(move |order| {
        Vec::from_iter(order.rows.iter().map(|&(chunk, _)| (chunk, take(&order))))
    })
}
