//! A small symmetric matrix in shares, and its products with one party's plain matrices.
//!
//! Inverting a matrix magnifies its errors, so these products need about 55 bits, and one lattice
//! product gives under 30. Two devices make up for that.
//!
//! - The plain matrix is cut into three *limbs* of a few bits each, which are multiplied side by side.
//! - The shared matrix is multiplied twice. Its top bits give a coarse result. With all of its bits
//!   the result wraps round the prime many times, but differs from the coarse one by little. So that
//!   difference can be lifted.
//!
//! Every entry of a result must be within ±1. That holds if the shared matrix has no eigenvalue beyond
//! ±1, and the plain one has no column longer than 1.

use std::ops::Range;

use caesar_crypto::lattice::{BlockShape, CELL_BITS, DenseMatrix, lifting};
use caesar_crypto::scale::MatrixEntry;
use caesar_crypto::{Party, RingShares, from_fixed, to_fixed};
use rand::RngExt;
use rand_distr::StandardNormal;

use super::products::{Entries, Factors, lift, multiply};
use crate::diagnostics::Error;
use crate::protocols::Recipients;
use crate::protocols::common::{ByOwner, open_weights};
use crate::runtime::Runtime;

/// The fractional bits of the plain matrix that each limb adds. A column of the first is at most 2^14
/// long. So is one of the others, whose cells are within ±2^8.
const LIMB_BITS: [u32; 3] = [14, 9, 9];
const _: () =
    assert!(BlockShape::MOST_VECTORS << (2 * (LIMB_BITS[1] - 1)) <= 1 << (2 * LIMB_BITS[0]));

/// The fractional bits of the shared matrix in the coarse product. One is left to spare.
const COARSE_BITS: u32 = lifting::VALUE_BITS - LIMB_BITS[0] - 1;
/// The fine product has so many more. The coarse one's noise has a deviation of `3.24·2^14` times the
/// root of a block's width, which is at most 128. So 28 deviations can still be lifted.
const FINER_BITS: u32 = 24;
pub(super) const FRACTION_BITS: u32 = COARSE_BITS + FINER_BITS;

pub(super) type Shares = RingShares<MatrixEntry>;

/// A matrix that one party has in the clear. The other knows only its size.
pub(super) struct Plain {
    rows: usize,
    columns: usize,
    /// Row by row, for its owner.
    entries: Option<Vec<f64>>,
}

impl Plain {
    pub(super) fn square(size: usize, entries: Option<&[f64]>) -> Self {
        Self {
            rows: size,
            columns: size,
            entries: entries.map(Vec::from),
        }
    }

    /// Its owner gives the `first` of its columns, and the rest are zero.
    pub(super) fn of_columns(rows: usize, columns: usize, first: Option<&[Vec<f64>]>) -> Self {
        let entries = first.map(|first| {
            assert!(first.len() <= columns, "there is room for every column");
            let entry = |at: usize| {
                first
                    .get(at % columns)
                    .map_or(0.0, |column| column[at / columns])
            };
            (0..rows * columns).map(entry).collect()
        });
        Self {
            rows,
            columns,
            entries,
        }
    }

    pub(super) fn transposed(&self) -> Self {
        let reorder = |entries: &Vec<f64>| {
            let order = transposition(self.rows, self.columns);
            order.map(|at| entries[at]).collect()
        };
        Self {
            rows: self.columns,
            columns: self.rows,
            entries: self.entries.as_ref().map(reorder),
        }
    }

    /// For its owner, the limbs side by side, with each cell a whole number.
    fn limbs(&self) -> DenseMatrix {
        let mut limbs = DenseMatrix::new(LIMB_BITS.len() * self.columns);
        for row in self.entries.iter().flat_map(|all| all.chunks(self.columns)) {
            let mut rests = row.to_vec();
            let mut cells = Vec::with_capacity(limbs.columns());
            for bits in LIMB_BITS {
                for rest in &mut rests {
                    let shifted = *rest * f64::from(1 << bits);
                    *rest = shifted - shifted.round();
                    cells.push(shifted.round() / f64::from(1 << CELL_BITS));
                }
            }
            limbs.push_row(&cells);
        }
        limbs
    }
}

/// Where each entry of a matrix's transpose lies in the matrix, if both are listed row by row.
pub(super) fn transposition(rows: usize, columns: usize) -> impl Iterator<Item = usize> {
    (0..rows * columns).map(move |at| at % rows * columns + at / rows)
}

/// This party's shares of a symmetric matrix, row by row, with [`FRACTION_BITS`].
pub(super) struct SharedMatrix {
    pub(super) size: usize,
    pub(super) shares: Shares,
}

impl SharedMatrix {
    /// Shares of a matrix whose `entries` only one party has.
    pub(super) fn of_one_party(size: usize, entries: Option<&[f64]>) -> Self {
        let shares = match entries {
            Some(entries) => to_shares(entries.iter().copied()),
            None => Shares::zeros(size * size),
        };
        Self { size, shares }
    }

    /// Adds some `values` that only this party has to the diagonal, from its entry `first` on.
    pub(super) fn add_to_diagonal(&mut self, first: usize, values: &[f64]) -> Result<(), Error> {
        let size = self.size;
        let places = (first..first + values.len()).map(|at| at * size + at);
        let addends = to_shares(values.iter().copied());
        let sums = self.shares.pick(places.clone()).add(&addends)?;
        Ok(self.shares.place(places, &sums)?)
    }

    /// Where some rows meet the columns with the same `numbers`.
    pub(super) fn block(&self, numbers: Range<usize>) -> Self {
        let in_row = |row: usize| numbers.clone().map(move |column| row * self.size + column);
        Self {
            size: numbers.len(),
            shares: self.shares.pick(numbers.clone().flat_map(in_row)),
        }
    }

    pub(super) fn diagonal(&self) -> Shares {
        self.shares
            .pick((0..self.size).map(|at| at * self.size + at))
    }

    /// Shares of `Mᵀ·S·M`, where `S` is this matrix and `M` is the `plain` one.
    pub(super) fn congruence(&self, runtime: Runtime, plain: &Plain) -> Result<Self, Error> {
        let limbs = plain.limbs();
        let left = transposed_times(runtime, plain, &limbs, &self.shares)?;
        // `S` is symmetric, so the transpose of `Mᵀ·S` is `S·M`.
        let right = left.pick(transposition(plain.columns, self.size));
        Ok(Self {
            size: plain.columns,
            shares: transposed_times(runtime, plain, &limbs, &right)?,
        })
    }

    /// Gives B the matrix, after A has added noise with this `deviation` to each entry. Only one of
    /// two entries that mirror each other is opened.
    pub(super) fn open_to_b(
        &self,
        runtime: Runtime,
        deviation: f64,
    ) -> Result<Option<Vec<f64>>, Error> {
        let size = self.size;
        let up_to_diagonal = |row: usize| row * size..=row * size + row;
        let lower = self.shares.pick((0..size).flat_map(up_to_diagonal));
        let mut shares = ByOwner::default();
        match runtime.peer.own_party() {
            Party::A => shares.peer = blurred(&lower, deviation)?,
            Party::B => shares.own = lower,
        }
        let opened = open_weights(
            runtime.peer,
            Recipients::LabelParty,
            &shares.own,
            &shares.peer,
        )?;
        Ok(opened.map(to_reals).map(|lower| {
            let entry = |at: usize| {
                let row = (at / size).max(at % size);
                let column = (at / size).min(at % size);
                lower[row * (row + 1) / 2 + column]
            };
            (0..size * size).map(entry).collect()
        }))
    }
}

/// Shares of `Mᵀ·S`, where `M` is the `plain` matrix with its `limbs`, and `S` has these `shares`.
fn transposed_times(
    runtime: Runtime,
    plain: &Plain,
    limbs: &DenseMatrix,
    shares: &Shares,
) -> Result<Shares, Error> {
    let party = runtime.peer.own_party();
    let in_prime = |shares: &Shares, bits: u32| {
        Entries::from_integers(&shares.clone().into_integers(), party, FRACTION_BITS, bits)
    };
    let product = |bits| times_limbs(runtime, plain, limbs, &in_prime(shares, bits));

    let coarse = lift(runtime, &product(COARSE_BITS)?)?;
    let estimate = Shares::new(coarse.values().iter().map(|share| share << FINER_BITS));
    let error = product(FRACTION_BITS)?.subtract(&in_prime(&estimate, FRACTION_BITS))?;
    let of_limbs = estimate.add(&lift(runtime, &error)?)?;

    let entries = of_limbs.len() / LIMB_BITS.len();
    let mut sum = Shares::zeros(entries);
    let mut shift = 0;
    for (limb, bits) in LIMB_BITS.into_iter().enumerate() {
        shift += bits;
        let of_limb = of_limbs.pick(limb * entries..(limb + 1) * entries);
        sum = sum.add(&of_limb.truncate(party, shift))?;
    }
    Ok(sum)
}

/// One lattice product, in which only the owner of the `plain` matrix has cells.
fn times_limbs(
    runtime: Runtime,
    plain: &Plain,
    limbs: &DenseMatrix,
    shares: &Entries,
) -> Result<Entries, Error> {
    let with_columns = |has_any: bool| Factors {
        columns: if has_any { limbs.columns() } else { 0 },
        vectors: shares.len() / plain.rows,
        shares,
    };
    let is_owner = plain.entries.is_some();
    let factors = ByOwner {
        own: with_columns(is_owner),
        peer: with_columns(!is_owner),
    };
    let ByOwner { own, peer } =
        multiply(runtime, factors, &|rows, columns| limbs.cut(rows, columns))?;
    Ok(if is_owner { own } else { peer })
}

/// The same `shares` with secret noise of this `deviation` on each.
pub(super) fn blurred(shares: &Shares, deviation: f64) -> Result<Shares, Error> {
    let draws = rand::rng().sample_iter::<f64, _>(StandardNormal);
    let noise = to_shares(draws.take(shares.len()).map(|draw| draw * deviation));
    Ok(shares.add(&noise)?)
}

fn to_shares(entries: impl Iterator<Item = f64>) -> Shares {
    Shares::new(entries.map(|entry| to_fixed(entry, FRACTION_BITS) as u128))
}

pub(super) fn to_reals(opened: Vec<i128>) -> Vec<f64> {
    let to_real = |entry| from_fixed(entry, FRACTION_BITS);
    opened.into_iter().map(to_real).collect()
}
