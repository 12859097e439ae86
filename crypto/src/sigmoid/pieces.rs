//! The piece table: what stands for the sigmoid on each interval of width 1 in the middle region.

use std::sync::LazyLock;

use rand::{CryptoRng, RngExt};

use super::regions::{MIDDLE_WIDTH, Middle, ONE, REACH};
use super::{Precision, quadratics, stairs};

/// Which entry of a piece table a reader with this share reads.
pub(super) fn piece_index(share: u32) -> usize {
    (share / ONE) as usize % MIDDLE_WIDTH
}

/// An entry of a piece table, or one party's share of one.
#[derive(Clone, Copy)]
pub(super) struct PieceEntry {
    /// Shared by addition, in the ring of the piece's value.
    pub(super) constant: u32,
    /// The bits of the other coefficients, if the precision has any. Shared by XOR.
    pub(super) coefficients: u32,
}

impl PieceEntry {
    pub(super) fn from_bits(bits: u32, precision: Precision) -> Self {
        Self {
            constant: bits % (1 << precision.value_bits()),
            coefficients: bits >> precision.value_bits(),
        }
    }

    /// Drops whatever the constant has above its own bits.
    fn to_bits(self, precision: Precision) -> u32 {
        let value_bits = precision.value_bits();
        (self.constant % (1 << value_bits)) | (self.coefficients << value_bits)
    }

    /// The reader's share of this entry, if `mask` is the writer's.
    fn less(self, mask: Self) -> Self {
        Self {
            constant: self.constant.wrapping_sub(mask.constant),
            coefficients: self.coefficients ^ mask.coefficients,
        }
    }
}

/// Something about every piece that a middle region can have, worked out once.
struct EveryPiece<T>(Vec<[T; 2 * REACH]>);

impl<T: Copy> EveryPiece<T> {
    /// `fit` takes the logit at which a piece starts.
    fn new(fit: fn(f64) -> T) -> Self {
        let with_fraction = |fraction: u32| {
            let lowest = f64::from(fraction) / f64::from(ONE) - REACH as f64;
            std::array::from_fn(|whole| fit(lowest + whole as f64))
        };
        Self((0..ONE).map(with_fraction).collect())
    }

    /// The pieces of one `middle`, in the order of the reader's indices.
    fn of(&self, middle: Middle) -> [T; MIDDLE_WIDTH] {
        let rising = &self.0[middle.fraction as usize][middle.whole..][..MIDDLE_WIDTH];
        let first = middle.first_piece_index();
        std::array::from_fn(|index| rising[index.wrapping_sub(first) % MIDDLE_WIDTH])
    }
}

/// Appends the piece table for this `middle`. Its entries are the reader's shares of the pieces,
/// where `mask` is the writer's.
pub(super) fn push_piece_table(
    precision: Precision,
    middle: Middle,
    mask: PieceEntry,
    tables: &mut Vec<u8>,
    rng: &mut dyn CryptoRng,
) {
    static QUADRATICS: LazyLock<EveryPiece<PieceEntry>> =
        LazyLock::new(|| EveryPiece::new(quadratics::fit));
    static HEIGHTS: LazyLock<EveryPiece<stairs::Height>> =
        LazyLock::new(|| EveryPiece::new(stairs::Height::fit));

    let masked = |piece: PieceEntry| piece.less(mask).to_bits(precision);
    match precision {
        Precision::Accurate => {
            let entries = QUADRATICS.of(middle).map(masked);
            tables.extend_from_slice(entries.map(u32::to_le_bytes).as_flattened());
        }
        Precision::Dithered => {
            // Only one entry is ever read, so one draw can round them all.
            let draw = rng.random();
            let pieces = HEIGHTS.of(middle).map(|height| height.round(draw));
            tables.extend(pieces.map(|piece| masked(piece) as u8));
        }
    }
}

/// What each bit of a piece's coefficients adds to its value, for a reader whose share is `share`.
pub(super) fn bit_weights(precision: Precision, share: u32) -> &'static [i32] {
    match precision {
        Precision::Accurate => quadratics::bit_weights(share % ONE),
        Precision::Dithered => &[],
    }
}
