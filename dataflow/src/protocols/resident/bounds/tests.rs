//! The bounds against the largest weight that a run can have, worked out in long integers.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::*;

const LARGEST_FEATURE: u64 = 1 << FEATURE_BITS;
const LARGEST_ROW_NORM: u64 = 1 << ROW_NORM_BITS;
const LARGEST_DECAY_FACTOR: u64 = 1 << DECAY_BITS;
/// A label of 1 less a prediction of -0.002, in units of 2^-16 and rounded up.
const LARGEST_RESIDUAL: u64 = 65_668;

/// A number of 256 bits. The highest limb comes first, so that the derived order is right.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Long([u64; 4]);

impl Long {
    fn new(value: u128) -> Self {
        Self([0, 0, (value >> 64) as u64, value as u64])
    }

    fn times_plus(mut self, factor: u64, addend: Self) -> Self {
        let mut carry = 0;
        for (limb, addend) in self.0.iter_mut().zip(addend.0).rev() {
            (*limb, carry) = limb.carrying_mul_add(factor, addend, carry);
        }
        assert_eq!(carry, 0);
        self
    }

    fn times(self, factor: u64) -> Self {
        self.times_plus(factor, Self::new(0))
    }

    fn bits(self) -> u32 {
        let top = self.0.iter().position(|&limb| limb != 0).unwrap();
        64 * (4 - top as u32) - self.0[top].leading_zeros()
    }
}

/// A weight that every row pushes as far as it can, and that no decay shrinks.
struct WorstCase {
    scale_bits: u32,
    weight: Long,
    /// The product of the decays' denominators since the last refresh.
    denominator: u64,
}

impl WorstCase {
    fn new(scale_bits: u32) -> Self {
        Self {
            scale_bits,
            weight: Long::new(1 << scale_bits).times(1 << FIRST_WEIGHT_BITS),
            denominator: 1,
        }
    }

    fn step(&mut self, rows: usize, weighting: RowWeighting) {
        let residual = match weighting {
            RowWeighting::Uniform => LARGEST_RESIDUAL,
            RowWeighting::ByClass => (LARGEST_RESIDUAL * 0xffff).div_ceil(256),
            RowWeighting::ByRow => (LARGEST_RESIDUAL * 0xff_ffff).div_ceil(65_536),
        };
        let gradient = Long::new(rows as u128)
            .times(LARGEST_FEATURE)
            .times(residual);
        self.weight = gradient.times_plus(self.denominator, self.weight);
    }

    fn decay(&mut self) {
        self.weight = self.weight.times(LARGEST_DECAY_FACTOR);
        self.denominator *= LARGEST_DECAY_FACTOR;
    }

    /// Both shares are the most negative number of their ring.
    fn refresh(&mut self) {
        self.weight = Long::new(1 << (RefreshedWeight::RING_BITS - 1)).times(2);
        self.denominator = 1;
    }

    /// The bounds must cover this weight, and waste no more than a bit.
    fn assert_covered_by(&self, bounds: &Bounds) {
        let stored = bounds.snapshot_of(Vec::new());
        let bound = Long::new(stored.weight_bound).times(self.denominator);
        assert!((self.weight..=self.weight.times(2)).contains(&bound));
        let growth = self.denominator.ilog2();
        assert_eq!(bounds.growth(), growth);

        let key = KeyKind::default();
        let point = self.scale_bits + growth;
        let logit = self.weight.times(LARGEST_ROW_NORM);
        assert_packs(bounds.logit_packing(), logit, |bits| {
            Packing::windowed(key, bits, point - 10)
        });
        assert_packs(bounds.score_packing(), logit, |bits| {
            Packing::windowed(key, bits, point - 32)
        });
        assert_packs(bounds.release_packing(), self.weight, |bits| {
            Packing::release(key, bits, point + 13)
        });
        assert_packs(bounds.refresh_packing(), self.weight, |bits| {
            Packing::windowed(key, bits, growth)
        });
    }
}

/// `packing` must be the one for sums as long as the `largest`, or one bit longer.
#[track_caller]
fn assert_packs<P: PartialEq>(packing: P, largest: Long, for_bits: impl Fn(u32) -> Option<P>) {
    let allowed = [largest.bits(), largest.bits() + 1].map(for_bits);
    assert!(allowed.contains(&Some(packing)), "{largest:?}");
}

#[test]
fn every_mask_covers_the_worst_case_through_steps_decays_refreshes_and_restarts() {
    let rng = &mut StdRng::seed_from_u64(1);
    for scale_bits in MIN_SCALE_BITS..=MAX_SCALE_BITS {
        for weighting in [RowWeighting::Uniform, RowWeighting::ByClass] {
            let mut bounds = Bounds::new(KeyKind::default(), scale_bits);
            let mut worst = WorstCase::new(scale_bits);
            for _ in 0..100 {
                worst.assert_covered_by(&bounds);
                match rng.random_range(0..8) {
                    0 if bounds.has_room_to_decay() => {
                        bounds.decay();
                        worst.decay();
                    }
                    0 => {
                        bounds.refresh();
                        worst.refresh();
                    }
                    1 => {
                        let snapshot = bounds.snapshot_of(Vec::new());
                        bounds = Bounds::new(KeyKind::default(), MIN_SCALE_BITS);
                        bounds.restore(&snapshot);
                    }
                    _ => {
                        // As many rows as a long stream has, so that they outweigh any start.
                        let rows = 1 << rng.random_range(0..50);
                        bounds.step(rows, weighting);
                        worst.step(rows, weighting);
                    }
                }
            }
        }
    }
}

/// A fifth would shift the residuals' masks further than is allowed for.
#[test]
fn there_is_room_for_four_decays_between_refreshes() {
    let mut bounds = Bounds::new(KeyKind::default(), MAX_SCALE_BITS);
    for _ in 0..2 {
        for _ in 0..4 {
            assert!(bounds.has_room_to_decay());
            bounds.decay();
        }
        assert!(!bounds.has_room_to_decay());
        bounds.refresh();
    }
}
