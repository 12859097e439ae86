//! Which worker has which of this party's columns, and cutting a batch accordingly.
//!
//! A worker's columns are its *feature shard*. It keeps their weights in a list, and a column's
//! index in that list is its *position*.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use caesar_crypto::Packing;
use caesar_crypto::scale::Scale;
use caesar_crypto::sparse::Matrix;
use caesar_operators::{Batch, Chunk, Targets};

use crate::optimiser::{IntegerRows, Scaling};

/// A worker for each load: the heaviest first, each to whoever has least so far.
pub(crate) fn balance(loads: &[u64], workers: usize) -> Vec<u32> {
    let mut heaviest_first: Vec<usize> = (0..loads.len()).collect();
    heaviest_first.sort_by_key(|&item| Reverse(loads[item]));
    let mut lightest_first: BinaryHeap<_> = (0..workers as u32)
        .map(|worker| Reverse((0, worker)))
        .collect();
    let mut chosen = vec![0; loads.len()];
    for item in heaviest_first {
        let Reverse((total, worker)) = lightest_first.pop().expect("there is a worker");
        chosen[item] = worker;
        lightest_first.push(Reverse((total + loads[item], worker)));
    }
    chosen
}

#[derive(Clone, Copy)]
struct ShardPosition {
    worker: u32,
    position: u32,
}

/// One worker's columns, by position.
#[derive(Clone, Default)]
struct Shard {
    columns: Vec<u32>,
    shifts: Vec<u8>,
}

/// The feature shards of one party.
pub(crate) struct Shards {
    /// By column.
    locations: Vec<ShardPosition>,
    /// By worker.
    shards: Vec<Shard>,
}

/// What every worker's part of a batch has in common.
pub(crate) struct BatchSetup<S> {
    pub(crate) chunks: Vec<Chunk>,
    pub(crate) packing: Packing<S>,
    pub(crate) growth: u32,
    pub(crate) targets: Targets,
}

/// A non-zero in a shard.
#[derive(Clone, Copy)]
struct ShardCell {
    position: u32,
    row: u32,
    value: i32,
}

impl Shards {
    /// Takes a worker for each column. There may be more of those than `scaling` has: padding.
    pub(crate) fn new(
        worker_of_column: impl IntoIterator<Item = u32>,
        workers: usize,
        scaling: &Scaling,
    ) -> Self {
        let mut shards = Self {
            locations: Vec::new(),
            shards: vec![Shard::default(); workers],
        };
        for worker in worker_of_column {
            shards.push(worker, scaling);
        }
        shards
    }

    /// Deals the columns that `scaling` has gained to the workers in turn.
    pub(crate) fn add_columns(&mut self, scaling: &Scaling) {
        for column in self.width()..scaling.width() {
            self.push((column % self.shards.len()) as u32, scaling);
        }
    }

    fn push(&mut self, worker: u32, scaling: &Scaling) {
        let column = self.width();
        let shard = &mut self.shards[worker as usize];
        self.locations.push(ShardPosition {
            worker,
            position: shard.columns.len() as u32,
        });
        shard.columns.push(column as u32);
        shard.shifts.push(if column < scaling.width() {
            scaling.shift(column)
        } else {
            0
        });
    }

    pub(crate) fn width(&self) -> usize {
        self.locations.len()
    }

    /// One worker's columns, in the order of their positions.
    pub(crate) fn columns(&self, worker: usize) -> impl ExactSizeIterator<Item = usize> {
        self.shards[worker]
            .columns
            .iter()
            .map(|&column| column as usize)
    }

    /// One worker's part of a list with a value for each column. Padding gets the default.
    pub(crate) fn select<T: Copy + Default>(&self, worker: usize, by_column: &[T]) -> Vec<T> {
        let value_of = |column: usize| by_column.get(column).copied().unwrap_or_default();
        self.columns(worker).map(value_of).collect()
    }

    /// Each worker's part of a batch of `rows`.
    pub(crate) fn batches<S: Scale>(
        &self,
        rows: &IntegerRows,
        setup: &BatchSetup<S>,
    ) -> Vec<Arc<Batch<S>>> {
        let mut cells_by_worker = vec![Vec::new(); self.shards.len()];
        for cell in &rows.nonzeros {
            let ShardPosition { worker, position } = self.locations[cell.column as usize];
            cells_by_worker[worker as usize].push(ShardCell {
                position,
                row: cell.row,
                value: cell.value,
            });
        }
        let mut batches = Vec::new();
        for (shard, cells) in self.shards.iter().zip(cells_by_worker) {
            let (matrix, positions) = compress(rows.rows, cells);
            batches.push(Arc::new(Batch {
                matrix,
                shifts: positions
                    .iter()
                    .map(|&position| shard.shifts[position as usize])
                    .collect(),
                columns: positions,
                chunks: setup.chunks.clone(),
                packing: setup.packing,
                growth: setup.growth,
                targets: setup.targets.clone(),
            }));
        }
        batches
    }
}

/// A matrix of only those columns that have a cell, and their positions in the shard.
fn compress(rows: usize, mut cells: Vec<ShardCell>) -> (Matrix, Vec<u32>) {
    cells.sort_unstable_by_key(|cell| u64::from(cell.position) << 32 | u64::from(cell.row));
    let mut positions = Vec::new();
    let mut column_starts = vec![0];
    let mut cells_so_far = 0;
    for column in cells.chunk_by(|a, b| a.position == b.position) {
        positions.push(column[0].position);
        cells_so_far += column.len() as u32;
        column_starts.push(cells_so_far);
    }
    let row_indices = cells.iter().map(|cell| cell.row).collect();
    let values = cells.iter().map(|cell| cell.value).collect();
    let matrix = Matrix::new_csc((rows, positions.len()), column_starts, row_indices, values);
    (matrix, positions)
}

#[cfg(test)]
mod tests {
    use super::balance;

    #[test]
    fn skewed_loads_are_balanced() {
        let loads: Vec<u64> = (1..=1000).map(|rank| 100_000 / (rank + 20)).collect();
        let mut totals = [0; 8];
        for (load, worker) in loads.iter().zip(balance(&loads, 8)) {
            totals[worker as usize] += load;
        }
        let spread = totals.iter().max().unwrap() - totals.iter().min().unwrap();
        assert!(spread < totals[0] / 100);
    }
}
