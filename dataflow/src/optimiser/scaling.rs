//! Fixed point: how one party's features and weights become integers, with its preconditioner
//! folded in.
//!
//! Each column has a `unit` and a `shift`. Its features are the integers `x̃ = round(x·unit)`. With
//! integer weights `W`, and residuals `E` at 16 fractional bits, the dataflow computes
//!
//! ```text
//! logit·2^bits = Σ x̃·2^shift·W         W += Σ x̃·E
//! ```
//!
//! So the real weight is `unit·2^(shift - bits)·W`, and a step moves it by
//! `unit²·2^(shift + 16 - bits)` times its gradient. The unit and the shift are chosen so that this
//! factor is the column's step size. The gradient then needs no multiplication under encryption,
//! and a 0/1 feature can have `x̃ = 1`, which makes its products additions.

use caesar_crypto::scale::Probability;
use serde::{Deserialize, Serialize};

use super::features::DesignMatrix;
use super::preconditioner::{LARGEST_GAIN, Moments, Preconditioner};
use super::{Features, MAX_BATCH_SIZE, MAX_LEARNING_RATE, MIN_LEARNING_RATE, Tuning};

/// A measurement's usual non-zero becomes an integer of about this many bits.
const PRECISION_BITS: i32 = 10;
/// Room for the gains to be divided by 64 before precision suffers.
const DIVISOR_BITS: i32 = 6;
/// Whole numbers that must tolerate fractions later are given this many fractional bits.
const SPARE_BITS: i32 = 8;
/// `unit²·2^shift` is a gain of at most 2^7, times `2^(2·PRECISION_BITS + DIVISOR_BITS)`, times
/// less than 2 from rounding the scale up. So a flag's shift is at most this, and no other need be
/// more.
const LARGEST_SHIFT: i32 = LARGEST_GAIN.ilog2() as i32 + 2 * PRECISION_BITS + DIVISOR_BITS + 1;
/// A limit on the gains stops here, where a usual non-zero still has seven bits.
const LEAST_GAIN_LIMIT: f64 = 1.0 / 4096.0;

/// No integer feature is larger than `2^FEATURE_BITS`. A usual measurement is below 2^10.5, and a
/// count of 16 with its spare bits is 2^12, so this leaves room for thousands of times as much.
/// [`Scaling::quantise`] enforces it.
pub(crate) const FEATURE_BITS: u32 = 24;
/// In no row is `Σ |x̃|·2^shift` larger than `2^ROW_NORM_BITS`. So the sum that makes a logit is at
/// most that times the largest integer weight. [`Scaling::quantise`] enforces it, with two bits to
/// spare. A flag adds at most `2^LARGEST_SHIFT`, so that leaves room for 2^16 of the rarest in one
/// row.
pub(crate) const ROW_NORM_BITS: u32 = 52;
/// No starting weight is larger than `2^(bits + FIRST_WEIGHT_BITS)` as an integer: enough to move a
/// logit by 2,048 for each unit of its integer feature. [`Scaling::to_integers`] enforces it.
pub(crate) const FIRST_WEIGHT_BITS: u32 = 11;

/// The fewest and the most fractional bits that a logit can have: 33 and 76.
pub(crate) const MIN_SCALE_BITS: u32 = scale_bits(MAX_LEARNING_RATE);
pub(crate) const MAX_SCALE_BITS: u32 = scale_bits(MIN_LEARNING_RATE / MAX_BATCH_SIZE as f64);

/// The fractional bits of a logit: `42 + ⌈log2(1 / step_size)⌉`.
///
/// The factor on a gradient is `unit²·2^(shift + 16 - bits)`. For it to come down to `step_size`
/// over the largest divisor, with a unit of `2^10` and no shift, `bits` must be this large.
const fn scale_bits(step_size: f64) -> u32 {
    // Doubling, unlike a logarithm, gives both parties the same answer on any processor.
    let mut step_bits = -32;
    let mut scaled = step_size / (1u64 << 32) as f64;
    while scaled < 1.0 {
        scaled *= 2.0;
        step_bits += 1;
        assert!(step_bits < 64, "the rate and the batch size are in range");
    }
    (Probability::FRACTION_BITS as i32 + 2 * PRECISION_BITS + DIVISOR_BITS + step_bits) as u32
}

/// The public numbers from which each column's step size follows.
#[derive(Clone, Copy)]
pub(crate) struct StepRule {
    pub(crate) tuning: Tuning,
    pub(crate) batch_size: u32,
    /// The first step's rate.
    pub(crate) rate: f64,
    /// A limit on every gain but the intercept's. Strong L2 brings a weight to its optimum in short
    /// steps too, and those keep each [decay](super::decay) gentle.
    pub(crate) largest_gain: f64,
}

#[cfg(test)]
impl StepRule {
    pub(crate) fn unlimited(batch_size: u32, rate: f64) -> Self {
        Self {
            tuning: Tuning::Cautious,
            batch_size,
            rate,
            largest_gain: f64::INFINITY,
        }
    }
}

/// What a [`Scaling`] is to be fitted for.
#[derive(Clone, Copy)]
pub(crate) struct ScalingOptions {
    pub(crate) rule: StepRule,
    pub(crate) has_intercept: bool,
    /// Whether later rows may have fractions in columns where the fitted ones have whole numbers.
    pub(crate) expects_fractions: bool,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct ColumnScale {
    unit: f64,
    shift: u8,
    nonzeros: u32,
}

/// One party's scaling, which is its secret. Checkpoints and sealed models store it.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Scaling {
    /// Fractional bits of a logit. They follow from the batch size and the rate, so both parties
    /// have the same.
    pub(crate) scale_bits: u32,
    pub(super) has_intercept: bool,
    /// The first rate over the batch size.
    step_size: f64,
    divisor: f64,
    columns: Vec<ColumnScale>,
}

/// Some rows as integers, within the public bounds.
pub(crate) struct IntegerRows {
    pub(crate) rows: usize,
    pub(crate) nonzeros: Vec<IntegerCell>,
    /// How many of the rows had to be scaled down to fit.
    pub(crate) shrunk_rows: usize,
}

impl IntegerRows {
    /// So many rows that add nothing to their logits, not even an intercept.
    pub(crate) fn zeros(rows: usize) -> Self {
        Self {
            rows,
            nonzeros: Vec::new(),
            shrunk_rows: 0,
        }
    }
}

pub(crate) struct IntegerCell {
    /// Counted from 0 among these rows.
    pub(crate) row: u32,
    pub(crate) column: u32,
    pub(crate) value: i32,
}

impl Scaling {
    /// Fits to training rows.
    pub(crate) fn fit(features: &Features, options: ScalingOptions) -> Self {
        let ScalingOptions {
            rule,
            has_intercept,
            ..
        } = options;
        let matrix = DesignMatrix {
            features,
            has_intercept,
        };
        let moments = Moments::of(matrix);
        let preconditioner = Preconditioner::fit(matrix, &moments, rule.tuning, rule.batch_size);
        let step_size = rule.rate / f64::from(rule.batch_size);
        let mut scaling = Self {
            scale_bits: scale_bits(step_size),
            has_intercept,
            step_size,
            divisor: preconditioner.divisor,
            columns: Vec::new(),
        };
        for column in &moments {
            scaling.push(column, features.rows(), preconditioner, options);
        }
        scaling
    }

    /// For weights that were trained in another fixed point, and will take no step in this one.
    /// It takes each column's unit and shift, the intercept's first.
    pub(crate) fn for_scoring(scale_bits: u32, columns: &[(f64, u8)]) -> Self {
        let column = |&(unit, shift)| ColumnScale {
            unit,
            shift,
            nonzeros: 1,
        };
        Self {
            scale_bits,
            has_intercept: true,
            step_size: 1.0,
            divisor: 1.0,
            columns: columns.iter().map(column).collect(),
        }
    }

    /// Adds the columns that are new in a batch, scaled as if every full batch held as much of
    /// them.
    pub(crate) fn add_columns(&mut self, batch: &Features, rule: StepRule) {
        assert_eq!(
            rule.tuning,
            Tuning::Cautious,
            "an adaptive floor is not kept"
        );
        let preconditioner = Preconditioner::cautious(rule.batch_size, self.divisor);
        let has_intercept = self.has_intercept;
        let options = ScalingOptions {
            rule,
            has_intercept,
            expects_fractions: true,
        };
        let matrix = DesignMatrix {
            features: batch,
            has_intercept,
        };
        let rows = batch.rows().max(rule.batch_size as usize);
        for column in &Moments::from_column(self.width(), matrix, rows) {
            self.push(column, rows, preconditioner, options);
        }
    }

    /// Adds a column whose `moments` were taken over so many `rows`.
    fn push(
        &mut self,
        moments: &Moments,
        rows: usize,
        preconditioner: Preconditioner,
        options: ScalingOptions,
    ) {
        let mut gain = preconditioner.gain(moments);
        let is_intercept = self.columns.is_empty();
        if !is_intercept {
            gain = gain.min(options.rule.largest_gain.max(LEAST_GAIN_LIMIT));
        }
        // What `unit²·2^shift` must come to.
        let target = self.step_size
            * gain
            * 2f64.powi((self.scale_bits - Probability::FRACTION_BITS) as i32);

        let unit;
        let shift;
        if moments.is_measurement {
            // The shift takes what is left of the target once a usual value has its ten bits.
            let usual_square = moments.mean_square * rows as f64 / moments.nonzeros as f64;
            let exponent = (target * usual_square).log2().floor() as i32;
            shift = exponent
                .saturating_sub(2 * PRECISION_BITS)
                .clamp(0, LARGEST_SHIFT);
            unit = (target / 2f64.powi(shift)).sqrt();
        } else {
            // Whole numbers stay exact only if the unit is a power of two. So the step size is
            // rounded to one too. Too long a step is worse than too short a one, so it is rounded
            // up only if that lengthens it by less than 2^¼.
            let exponent = (target.log2() + 0.25).floor().max(0.0) as i32;
            let spare_bits = if options.expects_fractions {
                SPARE_BITS.min(exponent / 2)
            } else {
                0
            };
            shift = exponent - 2 * spare_bits;
            unit = 2f64.powi(spare_bits);
        }
        self.columns.push(ColumnScale {
            unit,
            shift: shift as u8,
            nonzeros: moments.nonzeros as u32,
        });
    }

    /// Columns, counting the intercept's.
    pub(crate) fn width(&self) -> usize {
        self.columns.len()
    }

    pub(crate) fn shift(&self, column: usize) -> u8 {
        self.columns[column].shift
    }

    /// Each column's non-zeros in the fitted rows.
    pub(crate) fn nonzeros(&self) -> impl Iterator<Item = u64> {
        self.columns.iter().map(|column| column.nonzeros.into())
    }

    /// The real weight that the integer 1 stands for.
    pub(crate) fn weight_unit(&self, column: usize) -> f64 {
        let ColumnScale { unit, shift, .. } = self.columns[column];
        unit * 2f64.powi(i32::from(shift) - self.scale_bits as i32)
    }

    /// How far the first step moves a column's weight, for each unit of its gradient's sum.
    pub(super) fn step(&self, column: usize) -> f64 {
        self.columns[column].unit
            * self.weight_unit(column)
            * f64::from(1 << Probability::FRACTION_BITS)
    }

    /// A column's gain, as it was rounded.
    pub(super) fn gain(&self, column: usize) -> f64 {
        self.step(column) / self.step_size
    }

    /// The size of value that a column's step was chosen for.
    pub(crate) fn usual_size(&self, column: usize) -> f64 {
        (self.step_size / self.divisor / self.step(column)).sqrt()
    }

    /// Starting weights as integers, one for each column. Any that are left out are zero.
    pub(crate) fn to_integers(&self, weights: &[f64]) -> Vec<i128> {
        let limit: i128 = 1 << (self.scale_bits + FIRST_WEIGHT_BITS);
        let mut integers = vec![0; self.width()];
        for (column, weight) in weights.iter().enumerate() {
            let integer = (weight / self.weight_unit(column)).round() as i128;
            integers[column] = integer.clamp(-limit, limit);
        }
        integers
    }

    /// Some `rows` as integers. A row that would break a public bound is scaled down until it fits.
    pub(crate) fn quantise(
        &self,
        features: &Features,
        rows: impl IntoIterator<Item = usize>,
    ) -> IntegerRows {
        let matrix = DesignMatrix {
            features,
            has_intercept: self.has_intercept,
        };
        let in_units = |(column, value): (usize, f64)| (column, value * self.columns[column].unit);
        let mut integers = IntegerRows::zeros(0);
        for row in rows {
            let cells = matrix.row(row).map(in_units);
            let shrink = self.shrink_factor(cells.clone());
            for (column, value) in cells {
                let value = (value * shrink).round() as i32;
                if value != 0 {
                    integers.nonzeros.push(IntegerCell {
                        row: integers.rows as u32,
                        column: column as u32,
                        value,
                    });
                }
            }
            integers.rows += 1;
            integers.shrunk_rows += usize::from(shrink < 1.0);
        }
        integers
    }

    /// The factor, at most 1, that brings a row within [`FEATURE_BITS`] and [`ROW_NORM_BITS`].
    fn shrink_factor(&self, cells: impl Iterator<Item = (usize, f64)>) -> f64 {
        let mut largest: f64 = 0.0;
        let mut norm = 0.0;
        for (column, value) in cells {
            largest = largest.max(value.abs());
            norm += value.abs() * (1u64 << self.shift(column)) as f64;
        }
        let for_values = 2f64.powi(FEATURE_BITS as i32) / largest;
        // Rounding at most doubles a non-zero. One more bit covers the error of this sum.
        let for_norm = 2f64.powi(ROW_NORM_BITS as i32 - 2) / norm;
        for_values.min(for_norm).min(1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn features(rows: &[[f32; 2]]) -> Features {
        let row_starts = (0..=rows.len()).map(|row| 2 * row).collect();
        Features::new(
            (rows.len(), 2),
            row_starts,
            [0, 1].repeat(rows.len()),
            rows.concat(),
        )
    }

    fn fit(rows: &[[f32; 2]], rule: StepRule) -> Scaling {
        Scaling::fit(
            &features(rows),
            ScalingOptions {
                rule,
                has_intercept: true,
                expects_fractions: false,
            },
        )
    }

    #[test]
    fn a_logit_has_42_bits_and_those_of_the_step_size() {
        assert_eq!(
            [1.0, 0.5, 0.3, 20.0 / 4096.0].map(scale_bits),
            [42, 43, 44, 50]
        );
        assert_eq!([MIN_SCALE_BITS, MAX_SCALE_BITS], [33, 76]);
    }

    #[test]
    fn whole_numbers_stay_as_they_are_and_fractions_get_ten_bits() {
        let scaling = fit(&[[1.0, 1e6], [1.0, -1e6]], StepRule::unlimited(32, 20.0));
        let row = scaling.quantise(&features(&[[1.0, 1e6]]), [0]);
        let cells: Vec<_> = row
            .nonzeros
            .iter()
            .map(|cell| (cell.column, cell.value))
            .collect();
        assert_eq!(cells[..2], [(0, 1), (1, 1)]);
        assert!((1024..1449).contains(&cells[2].1));
        assert_eq!(row.shrunk_rows, 0);
    }

    #[test]
    fn any_row_is_brought_within_the_public_bounds() {
        let scaling = fit(&[[1.0, 0.5], [1.0, -0.5]], StepRule::unlimited(4096, 1e-4));
        for row in [
            [1e30, 1.0],
            [1.0, -1e30],
            [1.6e7, 0.0],
            [f32::MAX, f32::MAX],
        ] {
            let mut norm = 0;
            for cell in scaling.quantise(&features(&[row]), [0]).nonzeros {
                assert!(cell.value.unsigned_abs() <= 1 << FEATURE_BITS);
                norm +=
                    u128::from(cell.value.unsigned_abs()) << scaling.shift(cell.column as usize);
            }
            assert!(norm > 0 && norm <= 1 << ROW_NORM_BITS);
        }
    }
}
