//! How a table was read and what its columns hold, for people to check.

mod bins;

use std::cmp::Reverse;
use std::fmt;

use serde::Serialize;

pub use bins::{BinProfile, BinnedProfile};

use super::encoding::{Analysis, ColumnKind, ValueStats};
use super::error::DataError;
use super::options::EncodeOptions;
use super::quote::{counted, escaped, listed, printable, quoted};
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
    /// The table's [`digest`](Table::digest) in hexadecimal, if its reader has added that.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hash: Option<String>,
    /// The number of rows.
    pub rows: usize,
    /// The columns of the id.
    pub id_columns: Vec<String>,
    /// The labels, if there are any.
    pub label: Option<LabelProfile>,
    /// The time column, if one was named.
    pub time_column: Option<String>,
    /// The column of row weights, if one was named.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub weight_column: Option<String>,
    /// The number of other columns.
    pub column_count: usize,
    /// The number of features, were all rows trained on.
    pub features: usize,
    /// The number of cells that are neither zero nor missing.
    pub nonzeros: usize,
    /// The first 200 of those columns.
    pub columns: Vec<ColumnProfile>,
    /// The first 200 columns that have bins, special codes or groups.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub binned: Vec<BinnedProfile>,
    /// The text of the [`BinsFile`](super::BinsFile) that chooses those of all columns.
    #[serde(skip)]
    pub bins_csv: String,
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
    /// The rows with no gap, special code or zero.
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
        let analysis = Analysis::of_table(table, options)?;
        let mut columns = Vec::new();
        for column in table.column_order().into_iter().take(LISTED_COLUMNS) {
            columns.push(ColumnProfile::of(&analysis, &table.columns[column], column));
        }
        let mut warnings: Vec<_> = table.diagnostics().iter().map(wording).collect();
        warnings.extend(analysis.all_warnings().iter().map(wording));
        let encoding = &analysis.encoding;
        let binned = encoding.binned_columns();
        let binned = binned.iter().take(LISTED_COLUMNS);
        let profile_of = |column| Some(BinnedProfile::of(column, encoding.training_rows()?));
        let origin = &table.origin;
        Ok(Self {
            source: origin.source.clone(),
            format: origin.format.clone(),
            hash: None,
            rows: table.rows(),
            id_columns: origin.id_columns.clone(),
            label: LabelProfile::of(table),
            time_column: origin.time_column.clone(),
            weight_column: origin.weight_column.clone(),
            column_count: table.columns.len(),
            features: encoding.width(),
            nonzeros: analysis.stats.iter().map(|stats| stats.nonzero).sum(),
            columns,
            binned: binned.filter_map(profile_of).collect(),
            bins_csv: encoding.bins_csv(),
            warnings,
        })
    }

    fn write_overview(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "file      {}", escaped(&self.source))?;
        writeln!(f, "format    {}", self.format)?;
        if let Some(hash) = &self.hash {
            writeln!(f, "hash      {hash}")?;
        }
        writeln!(f, "rows      {}", self.rows)?;
        match self.id_columns.as_slice() {
            [] => writeln!(f, "id        none, so rows match by position")?,
            columns => writeln!(f, "id        {}", listed(columns))?,
        }
        if let Some(label) = &self.label {
            let percent = 100.0 * label.positives as f64 / self.rows as f64;
            writeln!(
                f,
                "label     {}: {} positive ({}, {percent:.1}%), {} negative",
                quoted(&label.column),
                label.positives,
                quoted(&label.positive),
                label.negatives
            )?;
        }
        if let Some(column) = &self.time_column {
            writeln!(f, "time      {}", quoted(column))?;
        }
        if let Some(column) = &self.weight_column {
            writeln!(f, "weight    {}", quoted(column))?;
        }
        let columns = self.column_count;
        let density = self.nonzeros as f64 / self.rows as f64;
        writeln!(f, "columns   {columns}, with {density:.1} non-zeros a row")?;
        writeln!(f, "features  {}", self.features)
    }

    fn printed_columns(&self) -> usize {
        let listed = self.columns.len();
        if self.column_count > listed {
            listed.min(PRINTED_WHEN_CUT)
        } else {
            listed
        }
    }

    fn write_columns(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown = &self.columns[..self.printed_columns()];
        let name_widths = shown
            .iter()
            .map(|column| printable(&column.name).chars().count());
        let width = name_widths.fold("column".len(), usize::max);
        writeln!(
            f,
            "\n{:width$}  {:8}  {:>8}  {:>8}  {:>8}  values",
            "column", "type", "missing", "non-zero", "features"
        )?;
        for column in shown {
            let line = format!(
                "{:width$}  {:8}  {:8}  {:8}  {:8}  {}",
                printable(&column.name),
                column.kind,
                column.missing,
                column.nonzero,
                column.features,
                column.summary()
            );
            writeln!(f, "{}", line.trim_end())?;
        }
        if self.column_count > shown.len() {
            writeln!(f, "… and {} more", self.column_count - shown.len())?;
        }
        Ok(())
    }
}

/// Everything but the warnings, which belong on another stream.
impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_overview(f)?;
        if !self.columns.is_empty() {
            self.write_columns(f)?;
        }
        for binned in self.binned.iter().take(self.printed_columns()) {
            writeln!(f, "\n{binned}")?;
        }
        Ok(())
    }
}

impl LabelProfile {
    fn of(table: &Table) -> Option<Self> {
        let labels = table.labels()?;
        let positives = labels.iter().filter(|&&label| label).count();
        // Labels that were given as a list have no column and no spelling.
        let origin = &table.origin;
        Some(Self {
            column: origin.label_column.as_deref().unwrap_or("label").into(),
            positive: origin.positive.as_deref().unwrap_or("1").into(),
            positives,
            negatives: labels.len() - positives,
        })
    }
}

impl ColumnProfile {
    fn of(analysis: &Analysis<'_>, name: &str, column: usize) -> Self {
        let plan = &analysis.plans[column];
        let stats = &analysis.stats[column];
        let mut profile = Self {
            name: name.into(),
            kind: plan.kind,
            missing: stats.missing,
            nonzero: stats.nonzero,
            distinct: None,
            range: None,
            mean: None,
            common: Vec::new(),
            features: analysis.widths[column],
        };
        match &stats.values {
            // A column of nothing but gaps has no range.
            ValueStats::Numbers(numbers) if numbers.min <= numbers.max => {
                let unit = plan.reading.unit;
                profile.range = Some((unit.show(numbers.min), unit.show(numbers.max)));
                if plan.kind == ColumnKind::Number {
                    profile.mean = Some(numbers.mean);
                }
            }
            ValueStats::Categories { counts, complete } => {
                let mut ranked: Vec<_> = counts.iter().collect();
                ranked.sort_unstable_by_key(|&(value, count)| (Reverse(count), value));
                for (value, _) in ranked.into_iter().take(COMMON_CATEGORIES) {
                    profile.common.push(printable(value));
                }
                if *complete {
                    profile.distinct = Some(counts.len());
                }
            }
            ValueStats::Numbers(_) | ValueStats::Ignored => {}
        }
        profile
    }

    /// The values in a few words.
    fn summary(&self) -> String {
        if let Some((least, greatest)) = &self.range {
            return match self.mean {
                Some(mean) => format!("{least} to {greatest}, mean {}", to_four_digits(mean)),
                None => format!("{least} to {greatest}"),
            };
        }
        if self.common.is_empty() {
            return String::new();
        }
        let count = match self.distinct {
            Some(distinct) => counted(distinct, "value"),
            None => "many values".into(),
        };
        let is_all = self.distinct == Some(self.common.len());
        let ellipsis = if is_all { "" } else { ", …" };
        format!("{count}: {}{ellipsis}", self.common.join(", "))
    }
}

fn to_four_digits(value: f64) -> String {
    let rounded = format!("{value:.3e}").parse().unwrap_or(value);
    Unit::Number.show(rounded)
}
