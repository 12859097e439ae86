//! What the labels of a bin's rows say about it: its weight of evidence and information value.

use super::encoding::{EncodedColumn, RowCounts};

/// What is added to both classes of a bin that lacks one, so that its odds are finite.
const HALF_A_ROW: f64 = 0.5;

/// How the labels of some rows differ from those of all.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Evidence {
    /// The share of these rows that are positive.
    pub positive_rate: f64,
    /// The log of their share of all negative rows over their share of all positive ones. Like
    /// points, it is higher where rows are safer.
    pub weight: f64,
    /// The difference of those shares, times the weight. A column's information value is the sum
    /// over its bins.
    pub information: f64,
}

impl Evidence {
    /// `None` without labels, for a `bin` without rows, and if `all` rows are of one class.
    pub fn of(bin: RowCounts, all: RowCounts) -> Option<Self> {
        let classes = |counts: RowCounts| {
            let positives = counts.positives?;
            Some([counts.rows.checked_sub(positives)?, positives].map(|rows| rows as f64))
        };
        let own = classes(bin)?;
        let totals = classes(all)?;
        if bin.rows == 0 || totals.contains(&0.0) {
            return None;
        }
        let added = if own.contains(&0.0) { HALF_A_ROW } else { 0.0 };
        let [of_negatives, of_positives] = [0, 1].map(|class| (own[class] + added) / totals[class]);
        let weight = (of_negatives / of_positives).ln();
        Some(Self {
            positive_rate: own[1] / bin.rows as f64,
            weight,
            information: (of_negatives - of_positives) * weight,
        })
    }
}

impl EncodedColumn<'_> {
    /// Those of `all` the training rows that have none of its features, such as rows of a category
    /// that was too rare to get one.
    pub fn other_rows(&self, all: RowCounts) -> RowCounts {
        let counts = self.features.iter().filter_map(|feature| feature.counts);
        counts.fold(all, RowCounts::without)
    }

    /// Its information value in `all` the training rows, if it has levels and they have labels.
    pub fn information_value(&self, all: RowCounts) -> Option<f64> {
        if !self.has_levels() {
            return None;
        }
        let levels = self.features.iter().filter_map(|feature| feature.counts);
        let bins = levels.chain([self.other_rows(all)]);
        let evidence = bins.filter_map(|bin| Evidence::of(bin, all));
        evidence
            .map(|bin| bin.information)
            .reduce(|sum, more| sum + more)
    }
}
