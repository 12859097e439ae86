//! The unit in which rows, or columns, are spread over workers and sent to the peer.

use std::ops::Range;

use serde::{Deserialize, Serialize};

/// A run of consecutive rows or columns. Both parties cut alike; which worker has a chunk is each party's own affair.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Chunk {
    /// Its position among the step's chunks.
    pub index: u32,
    /// The first row or column.
    pub start: u32,
    /// How many it has.
    pub count: u32,
    /// The worker that has it.
    pub worker: u32,
}

impl Chunk {
    /// Longer chunks would leave the link idle at the start and end of a step.
    const LONGEST: usize = 288;
    /// Shorter chunks would leave ciphertexts and vector lanes half empty.
    const SHORTEST: usize = 64;

    /// Cuts `count` items evenly, if possible into a multiple of `breadth` chunks, and deals them to `workers`.
    /// `breadth` is public: the larger of the two parties' numbers of workers.
    pub fn split(count: usize, breadth: usize, workers: usize) -> Vec<Self> {
        let chunks = count
            .div_ceil(Self::LONGEST)
            .next_multiple_of(breadth)
            .min(count.div_ceil(Self::SHORTEST));
        let edge = |index: usize| (count * index / chunks) as u32;
        let chunk = |index: usize| Self {
            index: index as u32,
            start: edge(index),
            count: edge(index + 1) - edge(index),
            worker: (index % workers) as u32,
        };
        (0..chunks).map(chunk).collect()
    }

    /// The positions that it covers.
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.start as usize + self.size()
    }

    /// How many it covers.
    pub fn size(self) -> usize {
        self.count as usize
    }
}
