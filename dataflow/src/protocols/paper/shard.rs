//! A shard's weights in Algorithm 1: additive shares, of this party's columns and of the peer's.

use std::ops::Range;

use caesar_crypto::scale::Weight;
use caesar_crypto::{Mismatch, RingShares};
use caesar_operators::Chunk;
use serde::{Deserialize, Serialize};

/// Whose columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ColumnOwner {
    /// This party's.
    Own,
    /// The peer's.
    Peer,
}

/// The blocks of columns that one worker has. Its lists of shares hold them end to end, in this
/// order.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct ColumnBlocks {
    /// This party's columns.
    pub(super) own: Vec<Chunk>,
    /// The peer's columns.
    pub(super) peer: Vec<Chunk>,
}

impl ColumnBlocks {
    /// One party's blocks, each with its positions in the worker's list of shares.
    pub(super) fn spans(&self, owner: ColumnOwner) -> Vec<(Chunk, Range<usize>)> {
        let blocks = match owner {
            ColumnOwner::Own => &self.own,
            ColumnOwner::Peer => &self.peer,
        };
        let mut spans = Vec::with_capacity(blocks.len());
        let mut start = 0;
        for &block in blocks {
            spans.push((block, start..start + block.size()));
            start += block.size();
        }
        spans
    }

    fn span(&self, owner: ColumnOwner, block: Chunk) -> Range<usize> {
        let found = self
            .spans(owner)
            .into_iter()
            .find(|(other, _)| *other == block);
        let (_, span) = found.expect("a block's updates come to its worker");
        span
    }
}

/// A change to one worker's shares. Those of the same step can be applied in any order.
pub(super) enum WeightUpdate {
    /// Adds to one block.
    Add {
        /// Whose block it is.
        owner: ColumnOwner,
        /// The block.
        block: Chunk,
        /// One share for each of its columns.
        shares: RingShares<Weight>,
    },
    /// Adds to some of this party's columns.
    AddAt {
        /// The columns' positions in the worker's list. No two are the same.
        positions: Vec<u32>,
        /// One share for each position.
        shares: RingShares<Weight>,
    },
    /// Replaces one block.
    Replace {
        /// Whose block it is.
        owner: ColumnOwner,
        /// The block.
        block: Chunk,
        /// One share for each of its columns.
        shares: RingShares<Weight>,
    },
}

/// One worker's shares of the weights.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct SharedWeights {
    /// Which columns they are.
    pub(super) blocks: ColumnBlocks,
    /// The shares of this party's weights.
    pub(super) own: RingShares<Weight>,
    /// The shares of the peer's weights.
    pub(super) peer: RingShares<Weight>,
}

impl SharedWeights {
    /// Applies one update.
    pub(super) fn apply(&mut self, update: WeightUpdate) -> Result<(), Mismatch> {
        match update {
            WeightUpdate::Add {
                owner,
                block,
                shares,
            } => {
                let span = self.blocks.span(owner, block);
                add_at(self.shares_mut(owner), span, &shares)
            }
            WeightUpdate::AddAt { positions, shares } => {
                let positions = positions.iter().map(|&position| position as usize);
                add_at(&mut self.own, positions, &shares)
            }
            WeightUpdate::Replace {
                owner,
                block,
                shares,
            } => {
                let span = self.blocks.span(owner, block);
                self.shares_mut(owner).place(span, &shares)
            }
        }
    }

    fn shares_mut(&mut self, owner: ColumnOwner) -> &mut RingShares<Weight> {
        match owner {
            ColumnOwner::Own => &mut self.own,
            ColumnOwner::Peer => &mut self.peer,
        }
    }
}

fn add_at(
    weights: &mut RingShares<Weight>,
    positions: impl ExactSizeIterator<Item = usize> + Clone,
    addends: &RingShares<Weight>,
) -> Result<(), Mismatch> {
    let sums = weights.pick(positions.clone()).add(addends)?;
    weights.place(positions, &sums)
}
