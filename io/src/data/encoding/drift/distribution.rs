//! What a column held in training, and whether later rows differ from that.
//!
//! A difference counts only if it is both large and beyond chance. So a million rows draw no warning
//! for a small shift, nor do ten rows for being ten.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::stability::{ComparedBin, count_between, ranges};
use crate::data::encoding::rule::Transform;
use crate::data::encoding::sample::ColumnSample;
use crate::data::quote::quoted;
use crate::data::value::Unit;

/// A difference is large if this share of the rows would have to move to another bin to undo it.
const LARGE_SHIFT: f64 = 0.3;
/// So is it if the rows with a value have dwindled to this part of their share.
const DWINDLED: f64 = 0.1;
/// Half the statistic of a G-test passes this plus the number of bins about once in a million times.
const SIGNIFICANT: f64 = 12.0;

const DECILES: usize = 10;
/// The most categories that are counted by themselves, and the fewest rows that each must have.
const MAX_CATEGORIES: usize = 32;
const MIN_CATEGORY_ROWS: usize = 5;
const OTHER_VALUES: &str = "any other value";

/// Counts in the training rows, or in a sample of very many. The names of its fields are stored in models.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(in crate::data::encoding) struct Distribution {
    rows: usize,
    gaps: usize,
    /// Those of a column of numbers or dates. Dates have none before version 3.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    numbers: Option<Histogram>,
    /// The commonest of the categories that have a feature, or are hashed.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    categories: BTreeMap<String, usize>,
}

/// The numbers other than zero. They are counted apart, so that a change of unit shows even in a
/// column that is mostly zeros.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Histogram {
    /// The least, the deciles and the greatest, without repeats.
    edges: Vec<f64>,
    /// How many were above the edge before, up to each edge.
    counts: Vec<usize>,
}

impl Histogram {
    /// `values` are sorted.
    fn of(values: &[f64]) -> Self {
        let mut edges = Vec::new();
        if let Some(last) = values.len().checked_sub(1) {
            edges.extend((0..=DECILES).map(|decile| values[last * decile / DECILES]));
            edges.dedup();
        }
        let bins = binned(values, &edges);
        let counts = bins[1..=edges.len()].to_vec();
        Self { edges, counts }
    }

    fn total(&self) -> usize {
        self.counts.iter().sum()
    }

    /// The edge up to which there are so many tenths of the numbers.
    fn decile(&self, tenths: usize) -> f64 {
        let mut below = 0;
        let reaches = |&(_, count): &(&f64, &usize)| {
            below += count;
            below > self.total().saturating_sub(1) * tenths / DECILES
        };
        let found = self.edges.iter().zip(&self.counts).find(reaches);
        found.map_or(0.0, |(&edge, _)| edge)
    }

    /// Bins between the deciles, the outer ones without an end. The least value has its own only if
    /// it is common, as in a column of a few whole numbers.
    fn compare(&self, values: &[f64], unit: Unit) -> Vec<ComparedBin> {
        let mut edges = &self.edges[..self.edges.len().saturating_sub(1)];
        let mut counts = self.counts.clone();
        counts.resize(edges.len() + 1, 0);
        if !edges.is_empty() && counts[0] * 2 * DECILES < self.total() {
            edges = &edges[1..];
            let least = counts.remove(0);
            counts[0] += least;
        }
        ranges(edges, &counts, values, |edge| unit.show(edge))
    }

    fn change_in(&self, values: &[f64]) -> Option<String> {
        let before = [&[0], &self.counts[..], &[0]].concat();
        let now = binned(values, &self.edges);
        if !is_significant(&before, &now) || shift(&before, &now) < LARGE_SHIFT {
            return None;
        }
        let span = |histogram: &Self| {
            let [low, high] = [1, 9].map(|tenths| Unit::Number.show(histogram.decile(tenths)));
            format!("from {low} to {high}")
        };
        let now = span(&Self::of(values));
        Some(format!("most values are {now}, and were {}", span(self)))
    }
}

/// How many of the sorted `values` are under the first edge, up to each edge, and over the last.
fn binned(values: &[f64], edges: &[f64]) -> Vec<usize> {
    let least = edges.first().copied().unwrap_or(f64::NEG_INFINITY);
    let under = values.partition_point(|&value| value < least);
    [vec![under], count_between(edges, &values[under..])].concat()
}

/// The commonest of a sample's categories that are `known`, with their rows.
fn commonest(sample: &ColumnSample, known: impl Fn(&str) -> bool) -> BTreeMap<String, usize> {
    let mut common: Vec<_> = sample.categories.iter().collect();
    common.retain(|&(category, &rows)| rows >= MIN_CATEGORY_ROWS && known(category));
    common.sort_unstable_by_key(|&(category, rows)| (Reverse(rows), category));
    let kept = common.into_iter().take(MAX_CATEGORIES);
    kept.map(|(category, &rows)| (category.clone(), rows))
        .collect()
}

impl Distribution {
    pub(super) fn of(sample: &ColumnSample, transform: &Transform) -> Self {
        let mut distribution = Self {
            rows: sample.rows,
            gaps: sample.gaps,
            numbers: None,
            categories: BTreeMap::new(),
        };
        match transform {
            Transform::Plain(_) | Transform::Scaled { .. } | Transform::Bins { .. } => {
                distribution.numbers = Some(Histogram::of(&sample.nonzero));
            }
            Transform::Categories(features) => {
                distribution.categories = commonest(sample, |name| features.contains_key(name));
            }
            Transform::Hashed(_) => distribution.categories = commonest(sample, |_| true),
            Transform::Nothing => {}
        }
        distribution
    }

    /// Whether its counts fit together, as those of a stored one must.
    pub(in crate::data::encoding) fn is_valid(&self) -> bool {
        let mut counts = vec![self.gaps];
        counts.extend(self.categories.values());
        let mut has_rising_edges = true;
        if let Some(Histogram { edges, counts: own }) = &self.numbers {
            has_rising_edges = edges.len() == own.len() && edges.is_sorted_by(|a, b| a < b);
            counts.extend(own);
        }
        let total = counts.into_iter().fold(0, usize::saturating_add);
        has_rising_edges && total <= self.rows && u32::try_from(self.rows).is_ok()
    }

    fn filled(&self) -> usize {
        self.rows - self.gaps
    }

    /// The share of its rows that had a number other than zero.
    pub(super) fn nonzero_share(&self) -> f64 {
        let nonzero = self.numbers.as_ref().map_or(0, Histogram::total);
        nonzero as f64 / self.rows as f64
    }

    /// Its bins, with the rows that a `sample` has in each. `unit` is that of its numbers.
    pub(super) fn compare(&self, sample: &ColumnSample, unit: Unit) -> Vec<ComparedBin> {
        let mut bins = Vec::new();
        if let Some(numbers) = &self.numbers {
            let zeros = self.filled() - numbers.total();
            bins.push(ComparedBin::new("exactly 0", zeros, sample.zeros()));
            bins.extend(numbers.compare(&sample.nonzero, unit));
        } else {
            let (before, now) = self.category_counts(sample);
            let names = self.categories.keys().map(|category| quoted(category));
            for (bin, name) in names.chain([OTHER_VALUES.to_owned()]).enumerate() {
                bins.push(ComparedBin::new(name, before[bin], now[bin]));
            }
        }
        bins.push(ComparedBin::new("missing", self.gaps, sample.gaps));
        bins
    }

    /// How a `sample` differs in its gaps, in words.
    pub(super) fn change_in_gaps(&self, sample: &ColumnSample) -> Option<String> {
        let before = [self.gaps, self.filled()];
        change_in_presence("empty", before, [sample.gaps, sample.filled()])
    }

    /// The first way in which a `sample` differs in its values, in words.
    pub(super) fn change_in_values(&self, sample: &ColumnSample) -> Option<String> {
        let Some(numbers) = &self.numbers else {
            return self.change_in_categories(sample);
        };
        let before = [self.filled() - numbers.total(), numbers.total()];
        let now = [sample.zeros(), sample.nonzero.len()];
        change_in_presence("zero", before, now).or_else(|| numbers.change_in(&sample.nonzero))
    }

    /// The rows of each category in training and in a `sample`. All others share a last bin.
    fn category_counts(&self, sample: &ColumnSample) -> (Vec<usize>, Vec<usize>) {
        let rows_now = |category| sample.categories.get(category).copied().unwrap_or(0);
        let mut before: Vec<usize> = self.categories.values().copied().collect();
        let mut now: Vec<usize> = self.categories.keys().map(rows_now).collect();
        before.push(self.filled() - before.iter().sum::<usize>());
        now.push(sample.filled() - now.iter().sum::<usize>());
        (before, now)
    }

    fn change_in_categories(&self, sample: &ColumnSample) -> Option<String> {
        let (before, now) = self.category_counts(sample);
        if !is_significant(&before, &now) || shift(&before, &now) < LARGE_SHIFT {
            return None;
        }
        let moved = |bin: usize| (share(&before, bin) - share(&now, bin)).abs();
        let bins = self.categories.keys().enumerate();
        let (bin, category) = bins.max_by(|one, other| moved(one.0).total_cmp(&moved(other.0)))?;
        Some(shares_of(&quoted(category), &before, &now, bin))
    }
}

/// Each pair counts the rows that are `what`, and then those that have a value.
fn change_in_presence(what: &str, before: [usize; 2], now: [usize; 2]) -> Option<String> {
    let has_dwindled = share(&now, 1) < DWINDLED * share(&before, 1);
    let is_large = has_dwindled || shift(&before, &now) >= LARGE_SHIFT;
    (is_large && is_significant(&before, &now)).then(|| shares_of(what, &before, &now, 0))
}

fn shares_of(what: &str, before: &[usize], now: &[usize], bin: usize) -> String {
    let before = 100.0 * share(before, bin);
    let now = 100.0 * share(now, bin);
    format!("it is {what} in {now:.0}% of the rows, and was in {before:.0}%")
}

fn share(counts: &[usize], bin: usize) -> f64 {
    counts[bin] as f64 / counts.iter().sum::<usize>().max(1) as f64
}

/// The total variation distance between two sets of counts.
fn shift(before: &[usize], now: &[usize]) -> f64 {
    let differences = (0..before.len()).map(|bin| (share(before, bin) - share(now, bin)).abs());
    differences.sum::<f64>() / 2.0
}

/// The G-test of whether two sets of counts are drawn from one distribution. It is false if either
/// is empty.
fn is_significant(before: &[usize], now: &[usize]) -> bool {
    let pooled: Vec<usize> = before.iter().zip(now).map(|(a, b)| a + b).collect();
    let mut half_statistic = 0.0;
    for counts in [before, now] {
        for bin in (0..counts.len()).filter(|&bin| counts[bin] > 0) {
            let ratio = share(counts, bin) / share(&pooled, bin);
            half_statistic += counts[bin] as f64 * ratio.ln();
        }
    }
    half_statistic > SIGNIFICANT + before.len() as f64
}
