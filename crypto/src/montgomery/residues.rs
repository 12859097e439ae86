//! A list of residues in one allocation.

use std::ops::{Index, IndexMut, Range};

use zeroize::Zeroize;

use super::limbs::Limb;

/// Residues of one [`Ring`](super::Ring), in Montgomery form.
#[derive(Clone, Zeroize)]
pub(crate) struct Residues {
    pub(crate) width: usize,
    pub(crate) limbs: Vec<Limb>,
}

impl Residues {
    pub(crate) fn with_capacity(width: usize, count: usize) -> Self {
        Self {
            width,
            limbs: Vec::with_capacity(width * count),
        }
    }

    pub(super) fn zeros(width: usize, count: usize) -> Self {
        Self {
            width,
            limbs: vec![0; width * count],
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.limbs.len() / self.width
    }

    pub(crate) fn iter(&self) -> std::slice::ChunksExact<'_, Limb> {
        self.limbs.chunks_exact(self.width)
    }

    pub(super) fn iter_mut(&mut self) -> std::slice::ChunksExactMut<'_, Limb> {
        self.limbs.chunks_exact_mut(self.width)
    }

    /// Appends one or more whole residues.
    pub(crate) fn push(&mut self, limbs: &[Limb]) {
        self.limbs.extend_from_slice(limbs);
    }

    pub(crate) fn span(&self, range: Range<usize>) -> &[Limb] {
        &self.limbs[range.start * self.width..range.end * self.width]
    }
}

impl Index<usize> for Residues {
    type Output = [Limb];

    fn index(&self, index: usize) -> &[Limb] {
        self.span(index..index + 1)
    }
}

impl IndexMut<usize> for Residues {
    fn index_mut(&mut self, index: usize) -> &mut [Limb] {
        &mut self.limbs[index * self.width..][..self.width]
    }
}
