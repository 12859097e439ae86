//! The curve arithmetic of set intersection, spread over the workers.

use caesar_crypto::psi::{Blinded, Blinder, Token};
use caesar_operators::{FaultLatch, Flow};
use serde::{Deserialize, Serialize};
use timely::dataflow::operators::vec::Map;

/// One worker's slice of a list.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Ids {
    Plain(Vec<String>),
    Blinded(Vec<Blinded>),
    Tokens(Vec<Token>),
}

/// Takes each slice one stage on, and says which worker had it.
pub(crate) fn graph<'scope>(
    slices: Flow<'scope, Ids>,
    blinder: Blinder,
    alarm: FaultLatch,
) -> Flow<'scope, (usize, Ids)> {
    let worker = slices.scope().index();
    slices.flat_map(move |slice| {
        let next = match slice {
            Ids::Plain(ids) => Ids::Blinded(blinder.blind("", ids)),
            Ids::Blinded(points) => Ids::Tokens(
                blinder
                    .reblind(&points)
                    .map_err(|error| alarm.raise(error.into()))
                    .ok()?,
            ),
            tokens @ Ids::Tokens(_) => tokens,
        };
        Some((worker, next))
    })
}
