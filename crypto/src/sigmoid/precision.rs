//! The sigmoid's two precisions, and the sizes that follow from each.

use serde::{Deserialize, Serialize};

use super::regions::MIDDLE_BITS;
use super::{quadratics, stairs};
use crate::ot::OtTableSize;

/// How near the result is to the true sigmoid. Both parties must use the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Precision {
    /// Every result is within 0.002. A row takes about 270 bytes.
    Accurate,
    /// A result is within 0.15, and its mean over the parties' random choices is within 0.0005. A
    /// row takes about 110 bytes.
    ///
    /// That serves stochastic descent. The result's variance is at most a thirtieth of that of a
    /// label with the same probability, and it averages out in the same way.
    Dithered,
}

/// A piece is evaluated in a ring with this many bits before the point. Probabilities take up a
/// quarter of it, which leaves the room that [widening](super::widening) needs.
pub(super) const WHOLE_BITS: u32 = 2;

impl Precision {
    /// The fractional bits of a piece's value.
    pub(super) const fn fraction_bits(self) -> u32 {
        match self {
            Self::Accurate => quadratics::FRACTION_BITS,
            Self::Dithered => stairs::FRACTION_BITS,
        }
    }

    /// A piece is evaluated modulo 2 to this power.
    pub(super) const fn value_bits(self) -> u32 {
        WHOLE_BITS + self.fraction_bits()
    }

    /// The bits of a piece's coefficients other than its constant. Each takes one transfer.
    pub(super) const fn coefficient_bits(self) -> usize {
        match self {
            Self::Accurate => quadratics::COEFFICIENT_BITS,
            Self::Dithered => 0,
        }
    }

    /// The piece table. It is indexed by the whole part of the reader's share, modulo the width of
    /// the middle region.
    pub(super) const fn pieces(self) -> OtTableSize {
        let entry_bits = self.value_bits() + self.coefficient_bits() as u32;
        OtTableSize::new(MIDDLE_BITS as usize, entry_bits)
    }
}

// Entries fill whole bytes, and no more than a `u32`.
const _: () = assert!(Precision::Accurate.pieces().entry_bits == 32);
const _: () = assert!(Precision::Dithered.pieces().entry_bits == 8);
