//! Where each party's columns lie in a list of shares, and how its matrix is cut over the workers.
//! Both parties cut alike, from public numbers.

use std::ops::Range;

use caesar_crypto::Party;
use caesar_crypto::lattice::BlockShape;
use caesar_operators::{Chunk, Grid};

use crate::protocols::AnnouncedWidths;
use crate::protocols::common::ByOwner;
use crate::runtime::Runtime;

/// A chunk has about this many rows. Longer ones would leave the link idle at the start and the end
/// of a step, and shorter ones spend more on their messages than on their arithmetic.
const CHUNK_ROWS: usize = 1024;
/// Chunks are made shorter to give every worker one, but not below this. Each has at least one
/// polynomial each way to itself.
const LEAST_CHUNK_ROWS: usize = 256;

pub(super) struct Layout {
    /// Lists of shares have A's announced columns first, and then B's.
    pub(super) columns: ByOwner<Range<usize>>,
    /// Where the intercept lies. It is B's first column.
    pub(super) intercept: usize,
    shapes: ByOwner<BlockShape>,
    /// Each party's columns, counted from its first, as they are dealt to the workers.
    pub(super) column_chunks: ByOwner<Vec<Chunk>>,
    /// How many chunks every batch is cut into.
    row_chunks: usize,
    workers: usize,
}

impl Layout {
    /// For batches of up to so many rows.
    pub(super) fn new(runtime: Runtime, widths: AnnouncedWidths, batch_rows: usize) -> Self {
        let all = widths.own + widths.peer;
        let (intercept, own, peer) = match runtime.peer.own_party() {
            Party::A => (widths.own, 0..widths.own, widths.own..all),
            Party::B => (widths.peer, widths.peer..all, 0..widths.peer),
        };
        let columns = ByOwner { own, peer };

        let breadth = runtime.peer.most_workers();
        let wanted = batch_rows.div_ceil(CHUNK_ROWS).next_multiple_of(breadth);
        let row_chunks = wanted.min(batch_rows.div_ceil(LEAST_CHUNK_ROWS));
        let heights = vec![batch_rows.div_ceil(row_chunks); row_chunks];
        let shapes = columns.map(|columns| BlockShape::cheapest(&heights, columns.len()));
        let workers = runtime.workers.count();
        let deal = |count, shape: BlockShape| Chunk::deal(count, shape.width(), breadth, workers);
        Self {
            column_chunks: ByOwner {
                own: deal(widths.own, shapes.own),
                peer: deal(widths.peer, shapes.peer),
            },
            shapes,
            columns,
            intercept,
            row_chunks,
            workers,
        }
    }

    pub(super) fn widths(&self) -> AnnouncedWidths {
        AnnouncedWidths {
            own: self.columns.own.len(),
            peer: self.columns.peer.len(),
        }
    }

    /// Both parties' columns together.
    pub(super) fn width(&self) -> usize {
        self.columns.own.len() + self.columns.peer.len()
    }

    /// The grids of a batch of so many `rows`. Both have the same chunks of rows, since each row's
    /// two parts of a logit must meet on one worker.
    pub(super) fn grids(&self, rows: usize) -> ByOwner<Grid> {
        let rows = Chunk::deal(rows, 1, self.row_chunks, self.workers);
        let grid = |shape: BlockShape, columns: &[Chunk]| Grid {
            shape,
            finer_reply_bits: 0,
            rows: rows.clone(),
            columns: columns.to_vec(),
        };
        ByOwner {
            own: grid(self.shapes.own, &self.column_chunks.own),
            peer: grid(self.shapes.peer, &self.column_chunks.peer),
        }
    }

    /// The rows that the penalty adds under a `grid` in the backward product: one for each column.
    pub(super) fn penalty_rows(&self, grid: &Grid) -> Chunk {
        let index = grid.rows.len();
        Chunk {
            index: index as u32,
            start: 0,
            count: grid.columns.iter().map(|chunk| chunk.count).sum(),
            worker: (index % self.workers) as u32,
        }
    }
}
