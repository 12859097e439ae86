//! Weights under which both classes count the same, as scikit-learn's `balanced` gives.

use caesar_crypto::weighing::{Resolution, RowWeight};
use serde::{Deserialize, Serialize};

/// What a row of each class counts for, at the coarse resolution. A stream's checkpoint stores it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ClassWeights {
    negative: RowWeight,
    positive: RowWeight,
}

impl ClassWeights {
    /// The weight of each of the rows that have these `labels`.
    pub(crate) fn of_rows(self, labels: &[bool]) -> Vec<RowWeight> {
        let weight = |&label: &bool| if label { self.positive } else { self.negative };
        labels.iter().map(weight).collect()
    }
}

pub(crate) fn positive_count(labels: &[bool]) -> usize {
    labels.iter().filter(|&&label| label).count()
}

/// The weights of a negative and of a positive row.
fn exact_class_weights(labels: &[bool]) -> [f64; 2] {
    let positives = positive_count(labels);
    let class_sizes = [labels.len() - positives, positives];
    class_sizes.map(|size| labels.len() as f64 / (2 * size.max(1)) as f64)
}

/// The fixed-point weights of a negative and of a positive row. If the rarer class's would not fit,
/// both shrink in proportion.
pub(crate) fn balanced_class_weights(labels: &[bool]) -> ClassWeights {
    let resolution = Resolution::Coarse;
    let exact = exact_class_weights(labels).map(|weight| f64::from(resolution.one()) * weight);
    let shrink = (f64::from(resolution.largest()) / exact[0].max(exact[1])).min(1.0);
    let [negative, positive] = exact.map(|weight| (weight * shrink).round().max(1.0) as RowWeight);
    ClassWeights { negative, positive }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn balanced_classes_weigh_the_same() {
        let labels = [true, false, false, false];
        let weights = balanced_class_weights(&labels).of_rows(&labels);
        assert_eq!(weights, [512, 171, 171, 171]);
    }
}
