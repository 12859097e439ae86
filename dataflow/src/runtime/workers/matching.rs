//! The dataflow that does the curve arithmetic of set intersection, a slice of ids on each worker.

use caesar_crypto::psi::{Blinded, Blinder, Token};
use caesar_operators::{FaultLatch, Flow};
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum MatchingOrder {
    /// Hashes this party's ids to the curve, and multiplies them by its secret.
    Blind { prefix: String, ids: Vec<String> },
    /// Multiplies the peer's blinded ids by this party's secret.
    Reblind(Vec<Blinded>),
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum MatchingAnswer {
    Blinded(Vec<Blinded>),
    Tokens(Vec<Token>),
}

/// Answers each order, and says which worker had it.
pub(super) fn graph<'scope>(
    orders: Flow<'scope, MatchingOrder>,
    blinder: Blinder,
    latch: FaultLatch,
) -> Flow<'scope, (usize, MatchingAnswer)> {
    let worker = orders.scope().index();
    orders.flat_map(move |order| {
        let answer = match order {
            MatchingOrder::Blind { prefix, ids } => {
                MatchingAnswer::Blinded(blinder.blind(&prefix, ids))
            }
            MatchingOrder::Reblind(points) => match blinder.reblind(&points) {
                Ok(tokens) => MatchingAnswer::Tokens(tokens),
                Err(invalid) => {
                    latch.raise(invalid.into());
                    return None;
                }
            },
        };
        Some((worker, answer))
    })
}
