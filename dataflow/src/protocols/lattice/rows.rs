//! This party's training rows, whitened and in fixed point.
//!
//! Plain whitening would give every direction a variance of 1. Three kinds of direction are damped
//! below that, because the steps that suit the rest would overshoot in them:
//!
//! - Those with so little variance that the penalty curves more than the data does.
//! - Flags that few rows have, whose weights would swing whenever a batch happened to hold one.
//! - Those in which a few wild rows lie, for the same reason.
//!
//! Damping changes how fast the optimum is reached, and not where it is.

use std::ops::Range;
use std::sync::Arc;
use std::thread;

use caesar_crypto::Party;
use caesar_crypto::lattice::DenseMatrix;
use caesar_io::whitening::{Covariance, Damping, Whitening};
use caesar_operators::Chunk;
use serde::{Deserialize, Serialize};

use crate::diagnostics::Error;
use crate::optimiser::Features;

/// Rows are encoded and whitened so many at a time, so that they are never all held as floats.
const PIECE_ROWS: usize = 1024;

/// Each feature is damped by so many rows for each unit of L2. The penalty then curves by at most a
/// tenth, which leaves the data its share of the stable rate.
const ROWS_FOR_L2: f64 = 10.0;
/// And by so many besides, so that there is some damping without L2.
const LEAST_ROWS: f64 = 0.1;
/// And by so many for each batch of an epoch but one. No flag's row then has a squared length over
/// about a sixth of a batch.
const ROWS_FOR_A_BATCH: f64 = 6.0;
/// A row is wild if its squared length is over twice the usual one, and over this share of a batch.
const WILD_SHARE_OF_BATCH: f64 = 1.0 / 32.0;
/// The most copies of a wild row that are added. Most such rows end far out on the sigmoid, where
/// they do no harm, and more damping would only slow their directions down.
const MOST_COPIES: f64 = 4.0;
/// A row weighs in its batch only as many times more than in the table as there are batches. So
/// with few of them, it gets no more copies than this for each batch but one.
const COPIES_FOR_A_BATCH: f64 = 1.0 / 3.0;

/// The training rows, which can be encoded a piece at a time.
#[derive(Clone, Copy)]
pub(crate) struct RowSource<'a> {
    pub(crate) rows: usize,
    pub(crate) features: usize,
    pub(crate) encode: &'a (dyn Fn(Range<usize>) -> Result<Features, Error> + Sync),
    /// How many threads may do that at once.
    pub(crate) threads: usize,
}

impl RowSource<'_> {
    /// The squared length over which a whitened row is wild, with so many `batches` in an epoch. No
    /// row is wild in a batch that is the whole table.
    pub(super) fn longest_tame_row(&self, batches: usize) -> f64 {
        if batches == 1 {
            return f64::MAX;
        }
        let batch_rows = self.rows as f64 / batches as f64;
        (2.0 * self.features as f64).max(WILD_SHARE_OF_BATCH * batch_rows)
    }

    /// Gives each thread a run of the pieces to `fold` into a value that it `start`s. Returns those
    /// values in the order of their rows.
    fn fold<T: Send>(
        &self,
        start: impl Fn() -> T + Sync,
        fold: impl Fn(&mut T, &Features) + Sync,
    ) -> Result<Vec<T>, Error> {
        let firsts: Vec<usize> = (0..self.rows).step_by(PIECE_ROWS).collect();
        let fold_run = |firsts: &[usize]| {
            let mut value = start();
            for &first in firsts {
                let piece = (self.encode)(first..self.rows.min(first + PIECE_ROWS))?;
                fold(&mut value, &piece);
            }
            Ok(value)
        };
        thread::scope(|scope| {
            let runs = firsts.chunks(firsts.len().div_ceil(self.threads));
            let threads: Vec<_> = runs.map(|run| scope.spawn(|| fold_run(run))).collect();
            let outcomes = threads.into_iter().map(|thread| thread.join());
            outcomes
                .map(|outcome| outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
                .collect()
        })
    }
}

/// What a party has found out about its features. It is its secret, and checkpoints store it.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct FeatureFit {
    pub(super) whitening: Whitening,
    pub(super) deviations: Vec<f64>,
    /// The size of each feature's usual non-zero.
    pub(super) usual_sizes: Vec<f64>,
}

impl FeatureFit {
    /// What each whitened column's weight adds to the weight of one `column` of the model, whose
    /// first is its intercept.
    pub(super) fn parts_of_column(&self, party: Party, column: usize) -> Vec<f64> {
        match column.checked_sub(1) {
            None => [
                vec![f64::from(party == Party::B)],
                self.whitening.parts_of_constant(),
            ]
            .concat(),
            Some(feature) => [&[0.0], self.whitening.parts_of_weight(feature)].concat(),
        }
    }

    /// For each of some `estimates` that are linear in the model's weights, what each whitened weight
    /// adds to it.
    pub(super) fn as_whitened_sums(
        &self,
        party: Party,
        estimates: impl Fn(&[f64]) -> Vec<f64>,
    ) -> Vec<Vec<f64>> {
        let columns = 0..=self.whitening.width();
        let parts_of = |column| self.parts_of_column(party, column);
        let parts: Vec<Vec<f64>> = columns.clone().map(parts_of).collect();
        let mut sums = Vec::new();
        for whitened in columns {
            let weights: Vec<f64> = parts.iter().map(|parts| parts[whitened]).collect();
            let addends = estimates(&weights);
            sums.resize(addends.len(), Vec::new());
            for (sum, addend) in sums.iter_mut().zip(addends) {
                sum.push(addend);
            }
        }
        sums
    }

    /// The curvature that the penalty gives the mean loss in each of so many announced `columns`.
    ///
    /// The intercept has none. A column that holds only zeros has the most that any has, which
    /// keeps its weight at zero. That weight is released too, and left alone it would pile up the
    /// lattice's noise until that showed through the blur.
    pub(super) fn penalties(&self, party: Party, l2: f64, rows: usize, columns: usize) -> Vec<f64> {
        let mut penalties = vec![1.0 / ROWS_FOR_L2; columns];
        if party == Party::B {
            penalties[0] = 0.0;
        }
        for (penalty, square) in penalties[1..]
            .iter_mut()
            .zip(self.whitening.squared_lengths())
        {
            if square > 0.0 {
                *penalty = square * l2 / rows as f64;
            }
        }
        penalties
    }
}

/// Column 0 is the intercept's: ones for B, and zeros for A. The whitened features follow.
pub(crate) struct WhitenedRows {
    pieces: Vec<DenseMatrix>,
}

/// The outcome of [`WhitenedRows::fit`].
pub(super) struct Fitted {
    pub(super) rows: WhitenedRows,
    pub(super) fit: FeatureFit,
    pub(super) covariance: Covariance,
    pub(super) damping: Damping,
}

impl WhitenedRows {
    /// Fits a whitening for a run with so many `batches` in an epoch, and applies it.
    pub(super) fn fit(
        source: RowSource,
        party: Party,
        batches: usize,
        l2: f64,
    ) -> Result<Fitted, Error> {
        let no_rows = || Covariance::empty(source.features);
        let mut covariance = no_rows();
        for part in source.fold(no_rows, |sum, piece| sum.merge(&Covariance::of(piece)))? {
            covariance.merge(&part);
        }
        let usual_sizes = covariance.usual_sizes();
        let for_batches = ROWS_FOR_A_BATCH * (batches - 1) as f64;
        // A feature that is far smaller than a flag would vanish under a flag's damping.
        let rows_for =
            |size: &f64| ROWS_FOR_L2 * l2 + (LEAST_ROWS + for_batches) * size.min(1.0).powi(2);
        let mut damping = Damping::of_features(&Vec::from_iter(usual_sizes.iter().map(rows_for)));
        let mut whitening = Whitening::fit(&covariance, &damping);

        // Wild rows show only once the rows are whitened. If there are any, that is done again.
        let tame = source.longest_tame_row(batches);
        let most_copies = MOST_COPIES.min(COPIES_FOR_A_BATCH * (batches - 1) as f64);
        let copies =
            |square: f64| ((square - tame) * for_batches / source.rows as f64).min(most_copies);
        let (mut rows, for_wild_rows) =
            Self::apply_and_copy(source, party, &whitening, &covariance, copies)?;
        if !for_wild_rows.is_empty() {
            drop(rows);
            for_wild_rows.iter().for_each(|part| damping.merge(part));
            whitening = Whitening::fit(&covariance, &damping);
            rows = Self::apply(source, party, &whitening)?;
        }

        let fit = FeatureFit {
            whitening,
            deviations: covariance.deviations(),
            usual_sizes,
        };
        Ok(Fitted {
            rows,
            fit,
            covariance,
            damping,
        })
    }

    /// Applies a whitening that was fitted earlier.
    pub(super) fn apply(
        source: RowSource,
        party: Party,
        whitening: &Whitening,
    ) -> Result<Self, Error> {
        let whiten = |pieces: &mut Vec<_>, piece: &Features| {
            pieces.push(whiten_piece(piece, party, whitening));
        };
        let pieces = source.fold(Vec::new, whiten)?.into_iter().flatten();
        Ok(Self {
            pieces: pieces.collect(),
        })
    }

    /// As [`apply`](Self::apply), and also gives each thread's damping for wild rows, if it has met
    /// any. `copies` takes a row's squared length, and is positive for a wild one.
    fn apply_and_copy(
        source: RowSource,
        party: Party,
        whitening: &Whitening,
        covariance: &Covariance,
        copies: impl Fn(f64) -> f64 + Sync,
    ) -> Result<(Self, Vec<Damping>), Error> {
        let no_damping = || Damping::of_features(&vec![0.0; source.features]);
        let whiten = |(pieces, damping): &mut (Vec<_>, Option<Damping>), piece: &Features| {
            let whitened = whiten_piece(piece, party, whitening);
            let of_row = |row| (row, copies(whitened.squared_length(row)));
            let wild = (0..piece.rows())
                .map(of_row)
                .filter(|&(_, copies)| copies > 0.0);
            let wild: Vec<(usize, f64)> = wild.collect();
            if !wild.is_empty() {
                let damping = damping.get_or_insert_with(no_damping);
                damping.add_copies(covariance, piece, &wild);
            }
            pieces.push(whitened);
        };
        let (pieces, dampings): (Vec<_>, Vec<_>) =
            source.fold(Default::default, whiten)?.into_iter().unzip();
        let rows = Self {
            pieces: pieces.into_iter().flatten().collect(),
        };
        Ok((rows, dampings.into_iter().flatten().collect()))
    }

    /// The cells of some `rows` in a chunk of `columns`. Columns that are only padding are zero.
    pub(super) fn cut(&self, rows: &[u32], columns: Chunk) -> Arc<DenseMatrix> {
        let mut cells = DenseMatrix::with_capacity(rows.len(), columns.size());
        for &row in rows {
            let piece = &self.pieces[row as usize / PIECE_ROWS];
            cells.push_row_of(piece, row as usize % PIECE_ROWS, columns.range().start);
        }
        Arc::new(cells)
    }

    /// Some `rows` with each column times its one of the `scales`, of which there may be more.
    pub(super) fn scaled(&self, rows: &[u32], scales: &[f64]) -> DenseMatrix {
        let mut scaled = DenseMatrix::with_capacity(rows.len(), scales.len());
        let mut cells = vec![0.0; scales.len()];
        for &row in rows {
            cells.fill(0.0);
            let piece = &self.pieces[row as usize / PIECE_ROWS];
            piece.add_row_to(row as usize % PIECE_ROWS, 1.0, &mut cells);
            for (cell, scale) in cells.iter_mut().zip(scales) {
                *cell *= scale;
            }
            scaled.push_row(&cells);
        }
        scaled
    }

    pub(super) fn len(&self) -> usize {
        self.pieces.iter().map(DenseMatrix::rows).sum()
    }

    /// Every row in order, as a matrix and its index in that.
    pub(super) fn iter(&self) -> impl Iterator<Item = (&DenseMatrix, usize)> {
        let pieces = self.pieces.iter();
        pieces.flat_map(|piece| (0..piece.rows()).map(move |row| (piece, row)))
    }
}

fn whiten_piece(piece: &Features, party: Party, whitening: &Whitening) -> DenseMatrix {
    let mut cells = vec![0.0; 1 + whitening.width()];
    cells[0] = f64::from(party == Party::B);
    let mut whitened = DenseMatrix::with_capacity(piece.rows(), cells.len());
    whitening.apply(piece, |features| {
        cells[1..].copy_from_slice(features);
        whitened.push_row(&cells);
    });
    whitened
}
