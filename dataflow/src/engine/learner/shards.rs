//! Which worker has which column, and cutting a batch accordingly.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use caesar_crypto::sparse::Matrix;
use caesar_operators::{Chunk, ColumnBlocks};

use crate::optimiser::{Features, Scaling};

/// A column's worker, and the position of its weight there.
#[derive(Clone, Copy)]
struct Home {
    worker: u32,
    position: u32,
}

/// The feature shards of one party.
pub(super) struct Shards {
    homes: Vec<Home>,
    /// For each worker, its columns in the order of their positions.
    pub(super) columns: Vec<Vec<u32>>,
    /// For each worker, its blocks, if the protocol sends columns in blocks.
    pub(super) blocks: Vec<ColumnBlocks>,
}

/// One worker's columns of a batch.
pub(super) struct Slice {
    pub(super) matrix: Matrix,
    pub(super) positions: Vec<u32>,
    pub(super) shifts: Vec<u8>,
}

/// A worker for each load: the heaviest first, each to whoever has least so far.
fn balance(loads: &[u64], workers: usize) -> Vec<u32> {
    let mut heaviest_first: Vec<usize> = (0..loads.len()).collect();
    heaviest_first.sort_by_key(|&at| Reverse(loads[at]));
    let mut totals: BinaryHeap<_> = (0..workers as u32)
        .map(|worker| Reverse((0, worker)))
        .collect();
    let mut chosen = vec![0; loads.len()];
    for at in heaviest_first {
        if let Some(mut lightest) = totals.peek_mut() {
            chosen[at] = lightest.0.1;
            lightest.0.0 += loads[at];
        }
    }
    chosen
}

impl Shards {
    /// Single columns, balanced by their non-zeros.
    pub(super) fn by_column(scaling: &Scaling, workers: usize) -> Self {
        let loads: Vec<u64> = scaling.loads().map(|load| load + 1).collect();
        Self::new(
            balance(&loads, workers),
            vec![ColumnBlocks::default(); workers],
        )
    }

    /// Whole blocks of columns. `fixed_load` is what a column costs whatever it holds, in non-zeros.
    pub(super) fn by_block(
        scaling: &Scaling,
        mut own: Vec<Chunk>,
        peer: Vec<Chunk>,
        fixed_load: u64,
        workers: usize,
    ) -> Self {
        let mut columns = scaling.loads().chain(std::iter::repeat(0));
        let loads: Vec<u64> = own
            .iter()
            .map(|block| {
                columns
                    .by_ref()
                    .take(block.size())
                    .map(|load| load + fixed_load)
                    .sum()
            })
            .collect();
        own.iter_mut()
            .zip(balance(&loads, workers))
            .for_each(|(block, worker)| block.worker = worker);
        let of = |blocks: &[Chunk], worker: usize| {
            blocks
                .iter()
                .copied()
                .filter(|block| block.worker as usize == worker)
                .collect()
        };
        let blocks = (0..workers)
            .map(|worker| ColumnBlocks {
                own: of(&own, worker),
                peer: of(&peer, worker),
            })
            .collect();
        Self::new(
            own.iter()
                .flat_map(|block| block.range().map(|_| block.worker)),
            blocks,
        )
    }

    fn new(workers_of_columns: impl IntoIterator<Item = u32>, blocks: Vec<ColumnBlocks>) -> Self {
        let mut shards = Self {
            homes: Vec::new(),
            columns: vec![Vec::new(); blocks.len()],
            blocks,
        };
        workers_of_columns
            .into_iter()
            .for_each(|worker| shards.push(worker));
        shards
    }

    fn push(&mut self, worker: u32) {
        let columns = &mut self.columns[worker as usize];
        columns.push(self.homes.len() as u32);
        self.homes.push(Home {
            worker,
            position: columns.len() as u32 - 1,
        });
    }

    /// Deals new columns in turn, until there are `width`.
    pub(super) fn grow(&mut self, width: usize) {
        (self.homes.len()..width)
            .for_each(|column| self.push((column % self.columns.len()) as u32));
    }

    pub(super) fn width(&self) -> usize {
        self.homes.len()
    }

    /// Each worker's slice of some rows, and how many of the rows had to be shrunk to fit the bounds.
    pub(super) fn slice(
        &self,
        scaling: &Scaling,
        features: &Features,
        rows: &[u32],
    ) -> (Vec<Slice>, usize) {
        let mut cells = vec![Vec::new(); self.columns.len()];
        let mut shrunk = 0;
        for (at, &row) in (0u32..).zip(rows) {
            shrunk += usize::from(scaling.quantise(features, row as usize, |column, value| {
                let Home { worker, position } = self.homes[column];
                cells[worker as usize].push((u64::from(position) << 32 | u64::from(at), value));
            }));
        }
        let slice = |(mut cells, columns): (Vec<(u64, i32)>, &Vec<u32>)| {
            cells.sort_unstable_by_key(|&(place, _)| place);
            let mut ends = vec![0];
            let mut positions = Vec::new();
            for column in cells.chunk_by(|a, b| a.0 >> 32 == b.0 >> 32) {
                ends.push(ends[positions.len()] + column.len() as u32);
                positions.push((column[0].0 >> 32) as u32);
            }
            let (indices, values) = cells
                .into_iter()
                .map(|(place, value)| (place as u32, value))
                .unzip();
            let shifts = positions
                .iter()
                .map(|&position| scaling.shift(columns[position as usize] as usize))
                .collect();
            Slice {
                matrix: Matrix::new_csc((rows.len(), positions.len()), ends, indices, values),
                positions,
                shifts,
            }
        };
        (
            cells.into_iter().zip(&self.columns).map(slice).collect(),
            shrunk,
        )
    }
}

#[cfg(test)]
mod tests {
    use super::balance;

    #[test]
    fn skewed_loads_are_balanced() {
        let loads: Vec<u64> = (1..=1000).map(|rank| 100_000 / (rank + 20)).collect();
        let workers = balance(&loads, 8);
        let total = |worker| {
            loads
                .iter()
                .zip(&workers)
                .filter(|&(_, &own)| own == worker)
                .map(|(load, _)| load)
                .sum::<u64>()
        };
        let totals: Vec<u64> = (0..8).map(total).collect();
        assert!(totals.iter().max().unwrap() - totals.iter().min().unwrap() < totals[0] / 100);
    }
}
