//! Warnings about columns that can be used, but perhaps not as the user means.

use std::collections::HashMap;

use super::fit::Study;
use super::plan::ColumnKind;
use super::tally::Values;
use crate::data::names::{counted, listed, quoted};
use crate::data::table::Shape;

/// Fewer rows than this say nothing about whether a column is an id.
const TELLING_ROWS: usize = 20;

/// Says what is amiss with a column, in words that follow a list of such columns.
type Concern = fn(&Study<'_>, usize) -> Option<&'static str>;

impl Study<'_> {
    pub(in crate::data) fn warnings(&self) -> Vec<String> {
        let names = &self.table.columns;
        let mut warnings = Vec::new();
        if self.table.origin.shape != Shape::Sparse {
            let concerns: [Concern; 6] = [
                unvarying,
                id_like,
                padded,
                part_numbers,
                unsettled,
                label_like,
            ];
            for concern in concerns {
                let mut found = (0..names.len())
                    .filter_map(|column| Some((&names[column], concern(self, column)?)))
                    .peekable();
                if let Some(&(_, advice)) = found.peek() {
                    warnings.push(format!("{}: {advice}", listed(found.map(|(name, _)| name))));
                }
            }
            warnings.extend(
                (0..names.len())
                    .filter_map(|column| self.near_twins(column))
                    .take(8),
            );
            warnings.extend(
                (0..names.len())
                    .filter_map(|column| self.forced(column))
                    .take(8),
            );
        }
        if self.encoding.width() == 0 && self.table.labels().is_none() {
            warnings.push("no column gives a feature, so this file adds nothing to a model".into());
        }
        warnings
    }

    /// Two categories that are probably one.
    fn near_twins(&self, column: usize) -> Option<String> {
        let Values::Categories { counts, .. } = &self.tallies[column].values else {
            return None;
        };
        let mut values: Vec<_> = counts.keys().take(1001).collect();
        values.sort_unstable();
        let mut seen = HashMap::new();
        let mut twins = values
            .iter()
            .filter_map(|v| Some((seen.insert(v.trim_end_matches('.').to_lowercase(), v)?, v)));
        let (one, other) = twins.next().filter(|_| counts.len() <= 1000)?;
        let name = quoted(&self.table.columns[column]);
        Some(format!(
            "{name}: {} and {} are different categories; spell them alike if they are one",
            quoted(one),
            quoted(other)
        ))
    }

    fn forced(&self, column: usize) -> Option<String> {
        let plan = self.plans[column];
        let words = self.table.surveys[column].words as usize;
        (plan.reading.text_is_missing && words > 0).then(|| {
            let name = quoted(&self.table.columns[column]);
            format!(
                "{name}: took {} with other text than a {} as missing",
                counted(words, "row"),
                plan.reading.unit.noun()
            )
        })
    }

    fn is_guessed(&self, column: usize, kind: ColumnKind) -> bool {
        self.plans[column].kind == kind && !self.plans[column].stated
    }
}

fn unvarying(study: &Study<'_>, column: usize) -> Option<&'static str> {
    let has_own_features = !matches!(
        study.plans[column].kind,
        ColumnKind::Ignored | ColumnKind::Hashed
    );
    (has_own_features && study.widths[column] == 0)
        .then_some("empty, constant or too rare, and so left out")
}

fn id_like(study: &Study<'_>, column: usize) -> Option<&'static str> {
    let tally = &study.tallies[column];
    let rows = study.table.rows();
    let name = &study.table.columns[column];
    let last_word = name.rsplit(['_', ' ', '.', '-']).next().unwrap_or_default();
    let named_so =
        last_word.eq_ignore_ascii_case("id") || name.ends_with("Id") || name.ends_with("ID");
    let looks_so = match &tally.values {
        Values::Categories { counts, .. } => {
            10 * counts.len() >= 9 * (rows - tally.missing).max(TELLING_ROWS)
        }
        Values::Numbers(numbers)
            if numbers.whole && study.plans[column].kind == ColumnKind::Number =>
        {
            // The mean and the variance of a permutation of the rows' numbers.
            let span = numbers.max - numbers.min;
            let n = rows as f64;
            let counts_rows = span == n - 1.0
                && (numbers.squares / (n * (n * n - 1.0) / 12.0) - 1.0).abs() < 1e-6;
            span > 1.0 && (named_so || numbers.min >= 1e14 || (counts_rows && rows >= TELLING_ROWS))
        }
        _ => false,
    };
    (looks_so && !study.plans[column].stated && study.plans[column].kind != ColumnKind::Hashed)
        .then_some("looks like an id, which a model can only memorise; give it to --id, --ignore or --categorical")
}

fn padded(study: &Study<'_>, column: usize) -> Option<&'static str> {
    (study.is_guessed(column, ColumnKind::Number) && study.table.surveys[column].padded)
        .then_some("read as numbers, but leading zeros suggest codes; if so, use --categorical")
}

fn part_numbers(study: &Study<'_>, column: usize) -> Option<&'static str> {
    let survey = &study.table.surveys[column];
    let Values::Categories { counts, .. } = &study.tallies[column].values else {
        return None;
    };
    let has_digit = |value: &str| value.bytes().any(|byte| byte.is_ascii_digit());
    let with_units = counts.len() > TELLING_ROWS
        && counts
            .keys()
            .all(|v| v.starts_with(char::is_numeric) && has_digit(v));
    (!study.plans[column].stated && (survey.readable >= survey.words.div_ceil(4) || with_units)).then_some(
        "read as categories, because not every value is a plain number or date; confirm with --categorical, or use \
         --numeric to take the others as missing",
    )
}

fn unsettled(study: &Study<'_>, column: usize) -> Option<&'static str> {
    let survey = &study.table.surveys[column];
    (study.plans[column].kind == ColumnKind::Number && survey.unsettled)
        .then_some("values such as 1.234 were read with a decimal point; if it groups thousands, use --decimal comma")
}

fn label_like(study: &Study<'_>, column: usize) -> Option<&'static str> {
    let named_so = ["y", "label", "target"]
        .iter()
        .any(|word| word.eq_ignore_ascii_case(&study.table.columns[column]));
    let two_valued = match &study.tallies[column].values {
        Values::Numbers(numbers) => numbers.binary,
        Values::Categories { counts, .. } => counts.len() == 2,
        Values::Ignored => false,
    };
    (named_so
        && two_valued
        && !study.plans[column].stated
        && study.table.origin.label_column.is_none())
    .then_some("used as a feature; if it is the label, give it to --label")
}
