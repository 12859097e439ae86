//! The stability of each of a model's columns.

use std::collections::HashMap;

use super::MAX_COUNTED_CELLS;
use super::stability::{ComparedBin, Stability};
use crate::data::encoding::rule::Transform;
use crate::data::encoding::{EncodedColumn, Encoding, FeatureKind};
use crate::data::error::DataError;
use crate::data::table::Table;
use crate::data::value::Unit;

impl Encoding {
    /// Compares these `rows` with those of training, in each column for which that can be done, in
    /// the encoding's order. Rows that share an id must be next to each other.
    ///
    /// A column that the model cuts into bins is compared in those, and any other in the bins of its
    /// distribution.
    pub fn stability(
        &self,
        table: &Table,
        rows: &[u32],
    ) -> Result<Vec<(&str, Stability)>, DataError> {
        let mut in_own_bins = self.compare_own_bins(table, rows)?;
        let size = MAX_COUNTED_CELLS / self.distributions.len().max(1);
        let is_wanted = |name: &str| self.distributions.contains_key(name);
        let samples = self.sample_rules(table, rows, size, is_wanted)?;
        let samples: HashMap<_, _> = samples.into_iter().collect();

        let mut columns = Vec::new();
        for (index, (name, rule)) in self.rules.iter().enumerate() {
            let bins = in_own_bins.remove(name.as_str()).or_else(|| {
                let distribution = self.distributions.get(name)?;
                let unit = rule.reading().unit;
                // An earlier release kept only the gaps of dates, which say nothing of their shift.
                let is_comparable = unit != Unit::Date || distribution.nonzero_share() > 0.0;
                is_comparable.then(|| distribution.compare(&samples[&index], unit))
            });
            let stability = bins.and_then(Stability::of);
            columns.extend(stability.map(|stability| (name.as_str(), stability)));
        }
        Ok(columns)
    }

    /// How many columns have features, not counting sparse ones that are hashed by their names.
    pub fn used_columns(&self) -> usize {
        let rules = self.rules.values();
        rules.filter(|rule| rule.has_features()).count()
    }

    /// The bins of each column that has some, if the training rows in them were counted.
    fn compare_own_bins(
        &self,
        table: &Table,
        rows: &[u32],
    ) -> Result<HashMap<&str, Vec<ComparedBin>>, DataError> {
        let mut transforms = self.rules.values().map(|rule| &rule.transform);
        let has_bins = transforms.any(|transform| matches!(transform, Transform::Bins { .. }));
        let Some(training) = self.training_rows().filter(|_| has_bins) else {
            return Ok(HashMap::new());
        };
        let mut recounted = self.clone();
        recounted.record_counts(table, rows)?;

        let mut compared = HashMap::new();
        for (then, now) in self.columns().iter().zip(recounted.columns()) {
            let mut kinds = then.features.iter().map(|feature| feature.kind);
            if kinds.any(|kind| matches!(kind, FeatureKind::Bin { .. })) {
                let all = ComparedBin::new("missing", training.rows as usize, rows.len());
                compared.insert(then.name, compare_levels(then, &now, all));
            }
        }
        Ok(compared)
    }
}

/// `rest` starts with all the rows, and is left with those of no level. They are gaps in a column
/// that had none in training.
fn compare_levels(
    then: &EncodedColumn,
    now: &EncodedColumn,
    mut rest: ComparedBin,
) -> Vec<ComparedBin> {
    let mut bins = Vec::new();
    for (before, after) in then.features.iter().zip(&now.features) {
        let [expected, actual] =
            [before, after].map(|level| level.counts.map_or(0, |counts| counts.rows as usize));
        rest.expected = rest.expected.saturating_sub(expected);
        rest.actual = rest.actual.saturating_sub(actual);
        bins.push(ComparedBin::new(then.label(before.kind), expected, actual));
    }
    bins.push(rest);
    bins
}
