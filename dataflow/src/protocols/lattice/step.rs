//! One step's orders to the workers, and their answers.

use std::ops::Range;
use std::sync::Arc;

use caesar_crypto::RingShares;
use caesar_crypto::lattice::{DenseMatrix, PrimeShares};
use caesar_crypto::scale::{GradientSum, ProductResidual};
use caesar_operators::{Chunk, ChunkTargets, Grid, Tile};

use super::forward::{ForwardProduct, of_worker};
use super::graph::{Answer, LatticeGraph, PenaltyOrder, RowsOrder, StepOrder};
use super::layout::Layout;
use super::momentum::{Lookahead, as_input};
use super::rows::WhitenedRows;
use crate::diagnostics::Error;
use crate::optimiser::RowWeights;
use crate::protocols::common::ByOwner;
use crate::runtime::Runtime;

/// This party's data, in the form in which steps are cut from it.
pub(super) struct StepData<'a> {
    pub(super) layout: Layout,
    pub(super) rows: WhitenedRows,
    /// Empty for A.
    pub(super) labels: &'a [bool],
    pub(super) row_weights: &'a RowWeights,
    /// See [`penalty_cells`].
    pub(super) penalty: Vec<Arc<DenseMatrix>>,
    pub(super) residual_bits: u32,
    /// Fractional bits of what the penalty's rows are multiplied by.
    pub(super) offset_bits: u32,
}

/// A step that the workers have been given.
pub(super) struct PendingStep {
    /// The batch.
    rows: Vec<u32>,
    answers: usize,
}

/// The rows that stand for the penalty, in each of this party's chunks of columns. They make a
/// diagonal matrix, which gives minus the penalty's gradient for a batch when it is multiplied by
/// weights in place of residuals.
pub(super) fn penalty_cells(
    layout: &Layout,
    penalties: &[f64],
    batch_rows: f64,
    residual_bits: u32,
    offset_bits: u32,
) -> Vec<Arc<DenseMatrix>> {
    // The product takes its input to have a residual's fractional bits.
    let rescaling = 2f64.powi(residual_bits as i32 - offset_bits as i32);
    let in_columns = |chunk: &Chunk| {
        let mut cells = DenseMatrix::with_capacity(penalties.len(), chunk.size());
        for (row, penalty) in penalties.iter().enumerate() {
            let diagonal = -penalty * batch_rows * rescaling;
            let cell = |column| if column == row { diagonal } else { 0.0 };
            cells.push_row(&Vec::from_iter(chunk.range().map(cell)));
        }
        Arc::new(cells)
    };
    layout.column_chunks.own.iter().map(in_columns).collect()
}

impl StepData<'_> {
    /// Has the workers find the change in the gradient of a `batch` at `ahead`. `residuals` has
    /// every row's from the epoch before.
    pub(super) fn submit(
        &self,
        runtime: Runtime,
        batch: &[u32],
        ahead: &Lookahead,
        residuals: &PrimeShares<ProductResidual>,
    ) -> PendingStep {
        let party = runtime.peer.own_party();
        let forward = ForwardProduct::new(party, &self.layout, &self.rows, batch, &ahead.weights);
        let grids = &forward.grids;
        let offsets = as_input(&ahead.offsets, party, self.offset_bits);
        let penalty = |grid: &Grid, columns: &Range<usize>| PenaltyOrder {
            rows: self.layout.penalty_rows(grid),
            offsets: offsets.slice(columns.clone()),
        };
        let penalties = ByOwner {
            own: penalty(&grids.own, &self.layout.columns.own),
            peer: penalty(&grids.peer, &self.layout.columns.peer),
        };

        let order = |worker| Arc::new(self.order(worker as u32, &forward, &penalties, residuals));
        let orders = runtime.each_worker().map(order);
        runtime.workers.request::<LatticeGraph>(orders);
        PendingStep {
            rows: batch.to_vec(),
            answers: grids.own.rows.len() + grids.own.columns.len() + grids.peer.columns.len(),
        }
    }

    fn order(
        &self,
        worker: u32,
        forward: &ForwardProduct,
        penalties: &ByOwner<PenaltyOrder>,
        residuals: &PrimeShares<ProductResidual>,
    ) -> StepOrder {
        let penalty_tile = |columns: Chunk| Tile {
            rows: penalties.own.rows,
            columns,
            cells: self.penalty[columns.index as usize].clone(),
        };
        let columns = of_worker(&forward.grids.own.columns, worker);
        let of_rows = |(chunk, rows)| (chunk, self.rows_order(rows, residuals));
        StepOrder {
            forward: forward.order(worker),
            penalties: penalties.clone(),
            penalty_tiles: columns.map(penalty_tile).collect(),
            rows: forward.rows_of(worker).map(of_rows).collect(),
            residual_bits: self.residual_bits,
        }
    }

    fn rows_order(&self, rows: &[u32], residuals: &PrimeShares<ProductResidual>) -> RowsOrder {
        let labels = rows.iter().filter_map(|&row| self.labels.get(row as usize));
        RowsOrder {
            targets: ChunkTargets {
                labels: labels.copied().collect(),
                weights: self.row_weights.pick(rows),
            },
            earlier: residuals.pick(rows),
        }
    }

    /// Waits for a `step`. Returns the change in the gradient, and puts the batch's new residuals
    /// among the `residuals`, if those are kept.
    pub(super) fn collect(
        &self,
        runtime: Runtime,
        step: PendingStep,
        mut residuals: Option<&mut PrimeShares<ProductResidual>>,
    ) -> Result<RingShares<GradientSum>, Error> {
        let ByOwner { own, peer } = &self.layout.columns;
        let mut change = RingShares::zeros(self.layout.width());
        for answer in runtime.workers.answers::<LatticeGraph>(step.answers)? {
            let positions = |first: usize, chunk: Chunk| chunk.range().map(move |at| first + at);
            match answer {
                Answer::Residuals(chunk, shares) => match &mut residuals {
                    Some(residuals) => residuals.place(&step.rows[chunk.range()], &shares),
                    None => Ok(()),
                },
                Answer::OwnChange(chunk, shares) => {
                    change.place(positions(own.start, chunk), &shares)
                }
                Answer::PeerChange(chunk, shares) => {
                    change.place(positions(peer.start, chunk), &shares)
                }
            }?;
        }
        Ok(change)
    }
}
