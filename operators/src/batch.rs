//! One worker's part of a mini-batch.

use std::sync::Arc;

use caesar_crypto::Packing;
use caesar_crypto::scale::Scale;
use caesar_crypto::sparse::Matrix;
use caesar_crypto::weighing::RowWeight;
use serde::{Deserialize, Serialize};

use crate::{Chunk, Chunks, Flow};

/// All the rows of a mini-batch, in those columns of one feature shard that have a non-zero among
/// them. `S` is what the rows' logits are shared as.
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Batch<S> {
    /// The features.
    pub matrix: Matrix,
    /// For each of the matrix's columns, the position of its weight in the shard. They rise.
    pub columns: Vec<u32>,
    /// For each of the matrix's columns, the power of two that brings its products to the logits'
    /// scale.
    pub shifts: Vec<u8>,
    /// How the rows are spread over the workers.
    pub chunks: Vec<Chunk>,
    /// How the logits are packed at this step.
    pub packing: Packing<S>,
    /// The fractional bits that decays have added to the weights so far. Encrypted residuals get them
    /// too.
    pub growth: u32,
    /// What the step learns from. It is empty when the rows are only scored.
    pub targets: Targets,
}

impl<S> Batch<S> {
    /// [`columns`](Self::columns), as indices.
    pub fn positions(&self) -> impl ExactSizeIterator<Item = usize> {
        self.columns.iter().map(|&position| position as usize)
    }
}

/// What turns predictions into a step.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Targets {
    /// B's label for each row. A's list is empty.
    pub labels: Vec<bool>,
    /// B's weight for each row, if rows are weighed. A's list is empty.
    pub weights: Vec<RowWeight>,
    /// The step's rate as a fraction of the run's first, which is itself in the features' units. It
    /// has [`RATE_FRACTION_BITS`](crate::RATE_FRACTION_BITS).
    pub rate_factor: u32,
}

/// Views of a stream of batches.
///
/// ```
/// use std::sync::Arc;
///
/// use caesar_operators::{Batches, testing};
///
/// let [a, _] = testing::run(|worker| {
///     let batch = Arc::new(worker.batch(400, &[&[1; 400]]));
///     worker.flow(batch).rows(|batch| batch.matrix.nnz())
/// });
/// let chunks: Vec<_> = a.iter().map(|(chunk, cells)| (chunk.range(), *cells)).collect();
/// assert_eq!(chunks, [(0..200, 400), (200..400, 400)]);
/// ```
pub trait Batches<'scope, S> {
    /// This worker's chunks of rows, each with something taken from the batch.
    fn rows<T: 'static>(&self, take: impl Fn(&Arc<Batch<S>>) -> T + 'static) -> Chunks<'scope, T>;
}

impl<'scope, S: Scale> Batches<'scope, S> for Flow<'scope, Arc<Batch<S>>> {
    fn rows<T: 'static>(&self, take: impl Fn(&Arc<Batch<S>>) -> T + 'static) -> Chunks<'scope, T> {
        let worker = self.scope().index() as u32;
        self.clone().flat_map(move |batch| {
            let own = batch.chunks.iter().filter(|chunk| chunk.worker == worker);
            own.map(|&chunk| (chunk, take(&batch))).collect::<Vec<_>>()
        })
    }
}
