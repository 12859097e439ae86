//! Shares modulo the ring's prime, which is what a product takes and gives.

use std::marker::PhantomData;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::ring::{MODULUS_BITS, modular};
use crate::scale::{FixedRing, Logit, ProductLogit, Scale, TruncatesTo};
use crate::{IntegerShares, Mismatch, Party, RingShares};

/// One party's shares of a list of numbers, modulo `q`. `S` says what the numbers are: see
/// [`scale`](crate::scale).
///
/// Unlike [`RingShares`], these have no method that opens them: see [the trap](super#the-trap).
#[derive(Clone, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct PrimeShares<S> {
    residues: Vec<u64>,
    scale: PhantomData<S>,
}

impl<S: Scale> PrimeShares<S> {
    /// Reduces `values` modulo `q`. The caller vouches that they have the scale of `S`.
    pub fn new(values: impl IntoIterator<Item = i128>) -> Self {
        Self::of_residues(values.into_iter().map(modular::reduce_wide))
    }

    /// `count` shares that are all zero.
    pub fn zeros(count: usize) -> Self {
        Self::of_residues(std::iter::repeat_n(0, count))
    }

    /// Several lists end to end.
    pub fn concat<'a>(lists: impl IntoIterator<Item = &'a Self>) -> Self {
        Self::of_residues(lists.into_iter().flat_map(Self::residues).copied())
    }

    /// Shares of the same numbers as `integers`, which have `from_bits` fractional bits, with
    /// `to_bits` instead.
    pub fn from_integers<T: TruncatesTo<S>>(
        integers: &IntegerShares<T>,
        party: Party,
        from_bits: u32,
        to_bits: u32,
    ) -> Self {
        let truncated: IntegerShares<S> =
            integers.truncate(party, from_bits.saturating_sub(to_bits));
        let added_bits = to_bits.saturating_sub(from_bits);
        assert!(
            added_bits == 0 || integers.bound_bits() + added_bits < i128::BITS - 1,
            "these shares leave no room to be shifted"
        );
        Self::new(truncated.values().iter().map(|value| value << added_bits))
    }

    pub(super) fn of_residues(residues: impl IntoIterator<Item = u64>) -> Self {
        Self {
            residues: residues.into_iter().collect(),
            scale: PhantomData,
        }
    }

    /// The shares, each below `q`.
    pub fn residues(&self) -> &[u64] {
        &self.residues
    }

    /// How many shares there are.
    pub fn len(&self) -> usize {
        self.residues.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.residues.is_empty()
    }

    /// Shares of the sums, pair by pair.
    pub fn add(&self, other: &Self) -> Result<Self, Mismatch> {
        self.combine(other, modular::add)
    }

    /// Shares of the differences, pair by pair.
    pub fn subtract(&self, other: &Self) -> Result<Self, Mismatch> {
        self.combine(other, modular::subtract)
    }

    fn combine(&self, other: &Self, operation: fn(u64, u64) -> u64) -> Result<Self, Mismatch> {
        Mismatch::check_lengths(self.len(), other.len())?;
        let pairs = self.residues.iter().zip(&other.residues);
        let results = pairs.map(|(&left, &right)| operation(left, right));
        Ok(Self::of_residues(results))
    }

    /// A copy of a run of the shares. It panics if that goes past the end, as indexing does.
    pub fn slice(&self, range: Range<usize>) -> Self {
        Self::of_residues(self.residues[range].iter().copied())
    }

    /// A copy of the shares at `positions`. It panics if one is past the end.
    pub fn pick(&self, positions: &[u32]) -> Self {
        Self::of_residues(positions.iter().map(|&at| self.residues[at as usize]))
    }

    /// Replaces the shares at `positions` with `shares`.
    pub fn place(&mut self, positions: &[u32], shares: &Self) -> Result<(), Mismatch> {
        Mismatch::check_lengths(positions.len(), shares.len())?;
        for (&position, &share) in positions.iter().zip(&shares.residues) {
            Mismatch::check_position(position as usize, self.len())?;
            self.residues[position as usize] = share;
        }
        Ok(())
    }
}

impl PrimeShares<ProductLogit> {
    /// Shares of the same logits in the sigmoid's ring, to within one unit.
    ///
    /// Each share is rounded to its top 21 bits. If the two have wrapped round `q`, those add up to
    /// `q / 2^29` too much. That is within 2^-15 of 2^21, and so is nothing in the sigmoid's ring.
    pub fn into_logits(self) -> RingShares<Logit> {
        const DROPPED_BITS: u32 = MODULUS_BITS - Logit::RING_BITS;
        let round = |residue: u64| u128::from((residue + (1 << DROPPED_BITS) / 2) >> DROPPED_BITS);
        RingShares::new(self.residues.into_iter().map(round))
    }
}
