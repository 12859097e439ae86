//! A party's plain weights, each with the column and the rule that its feature comes from.

mod csv;

use std::cmp::Ordering;
use std::collections::HashMap;

use caesar_io::data::{EncodedColumn, EncodedFeature, Encoding, FeatureKind};

use super::metrics::Estimate;
use super::summary::Coefficient;

/// A party's half of a model, as a report lists it.
#[derive(Clone)]
pub(crate) struct Weights<'a> {
    pub(super) intercept: Effect,
    /// Whether the run has sought standard errors, even if it could determine none.
    pub(super) has_std_errors: bool,
    pub(super) encoding: &'a Encoding,
    /// In the encoding's order.
    pub(super) columns: Vec<Column<'a>>,
}

/// What training has found out about the weights, and a model does not store.
#[derive(Clone, Copy, Default)]
pub(crate) struct Measured<'a> {
    pub(crate) coefficients: &'a [Coefficient],
    pub(crate) intercept_std_error: Option<f64>,
    pub(crate) has_std_errors: bool,
}

/// A column with the weights of its features.
#[derive(Clone)]
pub(super) struct Column<'a> {
    /// Its features have moved into the `terms`, since there may be millions of columns.
    pub(super) encoded: EncodedColumn<'a>,
    pub(super) terms: Vec<Term<'a>>,
    /// Which of the terms the others are compared with, if they are levels.
    reference: Option<usize>,
}

/// A feature with its weight.
#[derive(Clone)]
pub(super) struct Term<'a> {
    pub(super) name: &'a str,
    pub(super) feature: EncodedFeature<'a>,
    pub(super) weight: Effect,
    /// For a level, its weight less that of the reference level.
    pub(super) difference: Option<Effect>,
    /// See [`Coefficient::influence`]. Without the training rows it may be unknown.
    pub(super) influence: Option<f64>,
}

/// A change in log odds.
#[derive(Clone, Copy)]
pub(super) struct Effect {
    pub(super) value: f64,
    pub(super) std_error: Option<f64>,
}

impl Effect {
    pub(super) fn estimate(self) -> Option<Estimate> {
        Some(Estimate::new(self.value, self.std_error?))
    }

    pub(super) fn odds_ratio(self) -> f64 {
        self.value.exp()
    }
}

impl<'a> Weights<'a> {
    /// `weights` are by name, in the order of the `encoding`.
    pub(crate) fn new(
        encoding: &'a Encoding,
        intercept: f64,
        weights: &[(&'a str, f64)],
        measured: Measured,
    ) -> Self {
        let named = measured
            .coefficients
            .iter()
            .map(|found| (found.name.as_str(), found));
        let by_name: HashMap<&str, &Coefficient> = named.collect();
        let training_rows = encoding.training_rows().map(|counts| counts.rows);
        let mut columns = Vec::new();
        for mut encoded in encoding.columns() {
            let reference = encoded.reference().map(|level| level.index);
            let mut terms = Vec::with_capacity(encoded.features.len());
            for feature in std::mem::take(&mut encoded.features) {
                let (name, value) = weights[feature.index];
                let found = by_name.get(name);
                let stored = || Some(value.abs() * deviation(&encoded, &feature, training_rows)?);
                let influence = found.map(|found| found.influence).or_else(stored);
                terms.push(Term {
                    name,
                    feature,
                    weight: Effect {
                        value,
                        std_error: found.and_then(|found| found.std_error),
                    },
                    difference: reference.map(|reference| Effect {
                        value: value - weights[reference].1,
                        std_error: found.and_then(|found| found.std_error_vs_reference),
                    }),
                    influence,
                });
            }
            let is_reference = |term: &Term| Some(term.feature.index) == reference;
            columns.push(Column {
                reference: terms.iter().position(is_reference),
                terms,
                encoded,
            });
        }
        Self {
            intercept: Effect {
                value: intercept,
                std_error: measured.intercept_std_error,
            },
            has_std_errors: measured.has_std_errors,
            encoding,
            columns,
        }
    }
}

impl<'a> Column<'a> {
    pub(super) fn reference(&self) -> Option<&Term<'a>> {
        self.reference.map(|position| &self.terms[position])
    }

    pub(super) fn is_reference(&self, term: &Term) -> bool {
        self.reference()
            .is_some_and(|reference| reference.feature.index == term.feature.index)
    }
}

impl Term<'_> {
    /// The change in log odds for one standard deviation more of the feature.
    pub(super) fn per_deviation(&self) -> Option<f64> {
        Some(self.influence?.copysign(self.weight.value))
    }

    /// Puts the most influential first, and equals in the encoding's order. Those of unknown
    /// influence come last, by the size of their weights.
    pub(super) fn by_influence(&self, other: &Self) -> Ordering {
        let is_known = |term: &Self| term.influence.is_some();
        let size = |term: &Self| term.influence.unwrap_or(term.weight.value.abs());
        is_known(other)
            .cmp(&is_known(self))
            .then(size(other).total_cmp(&size(self)))
            .then(self.feature.index.cmp(&other.feature.index))
    }
}

/// A feature's standard deviation in the user's units, where the encoding shows it.
fn deviation(
    column: &EncodedColumn,
    feature: &EncodedFeature,
    training_rows: Option<u64>,
) -> Option<f64> {
    let is_number = matches!(feature.kind, FeatureKind::Number { .. });
    if let (true, Some(scale)) = (is_number, column.scale) {
        // A scale of 1 is that of a column which is kept as it is.
        return (scale != 1.0).then_some(scale);
    }
    // A feature that is only ever 0 or 1 has the share of its non-zeros for its mean.
    let share = feature.counts?.rows as f64 / training_rows? as f64;
    (feature.encoded_mean == Some(share)).then(|| (share * (1.0 - share)).sqrt())
}
