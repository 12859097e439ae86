//! How a table was read and what its columns hold, for people to check.

use std::fmt;

use serde::Serialize;

use super::encoding::{Analysis, ColumnKind, ValueStats};
use super::error::DataError;
use super::names::{counted, escaped, listed, printable, quoted};
use super::options::EncodeOptions;
use super::table::Table;
use super::value::Unit;
use crate::diagnostic::Diagnostic;

const LISTED_COLUMNS: usize = 200;
/// Of a table too wide to list, a terminal gets only this many columns.
const PRINTED_WHEN_CUT: usize = 20;
const COMMON_CATEGORIES: usize = 3;

/// A summary of a table, of bounded size. It quotes the data, so it is for its owner only.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Profile {
    /// The file's name.
    pub source: String,
    /// How it was read, in words.
    pub format: String,
    /// The number of rows.
    pub rows: usize,
    /// The columns of the id.
    pub id_columns: Vec<String>,
    /// The labels, if there are any.
    pub label: Option<LabelProfile>,
    /// The time column, if one was named.
    pub time_column: Option<String>,
    /// The number of other columns.
    pub column_count: usize,
    /// The number of features, were all rows trained on.
    pub features: usize,
    /// The number of cells that are neither zero nor missing.
    pub nonzeros: usize,
    /// The first 200 of those columns.
    pub columns: Vec<ColumnProfile>,
    /// The warnings of [`Table::warnings`] and [`Encoding::check`](super::Encoding::check).
    pub warnings: Vec<String>,
}

/// The balance of the classes.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LabelProfile {
    /// The label column's name.
    pub column: String,
    /// The positive class as the file spells it.
    pub positive: String,
    /// The rows of that class.
    pub positives: usize,
    /// The other rows.
    pub negatives: usize,
}

/// What one column holds.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ColumnProfile {
    /// Its name.
    pub name: String,
    /// What it is taken for.
    pub kind: ColumnKind,
    /// The rows with a gap.
    pub missing: usize,
    /// The rows with neither a gap nor a zero.
    pub nonzero: usize,
    /// The number of categories, unless they are hashed and too many to count.
    pub distinct: Option<usize>,
    /// The least and the greatest number or date.
    pub range: Option<(String, String)>,
    /// The mean of the numbers.
    pub mean: Option<f64>,
    /// The commonest categories.
    pub common: Vec<String>,
    /// The number of features that are this column's alone.
    pub features: usize,
}

impl Profile {
    /// Profiles all rows. Fails where [`Encoding::check`](super::Encoding::check) would.
    ///
    /// `wording` puts each warning into words.
    pub fn of(
        table: &Table,
        options: &EncodeOptions,
        wording: &dyn Fn(&Diagnostic) -> String,
    ) -> Result<Self, DataError> {
        let analysis = Analysis::whole(table, options)?;
        let origin = &table.origin;
        let label = table.labels().map(|labels| {
            let positives = labels.iter().filter(|&&label| label).count();
            LabelProfile {
                column: origin
                    .label_column
                    .clone()
                    .unwrap_or_else(|| "label".into()),
                positive: origin.positive.clone().unwrap_or_else(|| "1".into()),
                positives,
                negatives: labels.len() - positives,
            }
        });
        let listed = table.column_order().into_iter().take(LISTED_COLUMNS);
        Ok(Self {
            source: origin.source.clone(),
            format: origin.format.clone(),
            rows: table.rows(),
            id_columns: origin.id_columns.clone(),
            label,
            time_column: origin.time_column.clone(),
            column_count: table.columns.len(),
            features: analysis.encoding.width(),
            nonzeros: analysis.stats.iter().map(|tally| tally.nonzero).sum(),
            columns: listed
                .map(|column| ColumnProfile::of(&analysis, &table.columns[column], column))
                .collect(),
            warnings: table
                .diagnostics()
                .iter()
                .chain(&analysis.warnings())
                .map(wording)
                .collect(),
        })
    }
}

impl ColumnProfile {
    fn of(analysis: &Analysis<'_>, name: &str, column: usize) -> Self {
        let plan = analysis.plans[column];
        let tally = &analysis.stats[column];
        let mut profile = Self {
            name: name.into(),
            kind: plan.kind,
            missing: tally.missing,
            nonzero: tally.nonzero,
            distinct: None,
            range: None,
            mean: None,
            common: Vec::new(),
            features: analysis.widths[column],
        };
        match &tally.values {
            ValueStats::Numbers(numbers) if numbers.min <= numbers.max => {
                profile.range = Some((
                    plan.reading.unit.show(numbers.min),
                    plan.reading.unit.show(numbers.max),
                ));
                profile.mean = (plan.kind == ColumnKind::Number).then_some(numbers.mean);
            }
            ValueStats::Categories { counts, complete } => {
                let mut ranked: Vec<_> = counts
                    .iter()
                    .map(|(value, count)| (std::cmp::Reverse(count), value))
                    .collect();
                ranked.sort_unstable();
                profile.common = ranked
                    .iter()
                    .take(COMMON_CATEGORIES)
                    .map(|(_, value)| printable(value))
                    .collect();
                profile.distinct = complete.then_some(counts.len());
            }
            ValueStats::Numbers(_) | ValueStats::Ignored => {}
        }
        profile
    }

    /// The values in a few words.
    fn summary(&self) -> String {
        let rounded = |mean: f64| Unit::Number.show(format!("{mean:.3e}").parse().unwrap_or(mean));
        let mean = self
            .mean
            .map(|mean| format!(", mean {}", rounded(mean)))
            .unwrap_or_default();
        let more = if self.distinct == Some(self.common.len()) {
            ""
        } else {
            ", …"
        };
        match (&self.range, self.distinct) {
            (Some((least, greatest)), _) => format!("{least} to {greatest}{mean}"),
            _ if self.common.is_empty() => String::new(),
            (None, Some(distinct)) => format!(
                "{}: {}{more}",
                counted(distinct, "value"),
                self.common.join(", ")
            ),
            (None, None) => format!("many values: {}{more}", self.common.join(", ")),
        }
    }
}

/// Everything but the warnings, which belong on another stream.
impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "file      {}", escaped(self.source.chars()))?;
        writeln!(f, "format    {}", self.format)?;
        writeln!(f, "rows      {}", self.rows)?;
        match self.id_columns.as_slice() {
            [] => writeln!(f, "id        none, so rows match by position")?,
            columns => writeln!(f, "id        {}", listed(columns))?,
        }
        if let Some(LabelProfile {
            column,
            positive,
            positives,
            negatives,
        }) = &self.label
        {
            let column = quoted(column);
            let positive = quoted(positive);
            let share = 100.0 * *positives as f64 / self.rows as f64;
            writeln!(
                f,
                "label     {column}: {positives} positive ({positive}, {share:.1}%), {negatives} negative"
            )?;
        }
        if let Some(column) = &self.time_column {
            writeln!(f, "time      {}", quoted(column))?;
        }
        writeln!(
            f,
            "columns   {}, with {:.1} non-zeros a row",
            self.column_count,
            self.nonzeros as f64 / self.rows as f64
        )?;
        writeln!(f, "features  {}", self.features)?;
        if self.columns.is_empty() {
            return Ok(());
        }

        let cut = self.column_count > self.columns.len();
        let shown = &self.columns[..if cut {
            PRINTED_WHEN_CUT.min(self.columns.len())
        } else {
            self.columns.len()
        }];
        let width = shown
            .iter()
            .map(|column| printable(&column.name).chars().count())
            .fold(6, usize::max);
        writeln!(
            f,
            "\n{:width$}  {:8}  {:>8}  {:>8}  {:>8}  values",
            "column", "type", "missing", "non-zero", "features"
        )?;
        for column @ ColumnProfile {
            name,
            kind,
            missing,
            nonzero,
            features,
            ..
        } in shown
        {
            let name = printable(name);
            let summary = column.summary();
            let line = format!(
                "{name:width$}  {kind:8}  {missing:8}  {nonzero:8}  {features:8}  {summary}"
            );
            writeln!(f, "{}", line.trim_end())?;
        }
        if cut {
            writeln!(f, "… and {} more", self.column_count - shown.len())?;
        }
        Ok(())
    }
}
