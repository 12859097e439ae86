//! Summing `v·x·xᵀ` over the training rows, in shares, where `v` is a [`Moment`] of each row.
//! [`caesar_crypto::lattice::gram`] has the idea.
//!
//! The rows go by in *slabs*. Each slab's sum is lifted by itself, so it alone has to fit the
//! lattice's ring, and a long table is summed no less precisely than a short one.

use std::cell::Cell;
use std::ops::Range;
use std::sync::Arc;

use caesar_crypto::lattice::{DenseMatrix, gram};
use caesar_crypto::weighing::{self, Resolution, RowWeight};
use caesar_crypto::{Party, from_fixed};
use caesar_operators::{ChunkTargets, RowWeighting};

use super::factors::{FactorGraph, FactorOrder, Moment};
use super::fixed_point::FixedPoint;
use super::products::{Entries, Factors, lift, multiply};
use super::shared::{FRACTION_BITS, SharedMatrix, Shares, blurred, transposition};
use crate::diagnostics::{Error, Violation, ensure};
use crate::optimiser::{RowWeights, class_totals};
use crate::protocols::AnnouncedWidths;
use crate::protocols::common::{ByOwner, in_chunk_order};
use crate::protocols::lattice::forward::ForwardProduct;
use crate::protocols::lattice::layout::Layout;
use crate::protocols::lattice::momentum::Weights;
use crate::protocols::lattice::rows::WhitenedRows;
use crate::runtime::Runtime;

/// The most rows in a slab, and the most cells of one party, which bounds the memory that it takes.
pub(super) const MOST_ROWS_IN_A_SLAB: usize = 1 << 15;
const MOST_CELLS_IN_A_SLAB: usize = 1 << 21;
/// A whitened column's squares add up to at most the table's rows. In a slab they are held to this
/// many times the slab's rows.
pub(super) const MOST_CONCENTRATION: usize = 2;

/// The deviation of each party's noise on a finished sum. What the keys leave there through the
/// lattice is 2^-39 or less, unless the table has under a hundred rows.
const BLUR: f64 = 1.0 / (1u64 << 32) as f64;
/// A class's squared weights must add up to so many of a factor's last bits. Rounding at random then
/// moves their sum by about 3%.
const LEAST_SQUARED_UNITS: f64 = 1000.0;

/// One party's side of a finished run.
#[derive(Clone, Copy)]
pub(crate) struct TrainedRows<'a> {
    pub(crate) rows: &'a WhitenedRows,
    pub(crate) widths: AnnouncedWidths,
    /// Empty for A.
    pub(crate) labels: &'a [bool],
    pub(crate) row_weights: &'a RowWeights,
    pub(crate) weighting: RowWeighting,
    /// The curvature that the penalty gives the mean loss in each of this party's columns.
    pub(crate) penalties: &'a [f64],
    pub(crate) weights: &'a Weights,
}

pub(super) struct Gram<'a> {
    party: Party,
    table: TrainedRows<'a>,
    layout: Layout,
    /// Every so many rows go to the same slab, so that a sorted table gives slabs that are alike.
    slabs: usize,
    /// The most that a column's squares add up to in a slab.
    most_squares: f64,
    /// This party multiplies a column by less than 1 if a few wild rows would break that bound.
    scales: Vec<f64>,
    /// No row's weight is over this power of two.
    heaviest: f64,
    rows_done: Cell<usize>,
    on_rows_done: &'a dyn Fn(usize),
}

impl<'a> Gram<'a> {
    /// B tells A how heavy its heaviest row is, to within a factor of two.
    pub(super) fn prepare(
        runtime: Runtime,
        table: TrainedRows<'a>,
        on_rows_done: &'a dyn Fn(usize),
    ) -> Result<Self, Error> {
        let heaviest_bits: u32 = runtime.peer.decided_by_b(|| {
            let heaviest = table.row_weights.reals().fold(1.0, f64::max);
            (heaviest.ceil() as u32).next_power_of_two().ilog2()
        })?;
        let is_valid = heaviest_bits <= weighing::WHOLE_BITS;
        ensure(is_valid, Violation::InvalidSettings)?;

        let rows = table.rows.len();
        let widest = table.widths.own.max(table.widths.peer);
        let slabs = rows.div_ceil(MOST_ROWS_IN_A_SLAB.min(MOST_CELLS_IN_A_SLAB / widest));
        let slab_rows = rows.div_ceil(slabs);
        let most_squares = rows.min(MOST_CONCENTRATION * slab_rows) as f64;
        Ok(Self {
            party: runtime.peer.own_party(),
            layout: Layout::new(runtime, table.widths, slab_rows),
            slabs,
            most_squares,
            scales: scales(table, slabs, most_squares),
            heaviest: f64::from(1 << heaviest_bits),
            rows_done: Cell::new(0),
            on_rows_done,
            table,
        })
    }

    pub(super) fn is_weighed(&self) -> bool {
        self.table.weighting != RowWeighting::Uniform
    }

    /// Both parties' columns together.
    pub(super) fn size(&self) -> usize {
        self.layout.width()
    }

    pub(super) fn columns_of(&self, owner: Party) -> Range<usize> {
        self.layout.columns.of(owner, self.party).clone()
    }

    /// A `sum` of this party's whitened weights, as one of the weights of its scaled columns.
    pub(super) fn in_its_columns(&self, sum: &[f64]) -> Vec<f64> {
        let factor = |(column, scale)| scale * sum.get(column).copied().unwrap_or(0.0);
        self.scales.iter().enumerate().map(factor).collect()
    }

    /// The sum over all rows, with the penalty if it is of curvatures. It comes with the number that
    /// 1 stands for in it, which keeps its eigenvalues within 1.
    ///
    /// Each party's whitened columns have a covariance of at most 1, so the mean of `x·xᵀ` has no
    /// eigenvalue over 2. The penalty adds at most a tenth.
    pub(super) fn sum(
        &self,
        runtime: Runtime,
        moment: Moment,
    ) -> Result<(SharedMatrix, f64), Error> {
        let rows = self.table.rows.len() as f64;
        let (largest_factor, factor_unit) = self.factor_sizes(moment);
        let fixed = self.fixed_point(moment);
        let mut total = self.sum_slab(runtime, 0, moment, fixed)?;
        for slab in 1..self.slabs {
            total = total.add(&self.sum_slab(runtime, slab, moment, fixed)?)?;
        }

        let divisor = 4.0 * largest_factor * rows;
        let rescaling = from_fixed(1 << FRACTION_BITS, fixed.sum_bits()) / divisor;
        let mut sum = self.unpack(&blurred(&total.times(self.party, rescaling), BLUR)?);
        if moment == Moment::Curvature {
            let own = self.table.penalties.iter().zip(&self.scales);
            let penalty = |(penalty, scale): (&f64, &f64)| penalty * scale * scale * rows / divisor;
            sum.add_to_diagonal(
                self.layout.columns.own.start,
                &Vec::from_iter(own.map(penalty)),
            )?;
        }
        Ok((sum, divisor * factor_unit))
    }

    /// The most that a row's factor can be, and what 1 stands for in it. Squared weights are divided
    /// by the heaviest, so as to fit where the weights do.
    fn factor_sizes(&self, moment: Moment) -> (f64, f64) {
        match moment {
            Moment::Curvature => (self.heaviest / 4.0, 1.0),
            Moment::SquaredResidual => (self.heaviest, self.heaviest),
        }
    }

    fn fixed_point(&self, moment: Moment) -> FixedPoint {
        let (largest, _) = self.factor_sizes(moment);
        FixedPoint::new(moment, self.most_squares, largest)
    }

    /// Whether the rows of one of B's classes are so light beside the heaviest row that the sum of
    /// their squared residuals is mostly rounding.
    pub(super) fn has_coarse_squares(&self) -> bool {
        let weights = self.table.row_weights.reals();
        let squares: Vec<f64> = weights
            .map(|weight| weight * weight / self.heaviest)
            .collect();
        let last_bit = from_fixed(1, self.fixed_point(Moment::SquaredResidual).factor_bits);
        let is_coarse = |total: &f64| total / last_bit < LEAST_SQUARED_UNITS;
        !squares.is_empty()
            && class_totals(self.table.labels, &squares)
                .iter()
                .any(is_coarse)
    }

    /// About the most that rounding the cells adds to an eigenvalue of the [`sum`](Self::sum) of
    /// curvatures, as a deviation.
    ///
    /// Random rounding has a deviation of 0.41 units, and each entry counts twice. A curvature is at
    /// most a quarter of its row's weight over the heaviest, and the mean square of that ratio is at
    /// most its mean.
    pub(super) fn hessian_noise(&self) -> f64 {
        let cell_bits = self.fixed_point(Moment::Curvature).cell_bits;
        let of_a_row = from_fixed(1, cell_bits) * 0.41 * 2f64.sqrt() / 4.0;
        of_a_row / (self.heaviest * self.table.rows.len() as f64).sqrt()
    }

    /// The sums of A's pairs of columns, of B's, and then of each column of A's with each of B's.
    fn sum_slab(
        &self,
        runtime: Runtime,
        slab: usize,
        moment: Moment,
        fixed: FixedPoint,
    ) -> Result<Shares, Error> {
        let all_rows = self.table.rows.len() as u32;
        let rows: Vec<u32> = (slab as u32..all_rows).step_by(self.slabs).collect();
        let factors = self.factors(runtime, &rows, moment, fixed.factor_bits)?;
        let cells = self.table.rows.scaled(&rows, &self.scales);
        let within = self.within_parties(runtime, &cells, &factors, fixed.cell_bits)?;
        let across = self.across_parties(runtime, &cells, &factors, fixed.cell_bits)?;
        let of = |owner| within.of(owner, self.party);
        let lifted = lift(
            runtime,
            &Entries::concat([of(Party::A), of(Party::B), &across]),
        )?;
        self.rows_done.set(self.rows_done.get() + rows.len());
        (self.on_rows_done)(self.rows_done.get());
        Ok(lifted)
    }

    /// Shares of the `moment` of some `rows`, with so many fractional `bits`.
    fn factors(
        &self,
        runtime: Runtime,
        rows: &[u32],
        moment: Moment,
        bits: u32,
    ) -> Result<Entries, Error> {
        let TrainedRows { weights, .. } = self.table;
        let forward = ForwardProduct::new(self.party, &self.layout, self.table.rows, rows, weights);
        let order = |worker: usize| {
            let chunks = forward.rows_of(worker as u32);
            let chunks = chunks.map(|(chunk, rows)| (chunk, self.targets(rows, moment)));
            Arc::new(FactorOrder {
                forward: forward.order(worker as u32),
                rows: chunks.collect(),
                moment,
                bits,
            })
        };
        let orders = runtime.each_worker().map(order);
        let chunks = forward.grids.own.rows.len();
        let answers = runtime.workers.ask::<FactorGraph>(orders, chunks)?;
        Ok(Entries::concat(&in_chunk_order(answers)))
    }

    fn targets(&self, rows: &[u32], moment: Moment) -> ChunkTargets {
        let label = |&row: &u32| self.table.labels.get(row as usize);
        let label = |row| Some(*label(row)? || moment == Moment::Curvature);
        let weight = |weight: f64| match moment {
            Moment::Curvature => round_at_random(weight),
            Moment::SquaredResidual => round_at_random(weight * weight / self.heaviest),
        };
        let weights = rows
            .iter()
            .filter_map(|&row| self.table.row_weights.real(row));
        ChunkTargets {
            labels: rows.iter().filter_map(label).collect(),
            weights: weights.map(weight).collect(),
        }
    }

    /// For each party, the sums of its pairs of columns.
    fn within_parties(
        &self,
        runtime: Runtime,
        cells: &DenseMatrix,
        factors: &Entries,
        bits: u32,
    ) -> Result<ByOwner<Entries>, Error> {
        // A pair's product has the bits of one cell. The factor takes those of the other, which lifts
        // it clear of the encryption's noise.
        let shifted = |&share: &u64| i128::from(share) << bits;
        let shares = Entries::new(factors.residues().iter().map(shifted));
        let pairs = self
            .layout
            .columns
            .map(|columns| gram::pairs(columns.len()));
        let factors = pairs.map(|pairs| Factors {
            columns: pairs.len(),
            vectors: 1,
            shares: &shares,
        });
        multiply(runtime, factors, &|rows, columns| {
            gram::pair_products(cells, rows, &pairs.own[columns], bits, &mut rand::rng())
        })
    }

    /// The sums of each column of A's with each of B's.
    fn across_parties(
        &self,
        runtime: Runtime,
        cells: &DenseMatrix,
        factors: &Entries,
        bits: u32,
    ) -> Result<Entries, Error> {
        let AnnouncedWidths { own, peer } = self.table.widths;
        let cells = gram::coarsened(cells, bits, &mut rand::rng());
        // Each party's scaled rows are its own alone, so the other's share of them is zero.
        let factors = ByOwner {
            own: Factors {
                columns: own,
                vectors: peer,
                shares: &Entries::zeros(cells.rows() * peer),
            },
            peer: Factors {
                columns: peer,
                vectors: own,
                shares: &gram::scaled_rows(&cells, factors),
            },
        };
        let halves = multiply(runtime, factors, &|rows, columns| cells.cut(rows, columns))?;

        let [of_a, of_b] = [Party::A, Party::B].map(|owner| self.columns_of(owner).len());
        let order: Vec<u32> = transposition(of_b, of_a).map(|at| at as u32).collect();
        let second = halves.of(Party::B, self.party).pick(&order);
        Ok(halves.of(Party::A, self.party).add(&second)?)
    }

    /// The whole matrix, from sums in the order that a slab gives them.
    fn unpack(&self, sums: &Shares) -> SharedMatrix {
        let size = self.size();
        let [of_a, of_b] = [Party::A, Party::B].map(|owner| self.columns_of(owner));
        let mut entries = Vec::with_capacity(sums.len());
        for columns in [&of_a, &of_b] {
            let place = |column: u16| columns.start + usize::from(column);
            let pairs = gram::pairs(columns.len()).into_iter();
            entries.extend(pairs.map(|(first, second)| (place(first), place(second))));
        }
        for row in of_a {
            entries.extend(of_b.clone().map(|column| (row, column)));
        }

        let mut sources = vec![0; size * size];
        for (source, (row, column)) in entries.into_iter().enumerate() {
            sources[row * size + column] = source;
            sources[column * size + row] = source;
        }
        SharedMatrix {
            size,
            shares: sums.pick(sources),
        }
    }
}

/// A `weight` at the fine resolution, without bias. A squared one is often far below the last bit.
fn round_at_random(weight: f64) -> RowWeight {
    let fixed = weight * f64::from(Resolution::Fine.one()) + rand::random::<f64>();
    (fixed as RowWeight).min(Resolution::Fine.largest())
}

/// What each of this party's columns is multiplied by, so that its squares add up to no more than
/// `most_squares` in any of so many `slabs`.
fn scales(table: TrainedRows, slabs: usize, most_squares: f64) -> Vec<f64> {
    let columns = table.widths.own;
    let mut squares = vec![vec![0.0; columns]; slabs];
    for (at, (piece, row)) in table.rows.iter().enumerate() {
        piece.add_squares_to(row, &mut squares[at % slabs]);
    }
    let scale = |column: usize| {
        let in_slabs = squares.iter().map(|slab| slab[column]);
        (most_squares / in_slabs.fold(most_squares, f64::max)).sqrt()
    };
    (0..columns).map(scale).collect()
}
