//! What each training row counts for, from the user's numbers to the protocols' fixed point.
//!
//! The objective is `Σ weight·loss + l2/2·‖β‖²`, and dividing all of it by one number leaves its
//! optimum where it is. So the weights are divided by a [`WeightUnit`], which brings their mean to
//! about 1, where the optimisers' steps and bounds suit them. A must divide its own penalty by the
//! same, so the unit is public. It is only a power of two, to say as little as will do.

use caesar_crypto::weighing::{self, Resolution, RowWeight};
use caesar_operators::RowWeighting;
use serde::{Deserialize, Serialize};

use super::balanced_class_weights;

/// The most that the mean of the weights' squares may be, in their unit. Balanced classes reach the
/// same, and the bounds of `lattice` rest on it.
const MOST_MEAN_SQUARE: f64 = 128.0;

/// What the rows count for, as far as both parties know.
///
/// Earlier checkpoints have a `bool` here, which postcard writes as it does the first two variants.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Weighting {
    Uniform,
    /// Both classes count the same.
    Balanced,
    /// B has a weight for each row, and may have balanced the classes on top of that.
    ByRow {
        is_balanced: bool,
        unit: WeightUnit,
    },
}

impl Weighting {
    /// There is a `unit` if B has a weight for each row.
    pub(crate) fn new(is_balanced: bool, unit: Option<WeightUnit>) -> Self {
        match unit {
            Some(unit) => Self::ByRow { is_balanced, unit },
            None if is_balanced => Self::Balanced,
            None => Self::Uniform,
        }
    }

    pub(crate) fn is_balanced(self) -> bool {
        match self {
            Self::Uniform => false,
            Self::Balanced => true,
            Self::ByRow { is_balanced, .. } => is_balanced,
        }
    }

    pub(crate) fn unit(self) -> Option<WeightUnit> {
        match self {
            Self::ByRow { unit, .. } => Some(unit),
            Self::Uniform | Self::Balanced => None,
        }
    }

    /// What the operators need to know of it.
    pub(crate) fn kind(self) -> RowWeighting {
        match self {
            Self::Uniform => RowWeighting::Uniform,
            Self::Balanced => RowWeighting::ByClass,
            Self::ByRow { .. } => RowWeighting::ByRow,
        }
    }
}

/// The power of two by which the row weights and the penalty are divided. By default it is 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct WeightUnit {
    exponent: i8,
}

impl WeightUnit {
    /// The power of two that is nearest to the mean of the `weights`, or a larger one if a few are
    /// too heavy for that. It is `None` if they are too small for any unit.
    pub(crate) fn fit(weights: &[f64]) -> Option<Self> {
        let rows = weights.len() as f64;
        let mean = weights.iter().sum::<f64>() / rows;
        let mean_square = weights.iter().map(|weight| weight * weight).sum::<f64>() / rows;
        let largest = weights.iter().copied().fold(0.0, f64::max);
        let most = f64::from(Resolution::Fine.largest()) / f64::from(Resolution::Fine.one());
        let is_large_enough = |unit: &Self| {
            let size = unit.size();
            mean <= size * 2f64.sqrt()
                && largest <= size * most
                && mean_square <= size * size * MOST_MEAN_SQUARE
        };
        let mut units = (i8::MIN..=i8::MAX).map(|exponent| Self { exponent });
        let unit = units.find(is_large_enough)?;
        (unit.exponent > i8::MIN).then_some(unit)
    }

    pub(crate) fn size(self) -> f64 {
        // The exponent's field alone, so that both parties get the same bits on any processor.
        const BIAS: i64 = 1023;
        f64::from_bits(((BIAS + i64::from(self.exponent)) as u64) << (f64::MANTISSA_DIGITS - 1))
    }
}

/// What rows with these `labels` count for in scikit-learn's objective, with the weights that were
/// `given` for them, if any.
pub(crate) fn exact_row_weights(
    labels: &[bool],
    given: Option<&[f64]>,
    is_balanced: bool,
) -> Vec<f64> {
    let mut weights = given.map_or_else(|| vec![1.0; labels.len()], Vec::from);
    if is_balanced {
        let [negatives, positives] = class_totals(labels, &weights);
        let half = (negatives + positives) / 2.0;
        for (weight, &label) in weights.iter_mut().zip(labels) {
            *weight *= half / if label { positives } else { negatives };
        }
    }
    weights
}

/// What the negative rows weigh together, and the positive ones.
pub(crate) fn class_totals(labels: &[bool], weights: &[f64]) -> [f64; 2] {
    let mut totals = [0.0; 2];
    for (&label, weight) in labels.iter().zip(weights) {
        totals[usize::from(label)] += weight;
    }
    totals
}

/// B's weight for each training row, as the protocols take it. There are none for A, or where every
/// row counts once.
#[derive(Default)]
pub(crate) struct RowWeights {
    fixed: Vec<RowWeight>,
    /// The weight that stands for 1.
    one: RowWeight,
}

impl RowWeights {
    /// For rows with these `labels`, and with the weights that were `given` for them, if any.
    pub(crate) fn of(weighting: Weighting, labels: &[bool], given: Option<&[f64]>) -> Self {
        let Some(resolution) = weighting.kind().resolution() else {
            return Self::default();
        };
        let fixed = match weighting.unit() {
            None => balanced_class_weights(labels).of_rows(labels),
            Some(unit) => {
                let exact = exact_row_weights(labels, given, weighting.is_balanced());
                let in_unit = |weight| to_fine(weight / unit.size());
                exact.into_iter().map(in_unit).collect()
            }
        };
        Self {
            fixed,
            one: resolution.one(),
        }
    }

    /// Those of some `rows`.
    pub(crate) fn pick(&self, rows: &[u32]) -> Vec<RowWeight> {
        let weights = rows.iter().filter_map(|&row| self.fixed.get(row as usize));
        weights.copied().collect()
    }

    /// One `row`'s weight as a real number, which is below `2^weighing::WHOLE_BITS`.
    pub(crate) fn real(&self, row: u32) -> Option<f64> {
        let weight = self.fixed.get(row as usize)?;
        Some(f64::from(*weight) / f64::from(self.one))
    }

    /// Every weight, likewise.
    pub(crate) fn reals(&self) -> impl Iterator<Item = f64> {
        (0..).map_while(|row| self.real(row))
    }

    /// The share of the positive rows among those with these `labels`, as they are weighed.
    pub(crate) fn mean_label(&self, labels: &[bool]) -> f64 {
        let mut weights: Vec<f64> = self.reals().collect();
        weights.resize(labels.len(), 1.0);
        let [negatives, positives] = class_totals(labels, &weights);
        positives / (negatives + positives)
    }
}

/// A weight of at most `2^weighing::WHOLE_BITS`, at the fine resolution. Only 0 becomes 0, so that no
/// class can vanish.
fn to_fine(weight: f64) -> RowWeight {
    debug_assert!(weight <= f64::from(1 << weighing::WHOLE_BITS));
    let fixed = (weight * f64::from(Resolution::Fine.one())).round() as RowWeight;
    fixed.clamp(RowWeight::from(weight > 0.0), Resolution::Fine.largest())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn unit(weights: &[f64]) -> Option<f64> {
        WeightUnit::fit(weights).map(WeightUnit::size)
    }

    #[test]
    fn the_unit_is_the_power_of_two_nearest_to_the_mean() {
        assert_eq!(unit(&[0.999, 1.0]), Some(1.0));
        assert_eq!(unit(&[1.0, 1.8]), Some(1.0));
        assert_eq!(unit(&[1.0, 1.9]), Some(2.0));
        assert_eq!(unit(&[1.0, 20.0, 20.0]), Some(16.0));
        assert_eq!(unit(&[0.001; 3]), Some(1.0 / 1024.0));
        assert_eq!(unit(&[1e-60]), None);
    }

    #[test]
    fn a_few_heavy_rows_raise_the_unit() {
        let with_heavy = |rows, heavy: &[f64]| [&vec![1.0; rows], heavy].concat();
        assert_eq!(unit(&with_heavy(100_000, &[255.0])), Some(1.0));
        assert_eq!(unit(&with_heavy(100_000, &[256.0])), Some(2.0));
        // The mean is 1 and no weight is over 250, but the mean square is 250.
        let mut sparse = vec![0.0; 250];
        sparse[0] = 250.0;
        assert_eq!(unit(&sparse), Some(2.0));
    }

    /// The figures are scikit-learn 1.9's `compute_class_weight` times the given weights.
    #[test]
    fn classes_are_balanced_by_what_they_weigh() {
        let weights = exact_row_weights(&[true, false, false], Some(&[1.0, 1.0, 2.0]), true);
        assert_eq!(weights, [2.0, 2.0 / 3.0, 4.0 / 3.0]);
    }

    #[test]
    fn a_checkpoints_flag_for_balanced_classes_is_still_read() {
        for (flag, weighting) in [(false, Weighting::Uniform), (true, Weighting::Balanced)] {
            let bytes = postcard::to_stdvec(&flag).unwrap();
            assert_eq!(postcard::from_bytes(&bytes), Ok(weighting));
        }
    }
}
