//! The sigmoid polynomial of Algorithm 1: A encrypts the powers of its share, and B evaluates under A's key.

use caesar_crypto::cubic::{self, Cubic};
use caesar_crypto::{IntegerShares, Packing, Party, RingShares};
use timely::dataflow::operators::vec::Map;

use crate::{Accept, Chunked, Chunks, Compute, Context, Encrypt, Lane, Mask, Open, Stage};

/// The sigmoid of the `paper` protocol.
pub trait Polynomial<'scope> {
    /// Takes shares modulo 2^128 of the logits, and gives shares of the polynomial's values.
    fn polynomial(self, cx: &Context, cubic: Cubic) -> Chunks<'scope, IntegerShares>;
}

impl<'scope> Polynomial<'scope> for Chunks<'scope, RingShares> {
    fn polynomial(self, cx: &Context, cubic: Cubic) -> Chunks<'scope, IntegerShares> {
        let packing = Packing::exact(cx.kit.public.kind(), cubic::BOUND_BITS)
            .expect("the smallest key has room for two");
        let party = cx.kit.party;
        let packings = self.clone().map(move |(chunk, _)| (chunk, packing));
        let values = match party {
            Party::A => {
                self.map(|(chunk, logits)| (chunk, cubic::powers(&logits)))
                    .encrypt(cx, Lane::Powers);
                packings.open(cx, Lane::Predictions)
            }
            Party::B => {
                let powers = self
                    .clone()
                    .map(|(chunk, _)| (chunk, 3 * chunk.size()))
                    .accept(cx, Lane::Powers);
                let (terms, constants) = powers
                    .pair(self)
                    .compute(
                        cx,
                        Stage::Sigmoid,
                        move |kit, _, (chunk, (powers, logits))| {
                            Ok((chunk, cubic.evaluate(&kit.public, &powers, &logits)))
                        },
                    )
                    .unzip(|_, (terms, constants)| (vec![terms], constants));
                let shares = terms.mask(cx, Lane::Predictions, packings);
                shares
                    .pair(constants)
                    .map(|(chunk, (shares, constants))| (chunk, shares.add(&constants)))
            }
        };
        values.map(move |(chunk, values)| (chunk, cubic::truncate(party, values)))
    }
}
