//! Encrypted sums that are not yet added up.

use std::ops::Range;

use crate::{Ciphertexts, Mismatch, PeerKey};

/// Where a ciphertext belongs: its plaintext times `2^shift` is a summand of sum number `target`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Summand {
    /// The sum's position in its list.
    pub target: u32,
    /// The power of two that the plaintext is multiplied by.
    pub shift: u32,
}

/// A list of sums under the key `K`, each given as the ciphertexts that are to be shifted and
/// added.
///
/// Shifting a plaintext by one bit costs a squaring of its ciphertext. Packing has to square
/// anyway, to move each sum into its slot. So the stages before it leave their shifts undone, and
/// [`Packing::mask`](crate::Packing::mask) applies them at no extra cost.
#[derive(Clone)]
pub struct EncryptedSums<K> {
    /// One for each ciphertext, in the order of their targets.
    summands: Vec<Summand>,
    ciphertexts: Ciphertexts<K>,
}

impl EncryptedSums<PeerKey> {
    /// Takes one summand for each ciphertext. They must be in the order of their targets.
    pub fn new(
        summands: Vec<Summand>,
        ciphertexts: Ciphertexts<PeerKey>,
    ) -> Result<Self, Mismatch> {
        Mismatch::check_lengths(summands.len(), ciphertexts.len())?;
        assert!(
            summands.is_sorted_by_key(|summand| summand.target),
            "summands come in the order of their sums"
        );
        Ok(Self {
            summands,
            ciphertexts,
        })
    }

    /// Makes each ciphertext the whole of the sum at its position in `targets`, which must rise.
    pub fn at_targets(
        targets: &[u32],
        ciphertexts: Ciphertexts<PeerKey>,
    ) -> Result<Self, Mismatch> {
        let summands = targets.iter().map(|&target| Summand { target, shift: 0 });
        Self::new(summands.collect(), ciphertexts)
    }

    /// Makes each ciphertext a sum of its own.
    pub fn whole(ciphertexts: Ciphertexts<PeerKey>) -> Self {
        let targets = 0..ciphertexts.len() as u32;
        Self {
            summands: targets.map(|target| Summand { target, shift: 0 }).collect(),
            ciphertexts,
        }
    }

    /// Where each ciphertext belongs.
    pub fn summands(&self) -> &[Summand] {
        &self.summands
    }

    /// The ciphertexts.
    pub fn ciphertexts(&self) -> &Ciphertexts<PeerKey> {
        &self.ciphertexts
    }

    /// The inverse of [`new`](Self::new).
    pub fn into_parts(self) -> (Vec<Summand>, Ciphertexts<PeerKey>) {
        (self.summands, self.ciphertexts)
    }

    /// The positions of the summands of some sums.
    pub(crate) fn span(&self, targets: &Range<usize>) -> Range<usize> {
        let first_of = |target: usize| {
            self.summands
                .partition_point(|summand| (summand.target as usize) < target)
        };
        first_of(targets.start)..first_of(targets.end)
    }

    /// Some of the sums, numbered from zero.
    #[must_use]
    pub fn slice(&self, targets: Range<usize>) -> Self {
        let span = self.span(&targets);
        let renumber = |summand: &Summand| Summand {
            target: summand.target - targets.start as u32,
            shift: summand.shift,
        };
        Self {
            summands: self.summands[span.clone()].iter().map(renumber).collect(),
            ciphertexts: self.ciphertexts.pick(span),
        }
    }
}
