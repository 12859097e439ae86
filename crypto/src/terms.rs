//! Encrypted sums that are not yet added up.

use std::ops::Range;

use crate::Ciphertexts;

/// Where a term belongs: it adds `plaintext·2^shift` to sum number `target`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    /// The sum's position in its list.
    pub target: u32,
    /// The power of two that the term is multiplied by.
    pub shift: u32,
}

/// A list of sums, each given as shifted ciphertexts, in order of their targets.
///
/// A shift costs squarings, and packing squares anyway. So the stages before it leave their shifts undone, and
/// [`Packing::mask`](crate::Packing::mask) gets them all for nothing.
#[derive(Clone)]
pub struct Terms {
    /// One place for each ciphertext.
    pub places: Vec<Place>,
    /// The ciphertexts.
    pub values: Ciphertexts,
}

impl Terms {
    /// Each ciphertext as a sum of its own.
    pub fn whole(values: Ciphertexts) -> Self {
        Self {
            places: (0..values.len() as u32)
                .map(|target| Place { target, shift: 0 })
                .collect(),
            values,
        }
    }

    /// The positions of the terms of some sums.
    pub(crate) fn span(&self, targets: &Range<usize>) -> Range<usize> {
        let first = |target: usize| {
            self.places
                .partition_point(|place| (place.target as usize) < target)
        };
        first(targets.start)..first(targets.end)
    }

    /// Some of the sums, numbered from zero.
    #[must_use]
    pub fn slice(&self, targets: Range<usize>) -> Self {
        let span = self.span(&targets);
        let renumber = |place: &Place| Place {
            target: place.target - targets.start as u32,
            ..*place
        };
        Self {
            places: self.places[span.clone()].iter().map(renumber).collect(),
            values: self.values.pick(span),
        }
    }
}
