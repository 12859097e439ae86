//! One worker's part of a mini-batch.

use std::sync::Arc;

use caesar_crypto::Packing;
use caesar_crypto::sparse::Matrix;
use caesar_crypto::weighing::RowWeight;
use serde::{Deserialize, Serialize};
use timely::dataflow::operators::vec::Map;

use crate::{Chunk, Chunks, Flow};

/// Fractional bits of [`Targets::rate`].
pub const RATE_FRACTION_BITS: u32 = 16;

/// All the rows of a mini-batch, in the columns of one feature shard that have a non-zero among them.
#[derive(Serialize, Deserialize)]
pub struct Batch {
    /// The features.
    pub matrix: Matrix,
    /// For each of the matrix's columns, the position of its weight in the shard.
    pub columns: Vec<u32>,
    /// For each of the matrix's columns, the power of two that brings its products to the logits' scale.
    pub shifts: Vec<u8>,
    /// How the rows are spread over the workers.
    pub chunks: Vec<Chunk>,
    /// How the logits are packed at this step.
    pub packing: Packing,
    /// What the step learns from. Empty when the rows are only scored.
    pub targets: Targets,
}

impl Batch {
    /// [`columns`](Self::columns), as indices.
    pub fn positions(&self) -> impl Iterator<Item = usize> {
        self.columns.iter().map(|&position| position as usize)
    }
}

/// What turns predictions into a step.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Targets {
    /// B's labels; empty for A.
    pub labels: Vec<bool>,
    /// B's weights for a negative and a positive row, if classes are weighed.
    pub class_weights: [RowWeight; 2],
    /// The step's rate, as a fraction of the run's highest.
    pub rate: u32,
    /// Bits by which decay has lengthened the weights' scale so far.
    pub growth: u32,
}

/// Views of a stream of batches.
pub trait Batches<'scope> {
    /// This worker's chunks of rows, each with something taken from the batch.
    fn rows<T: 'static>(&self, take: impl Fn(&Arc<Batch>) -> T + 'static) -> Chunks<'scope, T>;
}

impl<'scope> Batches<'scope> for Flow<'scope, Arc<Batch>> {
    fn rows<T: 'static>(&self, take: impl Fn(&Arc<Batch>) -> T + 'static) -> Chunks<'scope, T> {
        let worker = self.scope().index() as u32;
        self.clone().flat_map(move |batch| {
            let own = batch.chunks.iter().filter(|chunk| chunk.worker == worker);
            own.map(|&chunk| (chunk, take(&batch))).collect::<Vec<_>>()
        })
    }
}
