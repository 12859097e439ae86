//! Fixed point: how one party's features and weights become integers, with its preconditioner folded in.
//!
//! Column `j` has a `unit` and a `shift`. Its features are the integers `x̃ = round(x·unit)`, and with residuals `E`
//! at 16 fractional bits the dataflow computes
//!
//! ```text
//! logit·2^bits = Σ x̃·2^shift·W         W += Σ x̃·E
//! ```
//!
//! So the weight is `unit·2^(shift - bits)·W`, and a step moves it by `unit²·2^(shift + 16 - bits)` times its gradient.
//! Choosing the two so that this is the column's step size leaves the gradient with nothing to multiply by, and a 0/1
//! feature with `x̃ = 1`.

use caesar_crypto::scale::Prediction;
use serde::{Deserialize, Serialize};

use super::preconditioner::{Moments, divisor};
use super::{Features, entries};

/// No integer feature is larger than `2^VALUE_BITS`: at least 10,000 times its column's usual size.
pub(crate) const VALUE_BITS: u32 = 24;
/// In no row is `Σ |x̃|·2^shift` larger than `2^ROW_WEIGHT_BITS`.
pub(crate) const ROW_WEIGHT_BITS: u32 = 52;

/// A column's usual non-zero becomes an integer of about this many bits.
const PRECISION_BITS: i32 = 10;
/// Room for the preconditioner to be divided by 64 before precision suffers.
const DIVISOR_BITS: i32 = 6;
/// Whole numbers that must tolerate fractions later are given this many fractional bits.
const SPARE_BITS: i32 = 8;
/// A limit on the gains stops here, where a usual non-zero still has seven bits.
const LEAST_LIMIT: f64 = 1.0 / 4096.0;

/// The public numbers from which each column's step size follows.
#[derive(Clone, Copy)]
pub(crate) struct StepRule {
    pub(crate) batch_size: u32,
    /// The first step's rate.
    pub(crate) rate: f64,
    /// A limit on every entry of the preconditioner but the intercept's. Strong L2 brings a weight to its optimum in
    /// short steps too, and those keep each [decay](super::decay) gentle.
    pub(crate) largest_gain: f64,
}

#[cfg(test)]
impl StepRule {
    pub(crate) fn unlimited(batch_size: u32, rate: f64) -> Self {
        Self {
            batch_size,
            rate,
            largest_gain: f64::INFINITY,
        }
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Column {
    unit: f64,
    shift: u8,
    nonzeros: u32,
}

/// One party's secret scaling.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Scaling {
    /// Fractional bits of a logit. They follow from the batch size and the rate, so both parties have the same.
    pub(crate) bits: u32,
    pub(crate) intercept: bool,
    /// The first rate over the batch size.
    step_size: f64,
    divisor: f64,
    columns: Vec<Column>,
}

impl Scaling {
    /// Fits to training rows. If it is `open`, later rows may have fractions where these have whole numbers.
    pub(crate) fn fit(features: &Features, intercept: bool, rule: StepRule, open: bool) -> Self {
        let step_size = rule.rate / f64::from(rule.batch_size);
        // Comparisons, unlike a logarithm, give both parties the same answer on any processor.
        let step_bits = (-32..64)
            .find(|&bits| step_size * 2f64.powi(bits) >= 1.0)
            .expect("rate and batch size are in range");
        let bits =
            (Prediction::FRACTION_BITS as i32 + 2 * PRECISION_BITS + DIVISOR_BITS + step_bits)
                as u32;
        let moments = Moments::of(features, intercept);
        let divisor = divisor(features, intercept, &moments, rule.batch_size);
        let mut scaling = Self {
            bits,
            intercept,
            step_size,
            divisor,
            columns: Vec::new(),
        };
        moments
            .iter()
            .for_each(|moments| scaling.push(moments, features.rows(), rule, open));
        scaling
    }

    /// Makes room for the columns that are new in a batch, scaled as if every full batch held as much of them.
    pub(crate) fn grow(&mut self, batch: &Features, rule: StepRule) {
        let rows = batch.rows().max(rule.batch_size as usize);
        for moments in Moments::from_column(self.width(), batch, false, rows) {
            self.push(&moments, rows, rule, true);
        }
    }

    fn push(&mut self, moments: &Moments, rows: usize, rule: StepRule, open: bool) {
        let is_intercept = self.columns.is_empty();
        let limit = if is_intercept {
            f64::INFINITY
        } else {
            rule.largest_gain.max(LEAST_LIMIT)
        };
        let gain = (moments.damped_gain(rule.batch_size) / self.divisor).min(limit);
        self.columns.push(self.column(moments, rows, gain, open));
    }

    fn column(&self, moments: &Moments, rows: usize, gain: f64, open: bool) -> Column {
        let target = self.step_size * gain * self.gradient_scale();
        let nonzeros = moments.nonzeros as u32;
        if !moments.fractional {
            // The unit is a power of two, so the step size is rounded to one: rather down than up, for stability.
            let exponent = (target.log2() + 0.25).floor().max(0.0) as i32;
            let spare = if open {
                SPARE_BITS.min(exponent / 2)
            } else {
                0
            };
            return Column {
                unit: 2f64.powi(spare),
                shift: (exponent - 2 * spare) as u8,
                nonzeros,
            };
        }
        let usual_square = moments.mean_square * rows as f64 / moments.nonzeros as f64;
        let shift = ((target * usual_square).log2().floor() as i32)
            .saturating_sub(2 * PRECISION_BITS)
            .clamp(0, 32);
        Column {
            unit: (target / 2f64.powi(shift)).sqrt(),
            shift: shift as u8,
            nonzeros,
        }
    }

    fn gradient_scale(&self) -> f64 {
        2f64.powi((self.bits - Prediction::FRACTION_BITS) as i32)
    }

    /// Columns, counting the intercept's.
    pub(crate) fn width(&self) -> usize {
        self.columns.len()
    }

    pub(crate) fn shift(&self, column: usize) -> u8 {
        self.columns[column].shift
    }

    /// Each column's non-zeros in the fitted rows.
    pub(crate) fn loads(&self) -> impl Iterator<Item = u64> {
        self.columns.iter().map(|column| column.nonzeros.into())
    }

    /// How far the first step moves a column's weight, for each unit of its gradient's sum.
    pub(crate) fn step(&self, column: usize) -> f64 {
        self.columns[column].unit
            * self.weight(column, 1, 0)
            * f64::from(1 << Prediction::FRACTION_BITS)
    }

    /// A column's entry of the preconditioner, as it was rounded.
    pub(super) fn gain(&self, column: usize) -> f64 {
        self.step(column) / self.step_size
    }

    /// The size of value that a column's step was chosen for.
    pub(crate) fn usual_size(&self, column: usize) -> f64 {
        (self.step_size / self.divisor / self.step(column)).sqrt()
    }

    /// The weight that an integer stands for, once decay has lengthened the scale by `growth` bits.
    pub(crate) fn weight(&self, column: usize, integer: i128, growth: u32) -> f64 {
        let Column { unit, shift, .. } = self.columns[column];
        unit * integer as f64 * 2f64.powi(i32::from(shift) - (self.bits + growth) as i32)
    }

    /// One row as integers, within the public bounds whatever it holds. Returns whether it had to be shrunk.
    pub(crate) fn quantise(
        &self,
        features: &Features,
        row: usize,
        mut push: impl FnMut(usize, i32),
    ) -> bool {
        let scaled = entries(features, self.intercept, row)
            .map(|(column, value)| (column, value * self.columns[column].unit));
        let (largest, weight) =
            scaled
                .clone()
                .fold((0f64, 0.0), |(largest, weight), (column, value)| {
                    (
                        largest.max(value.abs()),
                        weight + value.abs() * (1u64 << self.shift(column)) as f64,
                    )
                });
        // Rounding at most doubles a non-zero, so the weight is kept to a quarter of its bound.
        let shrink = (2f64.powi(VALUE_BITS as i32) / largest)
            .min(2f64.powi(ROW_WEIGHT_BITS as i32 - 2) / weight)
            .min(1.0);
        scaled
            .map(|(column, value)| (column, (value * shrink).round() as i32))
            .filter(|&(_, value)| value != 0)
            .for_each(|(column, value)| push(column, value));
        shrink < 1.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn features(rows: &[[f32; 2]]) -> Features {
        Features::new(
            (rows.len(), 2),
            (0..=rows.len()).map(|row| 2 * row).collect(),
            [0, 1].repeat(rows.len()),
            rows.concat(),
        )
    }

    fn integers(scaling: &Scaling, row: [f32; 2]) -> (Vec<(usize, i32)>, bool) {
        let mut integers = Vec::new();
        let shrunk = scaling.quantise(&features(&[row]), 0, |column, value| {
            integers.push((column, value))
        });
        (integers, shrunk)
    }

    #[test]
    fn whole_numbers_stay_as_they_are_and_fractions_get_ten_bits() {
        let scaling = Scaling::fit(
            &features(&[[1.0, 1e6], [1.0, -1e6]]),
            true,
            StepRule::unlimited(32, 20.0),
            false,
        );
        let (integers, shrunk) = integers(&scaling, [1.0, 1e6]);
        assert_eq!((&integers[..2], shrunk), (&[(0, 1), (1, 1)][..], false));
        assert!((1024..1449).contains(&integers[2].1));
    }

    #[test]
    fn any_row_is_brought_within_the_public_bounds() {
        let scaling = Scaling::fit(
            &features(&[[1.0, 0.5], [1.0, -0.5]]),
            true,
            StepRule::unlimited(4096, 1e-4),
            false,
        );
        for row in [
            [1e30, 1.0],
            [1.0, -1e30],
            [1.6e7, 0.0],
            [f32::MAX, f32::MAX],
        ] {
            let (integers, _) = integers(&scaling, row);
            assert!(
                integers
                    .iter()
                    .all(|(_, value)| value.unsigned_abs() <= 1 << VALUE_BITS)
            );
            let weight: u128 = integers
                .iter()
                .map(|&(column, value)| u128::from(value.unsigned_abs()) << scaling.shift(column))
                .sum();
            assert!(weight > 0 && weight <= 1 << ROW_WEIGHT_BITS);
        }
    }
}
