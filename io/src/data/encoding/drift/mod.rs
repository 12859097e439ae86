//! Finds columns whose values are unlike those that the model was trained on.
//!
//! A column that an export now leaves empty, or gives in another unit, is read without a fault and
//! moves every score. So an encoding keeps the distribution of each column in its training rows, and
//! warns if a sample of later rows is grossly unlike it.
//!
//! A report measures smaller shifts too, as the [`Stability`] of each column and of the
//! [scores](ScoreDistribution).

mod columns;
mod distribution;
mod scores;
mod stability;

pub(super) use distribution::Distribution;
pub use scores::{ScoreBasis, ScoreDistribution};
pub use stability::{ComparedBin, Stability};

use std::collections::HashSet;

use super::Encoding;
use super::bind::Binding;
use super::rule::{Rule, Transform};
use super::sample::{self, ColumnSample, View};
use crate::data::error::DataError;
use crate::data::quote::{counted, listed, quoted};
use crate::data::table::{RowMatching, Table};
use crate::data::value::{Notation, Reading, Unit};
use crate::diagnostic::Diagnostic;

/// The most columns whose distributions are kept.
const MAX_DISTRIBUTIONS: usize = 1000;
/// The most cells that are counted for those, or for their stability. Even with all those columns
/// it leaves over 4,000 rows, with which chance adds about 0.005 to a stability index.
const MAX_COUNTED_CELLS: usize = 1 << 22;
/// A column that is kept as it is draws a warning only if this share of its rows were not zero. In a
/// table of very many columns, no other has a distribution.
const COMMON_SHARE: f64 = 0.02;
/// The most warnings about single columns.
const MAX_WARNINGS: usize = 16;

const REMEDY: &str = "this moves the scores, so check the export, or train again";

/// Without a distribution, a column has drifted if most values are this many deviations from the
/// mean. By Chebyshev's inequality, at most one in a hundred was in training.
const FAR_DEVIATIONS: f64 = 10.0;
/// Fewer rows than this give no distribution, and without one they show nothing.
const MIN_ROWS: usize = 20;

impl Encoding {
    /// Keeps what the training `rows` hold, for [`drift`](Self::drift). Rows that share an id must be
    /// next to each other. A stream does not call it: it goes on learning, so its first rows are not
    /// what later ones must resemble.
    pub fn record_distributions(&mut self, table: &Table, rows: &[u32]) -> Result<(), DataError> {
        if rows.len() < MIN_ROWS {
            return Ok(());
        }
        let chosen = self.columns_to_record(table, rows)?;
        let size = MAX_COUNTED_CELLS / chosen.len().max(1);
        for (index, sample) in self.sample_rules(table, rows, size, |name| chosen.contains(name))? {
            let (name, rule) = self.rule(index);
            let distribution = Distribution::of(&sample, &rule.transform);
            self.distributions.insert(name.to_owned(), distribution);
        }
        Ok(())
    }

    /// Every column that has features. If those are too many, the first ones that are not rare.
    fn columns_to_record(&self, table: &Table, rows: &[u32]) -> Result<HashSet<String>, DataError> {
        let mut chosen: Vec<usize> = (0..self.rules.len()).collect();
        if chosen.len() > MAX_DISTRIBUTIONS {
            let samples = self.sample_rules(table, rows, sample::size_for(table), |_| true)?;
            let is_common = |(index, sample): &(usize, ColumnSample)| {
                let nonzero_share = sample.nonzero.len() as f64 / sample.rows as f64;
                !is_rare(self.rule(*index).1, nonzero_share)
            };
            let common = samples.into_iter().filter(is_common);
            chosen = common.map(|(index, _)| index).collect();
        }
        let rules = chosen.into_iter().map(|index| self.rule(index));
        let used = rules.filter(|(_, rule)| rule.has_features());
        let names = used.map(|(name, _)| name.to_owned());
        Ok(names.take(MAX_DISTRIBUTIONS).collect())
    }

    /// A warning for each column in which these `rows` are unlike those of training. Rows that share
    /// an id must be next to each other. The warnings quote the data, so they must not go to the peer.
    pub fn drift(&self, table: &Table, rows: &[u32]) -> Result<Vec<Diagnostic>, DataError> {
        let mut warnings = Vec::new();
        for (name, change) in self.changes(table, rows)? {
            let problem = format!("{}: unlike the training data, {change}", quoted(name));
            warnings.push(Diagnostic::new(problem).with_remedy(REMEDY));
        }
        if warnings.len() > MAX_WARNINGS {
            let more = counted(warnings.split_off(MAX_WARNINGS).len(), "more column");
            warnings.push(Diagnostic::new(format!(
                "and {more} unlike the training data"
            )));
        }
        Ok(warnings)
    }

    /// As [`drift`](Self::drift), in one warning that names the columns and quotes no value.
    pub fn drift_without_values(
        &self,
        table: &Table,
        rows: &[u32],
    ) -> Result<Option<Diagnostic>, DataError> {
        let changes = self.changes(table, rows)?;
        let names = listed(changes.iter().map(|(name, _)| name));
        let warning = Diagnostic::new(format!("{names}: unlike the training data"));
        Ok((!changes.is_empty()).then(|| warning.with_remedy(REMEDY)))
    }

    /// The name of each column that has changed, with the change in words.
    fn changes(&self, table: &Table, rows: &[u32]) -> Result<Vec<(&str, String)>, DataError> {
        let has_distributions = !self.distributions.is_empty();
        let is_watched = |name: &str| !has_distributions || self.distributions.contains_key(name);
        let mut changes = Vec::new();
        for (index, sample) in
            self.sample_rules(table, rows, sample::size_for(table), is_watched)?
        {
            let (name, rule) = self.rule(index);
            let found = match self.distributions.get(name) {
                Some(distribution) => change(rule, distribution, &sample),
                None => gross_change(rule, &sample),
            };
            changes.extend(found.map(|change| (name, change)));
        }
        Ok(changes)
    }

    /// Each rule that `is_wanted` by its name, in order, with a sample of its column in at most
    /// `size` of the `rows`.
    fn sample_rules(
        &self,
        table: &Table,
        rows: &[u32],
        size: usize,
        is_wanted: impl Fn(&str) -> bool,
    ) -> Result<Vec<(usize, ColumnSample)>, DataError> {
        // An id's rows resemble each other, and would make chance look like a change.
        let one_per_id: Vec<u32> = RowMatching::of(table)
            .runs(rows)
            .map(|run| run[0])
            .collect();
        let rows = sample::spread(&one_per_id, size);
        for &row in &rows {
            table.checked_row(row)?;
        }

        let bindings = self.bind_table(table)?;
        let mut places = vec![None; self.rules.len()];
        let mut columns = Vec::new();
        for (column, binding) in bindings.iter().enumerate() {
            if let Binding::Rule(index) = *binding
                && let (name, rule) = self.rule(index)
                && is_wanted(name)
            {
                places[index] = Some(columns.len());
                columns.push((column, view_of(rule, table.types[column].notation)));
            }
        }
        let gaps = self.gaps_of(&table.columns, &bindings);
        let mut samples = sample::observe(table, &rows, &columns, &gaps);

        let mut by_rule = Vec::new();
        for (index, name) in self.rules.keys().enumerate() {
            let sample = match places[index] {
                Some(place) => std::mem::take(&mut samples[place]),
                // A sparse column that no row has is all zeros.
                None if is_wanted(name) => ColumnSample {
                    rows: rows.len(),
                    ..ColumnSample::default()
                },
                None => continue,
            };
            by_rule.push((index, sample));
        }
        Ok(by_rule)
    }
}

/// `notation` is that of the column in the file at hand.
fn view_of(rule: &Rule, notation: Notation) -> View {
    match &rule.transform {
        Transform::Scaled { reading, .. } | Transform::Bins { reading, .. } => {
            View::Numbers(reading.preferring(notation))
        }
        Transform::Plain(_) => View::Numbers(Reading::default().preferring(notation)),
        Transform::Nothing | Transform::Categories(_) | Transform::Hashed(_) => View::Categories,
    }
}

fn is_rare(rule: &Rule, nonzero_share: f64) -> bool {
    matches!(rule.transform, Transform::Plain(_)) && nonzero_share < COMMON_SHARE
}

/// The first way in which a `sample` differs enough for a warning, in words.
fn change(rule: &Rule, distribution: &Distribution, sample: &ColumnSample) -> Option<String> {
    if is_rare(rule, distribution.nonzero_share()) {
        return None;
    }
    let of_gaps = distribution.change_in_gaps(sample);
    // Later rows have later dates, and a column is hashed because its categories come and go.
    if rule.reading().unit == Unit::Date || matches!(rule.transform, Transform::Hashed(_)) {
        return of_gaps;
    }
    of_gaps.or_else(|| distribution.change_in_values(sample))
}

/// What the rule alone can show, in a model that has no distributions.
fn gross_change(rule: &Rule, sample: &ColumnSample) -> Option<String> {
    if sample.rows < MIN_ROWS || !rule.has_features() {
        return None;
    }
    if sample.filled() == 0 && rule.transform != Transform::Nothing {
        return Some("it is empty".to_owned());
    }
    let Transform::Scaled {
        scaling, reading, ..
    } = &rule.transform
    else {
        return None;
    };
    // Later rows have later dates, and the scale of a column that is not centred may be no deviation.
    if reading.unit == Unit::Date || scaling.centre == 0.0 {
        return None;
    }
    let is_far = |&(value, _): &(f64, usize)| {
        (scaling.clip.clip(value) - scaling.mean).abs() > FAR_DEVIATIONS * scaling.scale
    };
    let levels = sample.levels().into_iter();
    let far_rows: usize = levels.filter(is_far).map(|(_, rows)| rows).sum();
    (2 * far_rows > sample.rows).then(|| {
        let mean = scaling.mean as f32;
        format!("most values are over {FAR_DEVIATIONS} deviations from its mean of {mean}")
    })
}
