//! Sigmoid: five rounds of oblivious transfer across the bridge, an operator for each.

use caesar_crypto::ot::Nonce;
use caesar_crypto::sigmoid::{self, ROUNDS};
use caesar_crypto::{IntegerShares, RingShares};

use crate::bridge::{Receive, Send};
use crate::{Chunks, Compute, Context, Lane, Stage};

/// The saturating sigmoid of the `resident` protocol.
pub trait Sigmoid<'scope> {
    /// Takes shares of the logits, and gives shares of the probabilities.
    fn sigmoid(self, cx: &Context) -> Chunks<'scope, IntegerShares>;
}

impl<'scope> Sigmoid<'scope> for Chunks<'scope, RingShares> {
    fn sigmoid(self, cx: &Context) -> Chunks<'scope, IntegerShares> {
        let swap = |outgoing: Chunks<'scope, _>, round: usize| {
            let lane = Lane::Sigmoid(round as u8);
            outgoing
                .send(cx, lane)
                .receive(cx, lane, |_, state: &sigmoid::Sigmoid| {
                    state.expected_size()
                })
        };
        let mut outgoing = self.compute(cx, Stage::Sigmoid, |kit, step, (chunk, logits)| {
            let nonce = Nonce::new(step, chunk.index);
            Ok((
                chunk,
                sigmoid::Sigmoid::start(
                    kit.party,
                    &kit.transfers,
                    nonce,
                    &logits,
                    &mut rand::rng(),
                ),
            ))
        });
        for round in 0..ROUNDS - 1 {
            outgoing = swap(outgoing, round).compute(
                cx,
                Stage::Sigmoid,
                |kit, _, (chunk, (state, flight))| {
                    Ok((
                        chunk,
                        state.advance(&kit.transfers, &flight, &mut rand::rng())?,
                    ))
                },
            );
        }
        swap(outgoing, ROUNDS - 1).compute(cx, Stage::Sigmoid, |_, _, (chunk, (state, flight))| {
            Ok((chunk, state.finish(&flight)?))
        })
    }
}
