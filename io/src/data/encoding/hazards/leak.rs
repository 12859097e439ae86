//! Finds a column that gives away the label.
//!
//! Such a column is usually filled in after the outcome, like a recovery amount. The model then
//! looks perfect, and is useless on an applicant, for whom the column is still empty.

use crate::data::encoding::fit::Analysis;
use crate::data::encoding::sample::{self, ColumnSample, View};
use crate::data::quote::quoted;
use crate::diagnostic::{Diagnostic, Parameter};
use crate::phrase;

/// A column gives the label away if its AUC by itself is at least this.
const TELLING_AUC: f64 = 0.99;
/// With so many rows of each class, chance gives that AUC less than once in 50,000 columns.
const MIN_CLASS_ROWS: usize = 10;
/// So many rows of each class give an AUC that high to within half a point.
const MAX_CLASS_ROWS: usize = 512;
/// Rarer categories are taken together. By itself, each would look like one class.
const MIN_CATEGORY_ROWS: usize = 8;
/// That no row of a class has a value says little unless the sample has so many of its rows.
const MIN_ROWS_WITHOUT: usize = 100;

/// A column's sample in the negative rows and in the positive ones.
#[derive(Clone, Copy)]
struct ByClass<'a> {
    negative: &'a ColumnSample,
    positive: &'a ColumnSample,
}

/// How many negative and positive rows share a value.
#[derive(Clone, Copy, Default)]
struct Group {
    negatives: usize,
    positives: usize,
}

pub(super) fn warnings(analysis: &Analysis<'_>, columns: &[(usize, View)]) -> Vec<Diagnostic> {
    let table = analysis.table;
    if table.labels().is_none() {
        return Vec::new();
    }
    // Each class has a sample of its own, since one may be rare.
    let size = MAX_CLASS_ROWS.min(sample::size_for(table) / 2);
    let [negatives, positives] = [false, true].map(|class| {
        let rows = (0..table.rows()).filter(|&row| table.label(row) == Some(class));
        let rows: Vec<u32> = rows.map(|row| row as u32).collect();
        sample::spread(&rows, size)
    });
    if negatives.len().min(positives.len()) < MIN_CLASS_ROWS {
        return Vec::new();
    }
    let negatives = analysis.observe(&negatives, columns);
    let positives = analysis.observe(&positives, columns);

    let mut warnings = Vec::new();
    for (place, &(column, view)) in columns.iter().enumerate() {
        let samples = ByClass {
            negative: &negatives[place],
            positive: &positives[place],
        };
        if let Some(evidence) = samples.evidence(view) {
            let name = &table.columns[column];
            let problem = format!("{}: gives away the label, as {evidence}", quoted(name));
            let remedy = phrase!(
                "if it is not known at the time of scoring, give it to {}",
                Parameter::Ignore
            );
            warnings.push(Diagnostic::new(problem).with_remedy(remedy));
        }
    }
    warnings
}

impl ByClass<'_> {
    /// How the column gives the label away, if it does.
    fn evidence(self, view: View) -> Option<String> {
        let auc = match view {
            View::Numbers(_) => self.auc_of_numbers(),
            View::Categories => self.auc_of_categories(),
        };
        if auc >= TELLING_AUC {
            return Some(format!("it has an AUC of {auc:.3} by itself"));
        }
        let with_value = |sample: &ColumnSample| match view {
            View::Numbers(_) => sample.nonzero.len(),
            View::Categories => sample.filled(),
        };
        let sides = [
            (self.positive, self.negative, "positive", "negative"),
            (self.negative, self.positive, "negative", "positive"),
        ];
        for (one, other, class, other_class) in sides {
            let most_have_one = 2 * with_value(one) >= one.rows;
            if most_have_one && with_value(other) == 0 && other.rows >= MIN_ROWS_WITHOUT {
                return Some(format!(
                    "most {class} rows have a value in it, and {other_class} ones a gap or a zero"
                ));
            }
        }
        None
    }

    fn gaps(self) -> Group {
        Group {
            negatives: self.negative.gaps,
            positives: self.positive.gaps,
        }
    }

    /// The best of both directions, with the gaps at either end.
    fn auc_of_numbers(self) -> f64 {
        let of_negatives = self.negative.levels().into_iter();
        let of_positives = self.positive.levels().into_iter();
        let mut levels: Vec<_> = of_negatives
            .map(|(value, rows)| (value, rows, 0))
            .chain(of_positives.map(|(value, rows)| (value, 0, rows)))
            .collect();
        // A stable sort only merges the two runs.
        levels.sort_by(|one, other| one.0.total_cmp(&other.0));
        let mut groups = Vec::new();
        for run in levels.chunk_by(|one, next| one.0 == next.0) {
            groups.push(Group {
                negatives: run.iter().map(|&(_, negatives, _)| negatives).sum(),
                positives: run.iter().map(|&(.., positives)| positives).sum(),
            });
        }
        let gaps = [self.gaps()];
        let gaps_first = self.auc(gaps.iter().chain(&groups));
        let gaps_last = self.auc(groups.iter().chain(&gaps));
        let both_ways = [gaps_first, 1.0 - gaps_first, gaps_last, 1.0 - gaps_last];
        both_ways.into_iter().fold(0.0, f64::max)
    }

    /// That of the categories in the order of their positive rates.
    fn auc_of_categories(self) -> f64 {
        let rows_in = |sample: &ColumnSample, category: &String| {
            sample.categories.get(category).copied().unwrap_or(0)
        };
        let of_positives = self.positive.categories.keys();
        let only_positive = of_positives.filter(|&category| rows_in(self.negative, category) == 0);
        let mut groups = vec![self.gaps()];
        let mut rare = Group::default();
        for category in self.negative.categories.keys().chain(only_positive) {
            let group = Group {
                negatives: rows_in(self.negative, category),
                positives: rows_in(self.positive, category),
            };
            if group.negatives + group.positives >= MIN_CATEGORY_ROWS {
                groups.push(group);
            } else {
                rare.negatives += group.negatives;
                rare.positives += group.positives;
            }
        }
        groups.push(rare);
        let rate = |group: &Group| {
            group.positives as f64 / (group.negatives + group.positives).max(1) as f64
        };
        groups.sort_by(|one, other| rate(one).total_cmp(&rate(other)));
        self.auc(groups.iter())
    }

    /// The chance that a positive row is in a later group than a negative one. Ties count half.
    fn auc<'a>(self, groups: impl Iterator<Item = &'a Group>) -> f64 {
        let mut earlier_negatives = 0.0;
        let mut ordered_pairs = 0.0;
        for group in groups {
            let negatives = group.negatives as f64;
            ordered_pairs += group.positives as f64 * (earlier_negatives + negatives / 2.0);
            earlier_negatives += negatives;
        }
        ordered_pairs / (self.negative.rows * self.positive.rows) as f64
    }
}
