//! The public bound on encrypted weights, from which every mask's width follows.
//!
//! Both parties track the same numbers, from the rows taken and the decays applied and from nothing else. A layout
//! exists only if its masked plaintexts stay below the key's primes, so no decryption can wrap.

use caesar_crypto::scale::{FixedRing, Logit, Prediction, RefreshedWeight, ReleasedWeight, Score};
use caesar_crypto::weighing::{self, RowWeight};
use caesar_crypto::{KeyKind, Packing};
use serde::{Deserialize, Serialize};

use crate::optimiser::{DECAY_BITS, ROW_WEIGHT_BITS, VALUE_BITS};

/// A score's logit has this many bits on each side of the point.
pub(super) const SCORE_BITS: u32 = Score::FRACTION_BITS;
/// A weight that is released has room to move a logit by 2^12 for each unit of its integer feature.
const WEIGHT_BITS: u32 = 13;
/// A refresh leaves shares in this ring. Weights use less than 2^89 of it, and typically 2^55.
const REFRESH_BITS: u32 = RefreshedWeight::RING_BITS;
/// After this many decays the scale must be brought back by a refresh.
const MOST_DECAYS: u32 = 4;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Bounds {
    /// Fractional bits of a logit before any decay.
    scale_bits: u32,
    /// Bits by which decay has lengthened the scale.
    pub(super) growth: u32,
    /// No integer weight is larger than this times `2^growth`.
    weight: u128,
}

impl Bounds {
    pub(super) fn new(scale_bits: u32) -> Self {
        Self {
            scale_bits,
            growth: 0,
            weight: Self::largest_start(scale_bits) as u128,
        }
    }

    /// Starting weights are clamped to this.
    pub(super) fn largest_start(scale_bits: u32) -> i128 {
        1 << (scale_bits + WEIGHT_BITS - 2)
    }

    /// A residual is within 2 of zero before it is weighed. A run would need 2^78 rows to overflow this.
    pub(super) fn step(&mut self, rows: usize, weighed: bool) {
        let weight_bits = if weighed {
            RowWeight::BITS - weighing::FRACTION_BITS
        } else {
            0
        };
        self.weight += (rows as u128) << (VALUE_BITS + Prediction::FRACTION_BITS + 1 + weight_bits);
    }

    pub(super) fn decay(&mut self) {
        self.growth += DECAY_BITS;
    }

    pub(super) fn needs_refresh_before_decay(&self) -> bool {
        self.growth >= MOST_DECAYS * DECAY_BITS
    }

    /// Two shares of the refresh's ring sum to no more than this, whatever the weight was.
    pub(super) fn refresh(&mut self) {
        self.growth = 0;
        self.weight = 1 << REFRESH_BITS;
    }

    fn bound_bits(&self) -> u32 {
        self.weight.ilog2() + 1 + self.growth
    }

    /// For logits on their way into the sigmoid.
    pub(super) fn logits(&self, kind: KeyKind) -> Packing<Logit> {
        let lowest = self.scale_bits + self.growth - Logit::FRACTION_BITS;
        Packing::windowed(kind, self.bound_bits() + ROW_WEIGHT_BITS, lowest).expect(FITS)
    }

    /// For logits that B is to learn.
    pub(super) fn scores(&self, kind: KeyKind) -> Packing<Score> {
        let lowest = self.scale_bits + self.growth - Score::FRACTION_BITS;
        Packing::windowed(kind, self.bound_bits() + ROW_WEIGHT_BITS, lowest).expect(FITS)
    }

    /// For weights that their owner is to learn.
    pub(super) fn release(&self, kind: KeyKind) -> Packing<ReleasedWeight> {
        let ring_bits = self.scale_bits + self.growth + WEIGHT_BITS;
        Packing::release(kind, self.bound_bits(), ring_bits).expect(FITS)
    }

    /// For weights that lose their growth and are encrypted again.
    pub(super) fn rescale(&self, kind: KeyKind) -> Packing<RefreshedWeight> {
        Packing::windowed(kind, self.bound_bits(), self.growth).expect(FITS)
    }
}

const FITS: &str = "bounds stay below 2^204, and the smallest key holds 2^681";
