//! Weights under which both classes count the same, as scikit-learn's `balanced` gives.

use caesar_crypto::weighing::{self, RowWeight};
use caesar_operators::ClassWeights;

pub(crate) fn positive_count(labels: &[bool]) -> usize {
    labels.iter().filter(|&&label| label).count()
}

/// The weights of a negative and of a positive row.
pub(crate) fn exact_class_weights(labels: &[bool]) -> [f64; 2] {
    let positives = positive_count(labels);
    let class_sizes = [labels.len() - positives, positives];
    class_sizes.map(|size| labels.len() as f64 / (2 * size.max(1)) as f64)
}

/// The fixed-point weights of a negative and of a positive row. If the rarer class's would not fit,
/// both shrink in proportion.
pub(crate) fn balanced_class_weights(labels: &[bool]) -> ClassWeights {
    let one = f64::from(1 << weighing::FRACTION_BITS);
    let exact = exact_class_weights(labels).map(|weight| one * weight);
    let shrink = (f64::from(RowWeight::MAX) / exact[0].max(exact[1])).min(1.0);
    let [negative, positive] = exact.map(|weight| (weight * shrink).round().max(1.0) as RowWeight);
    ClassWeights { negative, positive }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn balanced_classes_weigh_the_same() {
        assert_eq!(
            balanced_class_weights(&[true, false, false, false]),
            ClassWeights {
                negative: 171,
                positive: 512
            }
        );
    }
}
