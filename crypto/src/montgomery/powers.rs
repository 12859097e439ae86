//! Tables of powers, and the exponentiations that they speed up.

use zeroize::Zeroize;

use super::chains::Chains;
use super::kernel::LANES;
use super::limbs::Limb;
use super::residues::Residues;
use super::ring::Ring;
use crate::bits::field;

/// For each of several bases, its powers from the zeroth up to some highest one.
#[derive(Zeroize)]
pub(crate) struct Powers {
    table: Residues,
    /// Where each base's powers start in the table, and where the last one's end.
    starts: Vec<usize>,
}

impl Powers {
    /// `bases` holds each base with its highest exponent, which is at least 1.
    pub(crate) fn new(ring: &Ring, bases: &[(&[Limb], usize)]) -> Self {
        let mut starts = vec![0];
        let mut end = 0;
        for (_, highest) in bases {
            end += highest + 1;
            starts.push(end);
        }
        let mut table = Residues::zeros(ring.width(), end);
        for ((base, _), &start) in bases.iter().zip(&starts) {
            table[start].copy_from_slice(ring.one());
            table[start + 1].copy_from_slice(base);
        }
        // Each round doubles the known part of every table, with products that do not depend on one
        // another.
        let mut known = 1;
        loop {
            let mut targets = Vec::new();
            let mut pairs = Vec::new();
            for (&(_, highest), &start) in bases.iter().zip(&starts) {
                for exponent in known + 1..=highest.min(2 * known) {
                    targets.push(start + exponent);
                    pairs.push((&table[start + known], &table[start + exponent - known]));
                }
            }
            if targets.is_empty() {
                break;
            }
            let products = ring.products(pairs);
            for (target, power) in targets.into_iter().zip(products.iter()) {
                table[target].copy_from_slice(power);
            }
            known *= 2;
        }
        Self { table, starts }
    }

    pub(crate) fn get_vartime(&self, base: usize, exponent: usize) -> &[Limb] {
        &self.all(base)[exponent * self.table.width..][..self.table.width]
    }

    fn all(&self, base: usize) -> &[Limb] {
        self.table.span(self.starts[base]..self.starts[base + 1])
    }
}

/// Raises one base to many exponents with no squarings: one multiplication for each window of an
/// exponent.
#[derive(Zeroize)]
pub(crate) struct FixedBase {
    /// Base `i` is `base^(2^(i·window))`.
    powers: Powers,
    window: u32,
    windows: usize,
}

impl FixedBase {
    pub(crate) fn new(ring: &Ring, base: &[Limb], exponent_bits: u32, window: u32) -> Self {
        let mut multiplier = ring.multiplier();
        let windows = exponent_bits.div_ceil(window) as usize;
        let mut steps = Residues::with_capacity(ring.width(), windows);
        let mut step = base.to_vec();
        for _ in 0..windows {
            steps.push(&step);
            for _ in 0..window {
                let square = multiplier.multiply(&[(&step, &step)]);
                step.copy_from_slice(square);
            }
        }
        let bases: Vec<_> = steps.iter().map(|step| (step, (1 << window) - 1)).collect();
        Self {
            powers: Powers::new(ring, &bases),
            window,
            windows,
        }
    }

    fn digit(&self, exponent: &[u8], at: usize) -> usize {
        field(exponent, at * self.window as usize, self.window) as usize
    }

    /// Multiplies the open chain by the base to a little-endian `exponent`. Which entries it reads
    /// depends on the exponent, so this is for values that are used once.
    pub(crate) fn push_power_vartime<'a>(&'a self, exponent: &[u8], chains: &mut Chains<'a>) {
        assert!(
            exponent.len() <= (self.windows * self.window as usize).div_ceil(8),
            "the exponent is longer than the table"
        );
        for at in 0..self.windows {
            let digit = self.digit(exponent, at);
            if digit != 0 {
                chains.push(self.powers.get_vartime(at, digit), 0);
            }
        }
    }

    /// Multiplies each value by the base to its own exponent of `size` bytes, in constant time.
    pub(crate) fn multiply_by_powers(
        &self,
        ring: &Ring,
        values: &mut Residues,
        exponents: &[u8],
        size: usize,
    ) {
        let mut multiplier = ring.multiplier();
        let width = ring.width();
        assert_eq!(
            exponents.len(),
            values.len() * size,
            "each value has an exponent"
        );
        let mut factors = Residues::zeros(width, LANES);
        // Window by window, so that the table being scanned stays in the cache.
        for at in 0..self.windows {
            for (group, exponents) in values
                .limbs
                .chunks_mut(LANES * width)
                .zip(exponents.chunks(LANES * size))
            {
                // In the last group, spare lanes repeat earlier ones.
                let lanes = group.len() / width;
                let digit =
                    |lane: usize| self.digit(&exponents[lane % lanes * size..][..size], at) as u8;
                multiplier.select::<LANES>(
                    self.powers.all(at),
                    std::array::from_fn(digit),
                    &mut factors.limbs,
                );
                let pairs: [_; LANES] = std::array::from_fn(|lane| {
                    (&group[lane % lanes * width..][..width], &factors[lane])
                });
                let products = multiplier.multiply(&pairs[..lanes]);
                group.copy_from_slice(products);
            }
        }
    }
}

impl Ring {
    /// Raises every base to one secret little-endian exponent, in constant time.
    pub(crate) fn power(&self, bases: &Residues, exponent: &[u8]) -> Residues {
        const WINDOW: u32 = 4;
        let mut multiplier = self.multiplier();
        let width = self.width();
        let mut results = Residues::with_capacity(width, bases.len());
        let mut factors = Residues::zeros(width, LANES);
        for group in bases.limbs.chunks(LANES * width) {
            let bases: Vec<_> = group
                .chunks(width)
                .map(|base| (base, (1 << WINDOW) - 1))
                .collect();
            let powers = Powers::new(self, &bases);
            let lanes = bases.len();
            let mut partial = Residues {
                width,
                limbs: self.one().repeat(LANES),
            };
            for at in (0..exponent.len() * 8).step_by(WINDOW as usize).rev() {
                for (lane, factor) in factors.iter_mut().take(lanes).enumerate() {
                    multiplier.select(
                        powers.all(lane),
                        [field(exponent, at, WINDOW) as u8],
                        factor,
                    );
                }
                // Square once for each bit of the window, and then multiply by the selected power.
                let values: [_; LANES] = std::array::from_fn(|lane| &partial[lane]);
                let squares = multiplier.square_repeatedly(&values[..lanes], WINDOW);
                partial.limbs[..squares.len()].copy_from_slice(squares);
                let pairs: [_; LANES] =
                    std::array::from_fn(|lane| (&partial[lane], &factors[lane]));
                let products = multiplier.multiply(&pairs[..lanes]);
                partial.limbs[..products.len()].copy_from_slice(products);
            }
            results.push(partial.span(0..lanes));
        }
        results
    }
}
