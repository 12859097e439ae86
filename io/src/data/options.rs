//! What users may say about a file and its columns.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::bins_file::BinsFile;

/// How to read a file. Whatever is left at `None` is detected.
///
/// A column is given by its name or by its position, counted from 1. A name that looks like a
/// number wins over the position.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The columns that together identify a row. With none, rows match by position.
    pub id: Vec<String>,
    /// The columns to take for `id`, if that is empty and the file has them all: those that a model
    /// was trained with.
    pub default_id: Vec<String>,
    /// The differences between ids that do not count. Both parties must fold alike.
    pub fold_ids: IdFolding,
    /// The column that holds the label.
    pub label: Option<String>,
    /// The label's positive value, where it is not evident.
    pub positive: Option<String>,
    /// More values of the positive class.
    pub also_positive: Vec<String>,
    /// The values of the negative class. If there are any, rows with a label of neither class are
    /// left out.
    pub negative: Vec<String>,
    /// Whether rows that lack their id, label or time are left out. Otherwise they are refused.
    pub skip_incomplete: bool,
    /// Whether rows with a label of neither class, or with none, stay in the table. Such a table
    /// can be scored, but not trained on.
    pub keep_unlabelled: bool,
    /// A column of dates or numbers that orders the rows. It is not a feature.
    pub time: Option<String>,
    /// A column of numbers that says how much each row counts in training. It is not a feature.
    pub weight: Option<String>,
    /// In a stream, the column that marks a row as a deletion.
    pub operation: Option<String>,
    /// What to do with rows that share an id.
    pub duplicates: Duplicates,
    /// The file's format.
    pub format: Option<Format>,
    /// The sheet of a workbook, by its name or by its position from 1.
    pub sheet: Option<String>,
    /// Whether a backslash, rather than a second quote, escapes a quote inside a field.
    pub backslash: Option<bool>,
    /// The ASCII character between fields. A space stands for any run of blanks.
    pub separator: Option<u8>,
    /// The decimal mark.
    pub decimal: Option<DecimalMark>,
    /// Whether a line of column names comes before the rows.
    pub header: Option<bool>,
    /// The number of lines above the table.
    pub skip_rows: Option<usize>,
    /// The character encoding, by any of its web labels, such as `windows-1252` or `gbk`.
    pub encoding: Option<String>,
    /// More words that stand for a missing value.
    pub missing: Vec<String>,
    /// Columns, each with a word that stands for a missing value in that column alone.
    pub missing_in: Vec<(String, String)>,
    /// How to read a date such as 01/02/2024.
    pub date_order: Option<DateOrder>,
    /// For a part of a folder, the columns that its path gives, each with its value.
    pub(crate) partition: Vec<(String, String)>,
}

/// Differences between two ids that are to be ignored. By default every difference counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct IdFolding {
    /// `AB7` is `ab7`.
    pub case: bool,
    /// `007` is `7`. It holds for ids, and columns of a key, that have only digits.
    pub zeros: bool,
}

impl fmt::Display for IdFolding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match (self.case, self.zeros) {
            (false, false) => "none",
            (true, false) => "case",
            (false, true) => "zeros",
            (true, true) => "case,zeros",
        })
    }
}

/// What to do with rows that share an id.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Duplicates {
    /// Fail, naming the lines.
    #[default]
    Refuse,
    /// Keep the first row of each id.
    First,
    /// Keep the last row of each id.
    Last,
    /// Keep every row. Only the label party may, and each row is joined with the peer's one row for
    /// that id.
    Keep,
}

/// The format of a data file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// CSV, TSV and the like.
    Delimited,
    /// Leading fields, then `column:value` pairs: LIBSVM and FATE's spellings of it.
    Sparse,
    /// Leading fields, then the bare names of the columns that are 1. Never detected.
    Tags,
    /// Apache Parquet.
    Parquet,
    /// A workbook of Excel or LibreOffice.
    Excel,
}

/// The character between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum DecimalMark {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

/// The order of day and month in a date that ends with its year.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum DateOrder {
    /// 31/01/2024
    DayFirst,
    /// 01/31/2024
    MonthFirst,
}

/// How to turn columns into features. Columns are given as in [`ReadOptions`].
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct EncodeOptions {
    /// Columns whose values are categories, even where they look like numbers or dates.
    pub categorical: Vec<String>,
    /// Columns of numbers or dates in which any other text counts as missing.
    pub numeric: Vec<String>,
    /// Columns to leave out.
    pub ignore: Vec<String>,
    /// Categories and sparse columns seen in fewer rows than this get no feature.
    pub min_count: u32,
    /// Replaces each numeric column by at most this many bins.
    pub bins: Option<u32>,
    /// How their edges are found; as quantiles by default. Without `bins`, it asks for up to 10.
    pub binning: Option<Binning>,
    /// The least share of the training rows in a monotone bin; 5% by default.
    pub min_bin_percent: Option<u32>,
    /// Edges, special codes and groups of categories for some columns. Its edges take the place of
    /// any others.
    pub bins_file: BinsFile,
    /// Columns of numbers or dates, each with a value that is a code and no amount. It gets a
    /// feature of its own, and has no part in the column's mean or bins.
    pub special: Vec<(String, String)>,
    /// Hashes categories and sparse columns into this many shared features.
    pub hashing: Option<u32>,
    /// Hashes only these columns, as categories: into 65,536 features unless `hashing` says
    /// otherwise.
    pub hashed: Vec<String>,
    /// Columns whose values are held within bounds, in training and in scoring.
    pub clip: Vec<Clip>,
}

/// How the edges of bins are found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Binning {
    /// Bins hold equal shares of the training rows.
    Quantile,
    /// Each edge is the roundest number or date near its quantile.
    Round,
    /// Edges are round, and the rate of positives only rises or only falls from bin to bin. That
    /// takes labels.
    Monotone,
}

/// The bounds of a column of numbers or dates. A value beyond one counts as that bound.
///
/// With neither bound, they are the 1st and the 99th percentile of the training rows.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Clip {
    /// The column, by its name or position.
    pub column: String,
    /// The least value, such as `-0.5` or `2020-01-31`.
    pub low: Option<String>,
    /// The greatest value.
    pub high: Option<String>,
}

impl Clip {
    /// Clips a column at its percentiles, until a bound is set.
    pub fn new(column: impl Into<String>) -> Self {
        Self {
            column: column.into(),
            low: None,
            high: None,
        }
    }
}

impl EncodeOptions {
    /// Whether hashing is asked for with no list of columns, so that it applies wherever it can.
    pub(super) fn hashes_everything(&self) -> bool {
        self.hashing.is_some() && self.hashed.is_empty()
    }
}
