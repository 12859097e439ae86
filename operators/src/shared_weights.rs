//! A shard's weights in Algorithm 1: additive shares, of this party's columns and of the peer's.

use caesar_crypto::{Party, RingShares};
use serde::{Deserialize, Serialize};

use crate::Chunk;

/// Whose columns.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    /// This party's.
    Own,
    /// The peer's.
    Peer,
}

/// The blocks of columns that one worker has. Its lists of shares hold them end to end, in this order.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Blocks {
    /// This party's columns.
    pub own: Vec<Chunk>,
    /// The peer's columns.
    pub peer: Vec<Chunk>,
}

impl Blocks {
    /// One side's blocks, each with its positions in the worker's list.
    pub fn spans(&self, side: Side) -> impl Iterator<Item = (Chunk, std::ops::Range<usize>)> {
        let blocks = if side == Side::Own {
            &self.own
        } else {
            &self.peer
        };
        blocks.iter().scan(0, |end, &block| {
            *end += block.size();
            Some((block, *end - block.size()..*end))
        })
    }
}

/// A change to a worker's shares.
pub enum Change {
    /// Adds to one block.
    Add(Side, Chunk, RingShares),
    /// Adds to this party's columns at the given positions.
    AddAt(Vec<u32>, Vec<u128>),
    /// Replaces one block with these shares divided by `2^shift`.
    Replace(Side, Chunk, RingShares, u32),
}

/// One worker's shares modulo 2^128.
#[derive(Clone, Default)]
pub struct SharedWeights {
    /// Which columns they are.
    pub blocks: Blocks,
    /// The shares of this party's weights.
    pub own: Vec<u128>,
    /// The shares of the peer's weights.
    pub peer: Vec<u128>,
}

impl SharedWeights {
    /// Applies one change. Changes of the same step commute.
    pub fn apply(&mut self, party: Party, change: Change) {
        match change {
            Change::Add(side, block, shares) => {
                self.block(side, block)
                    .iter_mut()
                    .zip(shares.values())
                    .for_each(|(share, add)| *share = share.wrapping_add(*add));
            }
            Change::AddAt(positions, shares) => {
                for (at, add) in positions.into_iter().zip(shares) {
                    self.own[at as usize] = self.own[at as usize].wrapping_add(add);
                }
            }
            Change::Replace(side, block, shares, shift) => {
                let shares = shares
                    .into_integers()
                    .rescale(party, 1, shift)
                    .into_ring(128);
                self.block(side, block).copy_from_slice(shares.values());
            }
        }
    }

    fn block(&mut self, side: Side, block: Chunk) -> &mut [u128] {
        let (_, span) = self
            .blocks
            .spans(side)
            .find(|(own, _)| *own == block)
            .expect("a block's changes come to its worker");
        &mut (if side == Side::Own {
            &mut self.own
        } else {
            &mut self.peer
        })[span]
    }
}
