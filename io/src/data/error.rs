//! What can be wrong with a data file, and where.

use std::{fmt, io};

use super::limits::{
    MAX_BINS, MAX_COLUMNS, MAX_LINE_BYTES, MAX_MAGNITUDE, MAX_NAME_BYTES, MAX_ROWS,
};
use super::names::{counted, escaped, quoted};

/// A data file that cannot be used as asked. The message names the place, the cause and the remedy.
#[derive(Debug)]
pub struct DataError(Box<Details>);

#[derive(Debug)]
struct Details {
    source: Option<String>,
    place: Option<Place>,
    column: Option<String>,
    problem: Problem,
}

/// The broad cause of a [`DataError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DataErrorKind {
    /// The file could not be opened or read.
    Unreadable,
    /// Its content is malformed, ambiguous or unfit for the model.
    Invalid,
    /// The options contradict each other or the file.
    Options,
    /// It is past a stated limit.
    Limit,
}

/// Counted from 1. Text has lines; Parquet files and matrices have rows.
#[derive(Clone, Copy, Debug)]
pub(super) enum Place {
    Line(u64),
    Row(u64),
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Line(number) => write!(f, "line {number}"),
            Self::Row(number) => write!(f, "row {number}"),
        }
    }
}

/// Users' text in these variants has been through [`quoted`].
#[derive(Debug, thiserror::Error)]
pub(super) enum Problem {
    #[error("cannot be read: {0}")]
    Io(#[from] io::Error),
    #[error("this is {0}; export the data as CSV or Parquet, plain or gzipped")]
    ForeignFormat(&'static str),
    #[error(
        "not a readable Parquet file ({0}); export it again, compressed with Snappy, gzip, LZ4 or Zstandard"
    )]
    Parquet(String),
    #[error("there are no rows; check the export that wrote it")]
    NoRows,
    #[error(
        "the text is not valid {0}; name the file's encoding with --encoding, or save it as UTF-8"
    )]
    Undecodable(&'static str),
    #[error(
        "a quote opens here and is not closed at the end of a field; close it, and double any quote inside it"
    )]
    OpenQuote,
    #[error(
        "{} where the table has {expected}; quote values that hold the separator, or correct what was detected with \
         --separator, --skip-rows or --format",
        counted(*found, "field")
    )]
    FieldCount { found: usize, expected: usize },
    #[error("{} before the column:value pairs where other lines have {expected}; mend the line", counted(*found, "field"))]
    LeadingCount { found: usize, expected: usize },
    #[error(
        "{0} is not a column:value pair such as 3:0.5; mend it, or name the file's format with --format"
    )]
    NotAPair(String),
    #[error("the id is empty; fill it in or remove the row")]
    EmptyId,
    #[error(
        "id {id} is also on {first} ({repeats} with a repeated id in all); choose a unique key with --id, which \
         takes several columns, or keep one row of each with --duplicates first or --duplicates last{}",
        damage.as_ref().map(|damage| format!(". Note: {damage}")).unwrap_or_default()
    )]
    DuplicateId {
        id: String,
        first: Place,
        repeats: String,
        damage: Option<String>,
    },
    #[error("the label is missing; fill it in or remove the row")]
    MissingLabel,
    #[error(
        "label {0} is not one of 0/1, -1/+1, true/false or yes/no; name the positive class with --positive"
    )]
    UnclearLabel(String),
    #[error(
        "label {value} is one class too many beside {known}; mend it, or check --label and --positive"
    )]
    ThirdClass { value: String, known: String },
    #[error(
        "every label is {0}; training needs rows of both classes, so check --label and --positive"
    )]
    SingleClass(&'static str),
    #[error("{0} is not an operation; write insert, update or delete")]
    UnknownOperation(String),
    #[error("deletions are for `caesar stream`; remove the rows from a file that is read whole")]
    DeletionInTable,
    #[error("the time is missing; fill it in or remove the row")]
    MissingTime,
    #[error("{value} is not a {unit}; mend it, or declare it a gap with --missing")]
    Unparsable { value: String, unit: &'static str },
    #[error(
        "{value} is not a {unit}, unlike {readable} other values; mend it, declare it a gap with --missing, or give \
         the column to --numeric (all such text is missing), --categorical or --ignore"
    )]
    StrayText {
        value: String,
        unit: &'static str,
        readable: usize,
    },
    #[error(
        "{0} could have a decimal comma or a thousands separator; settle it with --decimal comma or --decimal point"
    )]
    AmbiguousNumber(String),
    #[error(
        "{0} could have the day or the month first; settle it with --date-order dmy or --date-order mdy"
    )]
    AmbiguousDate(String),
    #[error("{0} is infinite; replace it, or declare it a gap with --missing")]
    Infinite(String),
    #[error("the model needs columns that are not here: {missing}; the columns are {present}")]
    AbsentColumns { missing: String, present: String },
    #[error(
        "the model was trained on {trained} data and none of its columns is here; check --data and --format"
    )]
    OtherShape { trained: &'static str },
    #[error(
        "the model was trained on {expected} unnamed feature columns and here are {found}; give the same columns, \
         and name the others with --id and --label"
    )]
    UnnamedCount { found: usize, expected: usize },
    #[error("{given} {what} were given for {expected}")]
    LengthMismatch {
        what: &'static str,
        given: usize,
        expected: String,
    },
    #[error("row index {0} is past the end of the table")]
    NoSuchRow(u32),
    #[error("the encoding is damaged: {0}")]
    DamagedEncoding(&'static str),
    #[error("the encoding has version {0}, which needs a newer caesar")]
    NewerEncoding(u32),

    #[error(
        "{flag} {wanted} is neither the name nor the position of a column; the columns are {columns}"
    )]
    NoSuchColumn {
        flag: &'static str,
        wanted: String,
        columns: String,
    },
    #[error(
        "{flag} {wanted} is not the position of a field before the column:value pairs; each line has {leading}"
    )]
    NoSuchField {
        flag: &'static str,
        wanted: String,
        leading: usize,
    },
    #[error(
        "{flag} {wanted} is not a position from 1 to {width}, and no header was found; if there is one, \
         use --header yes"
    )]
    NoHeader {
        flag: &'static str,
        wanted: String,
        width: usize,
    },
    #[error("it is given to both {0} and {1}; choose one")]
    TwoRoles(&'static str, &'static str),
    #[error("--positive needs --label")]
    PositiveWithoutLabel,
    #[error("there are no labels; name their column with --label")]
    NoLabels,
    #[error("--encoding {0} is unknown; try utf-8, utf-16le, windows-1252 or gbk")]
    UnknownEncoding(String),
    #[error("--separator must be one ASCII character other than a quote or a line end")]
    BadSeparator,
    #[error("a stream is read line by line, so it cannot be {0}; convert it to CSV or LIBSVM")]
    NotStreamable(&'static str),
    #[error("--bins must be from 2 to {MAX_BINS}")]
    BadBins,
    #[error("--hash-buckets must be from 1 to {MAX_COLUMNS}")]
    BadBuckets,

    #[error("longer than the limit of {} MiB; check the line ends and quotes", MAX_LINE_BYTES >> 20)]
    LongLine,
    #[error("{0} is longer than the limit of {MAX_NAME_BYTES} bytes for ids and column names")]
    LongName(String),
    #[error("column index {0} is past the limit of {max}; renumber the columns", max = u64::MAX)]
    LargeIndex(String),
    #[error(
        "{0} is past the limit of ±{MAX_MAGNITUDE:e}; rescale the column, or declare it a gap with --missing"
    )]
    LargeValue(String),
    #[error("more columns than the limit of {MAX_COLUMNS}; drop the rarest ones")]
    ManyColumns,
    #[error(
        "more features than the limit of {MAX_COLUMNS}; use --hash, --hash-buckets or --ignore"
    )]
    ManyFeatures,
    #[error("more rows than the limit of {MAX_ROWS}; use a sample, or `caesar stream`")]
    ManyRows,
}

impl DataError {
    /// The broad cause.
    pub fn kind(&self) -> DataErrorKind {
        use Problem::*;
        match self.0.problem {
            Io(_) => DataErrorKind::Unreadable,
            NoSuchColumn { .. }
            | NoSuchField { .. }
            | NoHeader { .. }
            | TwoRoles(..)
            | PositiveWithoutLabel
            | NoLabels => DataErrorKind::Options,
            UnknownEncoding(_) | BadSeparator | NotStreamable(_) | BadBins | BadBuckets => {
                DataErrorKind::Options
            }
            LongLine | LongName(_) | LargeIndex(_) | LargeValue(_) | ManyColumns | ManyFeatures
            | ManyRows => DataErrorKind::Limit,
            _ => DataErrorKind::Invalid,
        }
    }

    pub(super) fn is_open_quote(&self) -> bool {
        matches!(self.0.problem, Problem::OpenQuote)
    }

    /// Whether the line at fault has no end in sight, so that reading cannot go on past it.
    pub(crate) fn is_long_line(&self) -> bool {
        matches!(self.0.problem, Problem::LongLine)
    }

    pub(super) fn in_source(mut self, source: &str) -> Self {
        self.0.source.get_or_insert_with(|| escaped(source.chars()));
        self
    }

    /// Sets the place, unless a more exact one is known.
    pub(super) fn at(mut self, place: Place) -> Self {
        self.0.place.get_or_insert(place);
        self
    }
}

impl Problem {
    pub(super) fn in_source(self, source: &str) -> DataError {
        DataError::from(self).in_source(source)
    }

    pub(super) fn at(self, place: Place) -> DataError {
        DataError::from(self).at(place)
    }

    pub(super) fn in_column(self, name: &str) -> DataError {
        let mut error = DataError::from(self);
        error.0.column = Some(quoted(name));
        error
    }
}

impl From<Problem> for DataError {
    fn from(problem: Problem) -> Self {
        Self(Box::new(Details {
            source: None,
            place: None,
            column: None,
            problem,
        }))
    }
}

impl fmt::Display for DataError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details {
            source,
            place,
            column,
            problem,
        } = &*self.0;
        let column = column.as_ref().map(|name| format!("column {name}"));
        let whereabouts: Vec<_> = [source.clone(), place.map(|p| p.to_string()), column]
            .into_iter()
            .flatten()
            .collect();
        if !whereabouts.is_empty() {
            write!(f, "{}: ", whereabouts.join(", "))?;
        }
        problem.fmt(f)
    }
}

impl std::error::Error for DataError {}
