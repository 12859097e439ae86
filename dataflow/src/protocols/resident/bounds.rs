//! The public bound on encrypted weights, from which the width of every mask follows.
//!
//! Both parties track the same numbers, from the rows taken and the decays applied and from nothing
//! else. The invariant is that every integer weight `W` has
//!
//! ```text
//! |W| ≤ weight_bound · 2^growth
//! ```
//!
//! - The start clamps `W`, and `weight_bound` is that clamp.
//! - A step adds `Σ x̃·E·2^growth` over its rows, so `weight_bound` rises by the most that `Σ x̃·E`
//!   can be.
//! - A decay multiplies `W` by at most `2^DECAY_BITS`, so `growth` rises by `DECAY_BITS`.
//! - A refresh replaces `W` by a sum of two shares. `growth` is then 0, and `weight_bound` the most
//!   that two shares can sum to.
//!
//! A [`Packing`] exists only if its masked plaintexts stay below the key's primes, so no decryption
//! can wrap. The constants below show that one always does.

use caesar_crypto::scale::{FixedRing, Logit, Probability, RefreshedWeight, ReleasedWeight, Score};
use caesar_crypto::weighing;
use caesar_crypto::{KeyKind, Packing, offline};
use caesar_operators::RowWeighting;

use crate::optimiser::{
    DECAY_BITS, FEATURE_BITS, FIRST_WEIGHT_BITS, MAX_SCALE_BITS, MIN_SCALE_BITS, ROW_NORM_BITS,
};
use crate::protocols::Snapshot;

/// A residual is within 2 of zero: a label less a prediction that is within 0.002 of `[0, 1]`. The
/// step's rate, as a fraction of the first, is at most 1.
const RESIDUAL_BITS: u32 = Probability::FRACTION_BITS + 1;
/// A row's weight is below 2^8.
const ROW_WEIGHT_BITS: u32 = weighing::WHOLE_BITS;

/// After this many decays, a refresh must bring the scale back.
const DECAYS_PER_REFRESH: u32 = 4;
const MOST_GROWTH: u32 = DECAYS_PER_REFRESH * DECAY_BITS;

const _: () = assert!(RESIDUAL_BITS + ROW_WEIGHT_BITS <= offline::VALUE_BITS);
const _: () = assert!(MOST_GROWTH <= offline::MOST_SHIFT);

/// The bits that a release reads above the point, sign included. That is twice the room of the
/// largest starting weight, and far more than any run that has not diverged needs.
const RELEASED_WHOLE_BITS: u32 = FIRST_WEIGHT_BITS + 2;

// A weight that could be released has at most 76 + 13 = 89 bits once its growth is taken off. A
// refresh reads it from a ring of 120 bits, which fails with probability `|W| / 2^120`: below 2^-31
// at those extremes of batch size, rate and weight, and about 2^-60 for a usual weight, of up to
// 2^60.
const _: () = assert!(MAX_SCALE_BITS + RELEASED_WHOLE_BITS + 31 <= RefreshedWeight::RING_BITS);
// With its growth it has at most 89 + 24 = 113 bits, so its shares fit a `u128`.
const _: () = assert!(MAX_SCALE_BITS + RELEASED_WHOLE_BITS + MOST_GROWTH <= u128::BITS);
// A score's fraction is cut from a logit's, so the logit must have at least as many bits.
const _: () = assert!(Score::FRACTION_BITS <= MIN_SCALE_BITS);

/// No sum that is ever masked has more bits: 128 for `weight_bound`, which is a `u128`, 24 for
/// growth, and 52 for a row's norm. The smallest key's plaintexts have 681, which leaves room for
/// the 40 bits by which a mask is wider.
const LARGEST_SUM_BITS: u32 = u128::BITS + MOST_GROWTH + ROW_NORM_BITS;
const _: () = assert!(LARGEST_SUM_BITS == 204);
const FITS: &str = "no sum has more than 204 bits, and the smallest key holds 681";

#[derive(Clone, Copy)]
pub(super) struct Bounds {
    key: KeyKind,
    /// Fractional bits of a logit before any decay.
    scale_bits: u32,
    /// Bits by which decays have lengthened the scale.
    growth: u32,
    weight_bound: u128,
}

impl Bounds {
    /// The bounds on starting weights.
    pub(super) fn new(key: KeyKind, scale_bits: u32) -> Self {
        Self {
            key,
            scale_bits,
            growth: 0,
            weight_bound: 1 << (scale_bits + FIRST_WEIGHT_BITS),
        }
    }

    /// A snapshot of `ciphertexts` that are within these bounds.
    pub(super) fn snapshot_of(&self, ciphertexts: Vec<u8>) -> Snapshot {
        Snapshot {
            own: ciphertexts,
            peer: Vec::new(),
            scale_bits: self.scale_bits,
            growth: self.growth,
            weight_bound: self.weight_bound,
        }
    }

    pub(super) fn restore(&mut self, snapshot: &Snapshot) {
        self.scale_bits = snapshot.scale_bits;
        self.growth = snapshot.growth;
        self.weight_bound = snapshot.weight_bound;
    }

    pub(super) fn growth(&self) -> u32 {
        self.growth
    }

    /// Each row adds at most a feature times a weighed residual, which is 2^(24 + 17 + 8) = 2^49.
    /// The bound starts at 2^120 or less, so it would take over 2^78 rows to overflow.
    pub(super) fn step(&mut self, rows: usize, weighting: RowWeighting) {
        let row_weight_bits = match weighting {
            RowWeighting::Uniform => 0,
            RowWeighting::ByClass | RowWeighting::ByRow => ROW_WEIGHT_BITS,
        };
        self.weight_bound += (rows as u128) << (FEATURE_BITS + RESIDUAL_BITS + row_weight_bits);
    }

    pub(super) fn has_room_to_decay(&self) -> bool {
        self.growth < MOST_GROWTH
    }

    pub(super) fn decay(&mut self) {
        self.growth += DECAY_BITS;
    }

    /// Each of the two shares is read as a signed number of the ring, so it is at most 2^119. That
    /// holds whatever the weight was, even if the refresh has failed.
    pub(super) fn refresh(&mut self) {
        self.growth = 0;
        self.weight_bound = 1 << RefreshedWeight::RING_BITS;
    }

    /// Every weight is below 2 to this power.
    fn weight_bits(&self) -> u32 {
        self.weight_bound.ilog2() + 1 + self.growth
    }

    /// One party's part of a logit is `Σ x̃·2^shift·W`: at most the row's norm times a weight.
    fn logit_bits(&self) -> u32 {
        ROW_NORM_BITS + self.weight_bits()
    }

    /// Where the point lies in a logit, and in a weight.
    fn point(&self) -> u32 {
        self.scale_bits + self.growth
    }

    /// For logits on their way into the sigmoid.
    pub(super) fn logit_packing(&self) -> Packing<Logit> {
        let lowest_bit = self.point() - Logit::FRACTION_BITS;
        Packing::windowed(self.key, self.logit_bits(), lowest_bit).expect(FITS)
    }

    /// For logits that B is to learn.
    pub(super) fn score_packing(&self) -> Packing<Score> {
        let lowest_bit = self.point() - Score::FRACTION_BITS;
        Packing::windowed(self.key, self.logit_bits(), lowest_bit).expect(FITS)
    }

    /// For weights that their owner is to learn.
    pub(super) fn release_packing(&self) -> Packing<ReleasedWeight> {
        let ring_bits = self.point() + RELEASED_WHOLE_BITS;
        Packing::release(self.key, self.weight_bits(), ring_bits).expect(FITS)
    }

    /// For weights that lose their growth and are encrypted again.
    pub(super) fn refresh_packing(&self) -> Packing<RefreshedWeight> {
        Packing::windowed(self.key, self.weight_bits(), self.growth).expect(FITS)
    }
}

#[cfg(test)]
mod in_a_run;
#[cfg(test)]
mod tests;
