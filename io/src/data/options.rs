//! What users may say about a file and its columns.

use serde::{Deserialize, Serialize};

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
    /// The column that holds the label.
    pub label: Option<String>,
    /// The label's positive value, where it is not evident.
    pub positive: Option<String>,
    /// A column of dates or numbers that orders the rows. It is not a feature.
    pub time: Option<String>,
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
    /// How to read a date such as 01/02/2024.
    pub date_order: Option<DateOrder>,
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
    /// Replaces each numeric column by at most this many quantile bins.
    pub bins: Option<u32>,
    /// Hashes categories and sparse columns into this many shared features.
    pub hashing: Option<u32>,
    /// Hashes only these columns, as categories: into 65,536 features unless `hashing` says
    /// otherwise.
    pub hashed: Vec<String>,
}

impl EncodeOptions {
    /// Whether hashing is asked for with no list of columns, so that it applies wherever it can.
    pub(super) fn hashes_everything(&self) -> bool {
        self.hashing.is_some() && self.hashed.is_empty()
    }
}
