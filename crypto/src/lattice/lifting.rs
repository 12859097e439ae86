//! From shares of a product modulo `q` to shares modulo 2^128, with one transfer for each.
//!
//! Weights must be scaled and truncated, and shares modulo `q` leave no room for that: it would go
//! wrong with a probability of the value over `q`.
//!
//! Let the value be within `±q/4`, and add `q/4` to it, which puts it in the lower half of the
//! ring. Its two shares then add up to it, or else to it plus `q`, in which case they have wrapped.
//! They have wrapped exactly when either lies in the upper half. With `o` for whether the matrix's
//! owner's does and `h` for whether the key holder's does, that is `h + o·(1 - h)`. One transfer
//! shares the product, and each party takes `q` times its share of the wrap off its share of the
//! value.
//!
//! The owner chooses, because it has its share first. Its request travels beside the product's
//! reply, so lifting adds half a round trip.

use std::marker::PhantomData;

use super::PrimeShares;
use super::ring::{MODULUS, MODULUS_BITS, modular};
use crate::bits::{low_bits, packed_size};
use crate::ot::{
    Nonce, OtMessage, OtReceiver, ProductInput, Purpose, TransferSlice, Transfers, extension_size,
    ot_message,
};
use crate::scale::Ring128;
use crate::{Expected, Incoming, Invalid, Outgoing, RingShares};

/// A value that is to be lifted must be within `±2^VALUE_BITS`, less one part in 2^35. A larger
/// one may come out wrong by `q`, and shows nobody anything.
pub const VALUE_BITS: u32 = MODULUS_BITS - 2;

const OFFSET: u64 = MODULUS / 4;

/// The wrap is shared modulo `2^WRAP_BITS`, where its mask is uniform. The shares are then read as
/// integers, which goes wrong only if the mask is the ring's largest number.
const WRAP_BITS: u32 = 80;

ot_message! {
    /// From the matrix's owner.
    struct RequestMessage(count) is LiftingRequest {
        /// Makes one transfer for each value, chosen by the half in which the owner's share lies.
        extension: extension_size(count),
    }
}

ot_message! {
    /// From the key holder.
    struct AnswerMessage(count) is LiftingAnswer {
        /// The corrections for each `o·(1 - h)`.
        corrections: packed_size(count, WRAP_BITS),
    }
}

/// The owner's request for `count` values, which the key holder waits for.
pub fn expected_request(count: usize) -> Expected {
    RequestMessage::expected(count)
}

/// The matrix's owner, once it has sent its request.
#[derive(Clone)]
pub struct AwaitingWraps<S> {
    /// Its shares of the values plus the offset.
    shares: Vec<u64>,
    chosen: TransferSlice<OtReceiver>,
    scale: PhantomData<S>,
}

/// The owner's first move.
pub fn request<S: Ring128>(
    transfers: &Transfers,
    nonce: Nonce,
    shares: &PrimeShares<S>,
) -> (AwaitingWraps<S>, Outgoing<OtMessage>) {
    let with_offset = |&share: &u64| modular::add(share, OFFSET);
    let shares: Vec<u64> = shares.residues().iter().map(with_offset).collect();
    let choices = shares.iter().copied().map(is_in_upper_half).collect();
    let (chosen, extension) = transfers.choose(nonce.with(Purpose::Lifting), choices);
    let request = RequestMessage {
        extension: extension.into(),
    };
    let state = AwaitingWraps {
        shares,
        chosen,
        scale: PhantomData,
    };
    (state, request.encode())
}

/// The key holder's only move: it gets its lifted shares, and its answer to the request.
pub fn answer<S: Ring128>(
    transfers: &Transfers,
    nonce: Nonce,
    shares: &PrimeShares<S>,
    request: &Incoming<OtMessage>,
) -> Result<(RingShares<S>, Outgoing<OtMessage>), Invalid> {
    let shares = shares.residues();
    let request = RequestMessage::decode(request, shares.len())?;
    let input = |&share: &u64| ProductInput {
        bit: false,
        value: u128::from(!is_in_upper_half(share)),
    };
    let inputs: Vec<_> = shares.iter().map(input).collect();
    let nonce = nonce.with(Purpose::Lifting);
    let offered = transfers.offer(nonce, shares.len(), &request.extension);
    let (products, corrections) = offered.multiply(&inputs, WRAP_BITS);

    // The negative of this side's share of the wrap is the mask on the owner's.
    let lift = |(&share, product): (&u64, u128)| {
        let wrap = product.wrapping_add(is_in_upper_half(share).into());
        u128::from(share).wrapping_add(times_modulus(wrap.wrapping_neg()))
    };
    let lifted = RingShares::new(shares.iter().zip(products).map(lift));
    let answer = AnswerMessage {
        corrections: corrections.into(),
    };
    Ok((lifted, answer.encode()))
}

impl<S: Ring128> AwaitingWraps<S> {
    /// The key holder's answer.
    pub fn expected(&self) -> Expected {
        AnswerMessage::expected(self.shares.len())
    }

    /// The owner's second move: it gets its lifted shares.
    pub fn finish(self, answer: &Incoming<OtMessage>) -> Result<RingShares<S>, Invalid> {
        let answer = AnswerMessage::decode(answer, self.shares.len())?;
        let masked_wraps = self.chosen.multiply(&answer.corrections, WRAP_BITS);
        let lift = |(share, masked_wrap): (u64, u128)| {
            let without_offset = u128::from(share).wrapping_sub(OFFSET.into());
            without_offset.wrapping_sub(times_modulus(masked_wrap))
        };
        let pairs = self.shares.into_iter().zip(masked_wraps);
        Ok(RingShares::new(pairs.map(lift)))
    }
}

fn is_in_upper_half(share: u64) -> bool {
    share > MODULUS / 2
}

/// `q` times a share of a wrap, modulo 2^128.
fn times_modulus(share: u128) -> u128 {
    low_bits(share, WRAP_BITS).wrapping_mul(MODULUS.into())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scale::GradientSum;
    use crate::testing::{View, transfers};

    /// The shares take each pair of halves, so some wrap and some do not.
    #[test]
    fn both_views_are_uniform_whatever_the_shares() {
        const COUNT: usize = 1024;
        let q = i128::from(MODULUS);
        for shares in [[0, 0], [q / 2, q / 2], [-q / 2, q / 3], [q / 8, -5]] {
            let [owner, holder] = &transfers();
            let nonce = Nonce::new(0, 0);
            let [owners, holders] =
                shares.map(|share| PrimeShares::<GradientSum>::new([share; COUNT]));
            let (state, asked) = request(owner, nonce, &owners);
            let asked = asked.delivered();
            let (holders, answered) = answer(holder, nonce, &holders, &asked).unwrap();
            let answered = answered.delivered();
            let owners = state.clone().finish(&answered).unwrap();

            // `q` is odd, so `q` times a uniform mask of 80 bits has its low 80 bits uniform.
            let mut holders_view = View::new(COUNT);
            holders_view.extension(&asked.into_bytes());
            holders_view.numbers("share", 80, holders.values().to_vec());
            holders_view.assert_uniform();
            let mut owners_view = View::new(COUNT);
            owners_view.products("corrections", state.chosen, &answered.into_bytes(), 80);
            owners_view.assert_uniform();
            // The owner's shares are a function of its view, and so cannot be listed with it.
            let mut owners_output = View::new(COUNT);
            owners_output.numbers("share", 80, owners.values().to_vec());
            owners_output.assert_uniform();
        }
    }
}
