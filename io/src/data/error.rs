//! What can be wrong with a data file, and where.

use std::fmt;

use super::problem::{DataProblem, FolderProblem, TextProblem};
use super::quote::{escaped, quoted};
use crate::diagnostic::{Diagnostic, Operation, Phrase};
use crate::phrase;

/// A data file that cannot be used as asked. The message names the place, the cause and the remedy.
#[derive(Debug)]
pub struct DataError(Box<Details>);

#[derive(Debug)]
struct Details {
    source: Option<String>,
    location: Option<Location>,
    column: Option<String>,
    problem: DataProblem,
}

/// An error's diagnostic, for a log that must hold no id and no value. It says where the problem is,
/// and what it is only if that takes none of the data. Even a column's name may be data: in a sparse
/// file, or where a first row has been taken for the header.
pub fn without_values(error: &DataError) -> Diagnostic {
    let details = &error.0;
    let unshown = |problem: Phrase| {
        let remedy = phrase!("{} shows more, which this log must not", Operation::Inspect);
        Diagnostic::new(problem).with_remedy(remedy)
    };
    let diagnostic = match &details.problem {
        DataProblem::NoSuchColumn {
            parameter, wanted, ..
        } => unshown(phrase!("{} is not a column", parameter.set_to(wanted))),
        DataProblem::AbsentColumns { missing, .. } => {
            unshown(format!("the model needs columns that are not here: {missing}").into())
        }
        DataProblem::DuplicateId { .. } => unshown("an earlier row has the same id".into()),
        DataProblem::Unparsable { unit, .. } => unshown(format!("a value is not a {unit}").into()),
        DataProblem::Io(_)
        | DataProblem::NoRows
        | DataProblem::EmptyId
        | DataProblem::Folder(FolderProblem::NoParts | FolderProblem::Unfinished) => {
            details.problem.diagnostic()
        }
        problem if problem.kind() == DataErrorKind::Options => problem.diagnostic(),
        _ => unshown("the data cannot be used".into()),
    };
    let source = details.source.as_deref().map(without_partition_values);
    let location = details.location.as_ref().map(Location::to_string);
    after_places([source, location, None], diagnostic)
}

/// A part's path has values in it, as in `segment=private/part-0`.
fn without_partition_values(path: &str) -> String {
    let mask = |name: &str| match name.split_once('=') {
        Some((column, _)) => format!("{column}=…"),
        None => name.to_owned(),
    };
    path.split('/').map(mask).collect::<Vec<_>>().join("/")
}

/// A `diagnostic` after those of its file, line and column that are known.
fn after_places(places: [Option<String>; 3], diagnostic: Diagnostic) -> Diagnostic {
    let known: Vec<String> = places.into_iter().flatten().collect();
    if known.is_empty() {
        return diagnostic;
    }
    diagnostic.prefixed(format!("{}: ", known.join(", ")))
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
pub(super) enum Location {
    Line(u64),
    Row(u64),
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Line(number) => write!(f, "line {number}"),
            Self::Row(number) => write!(f, "row {number}"),
        }
    }
}

impl DataError {
    /// The broad cause.
    pub fn kind(&self) -> DataErrorKind {
        self.0.problem.kind()
    }

    /// The problem, after the file, line and column that have it, and its remedy.
    pub fn diagnostic(&self) -> Diagnostic {
        let details = &self.0;
        let location = details.location.as_ref().map(Location::to_string);
        let column = self.column().map(|name| format!("column {}", quoted(name)));
        let places = [details.source.clone(), location, column];
        after_places(places, details.problem.diagnostic())
    }

    pub(super) fn problem(&self) -> &DataProblem {
        &self.0.problem
    }

    pub(super) fn column(&self) -> Option<&str> {
        self.0.column.as_deref()
    }

    pub(super) fn is_open_quote(&self) -> bool {
        matches!(self.0.problem, DataProblem::Text(TextProblem::OpenQuote))
    }

    pub(super) fn is_no_rows(&self) -> bool {
        matches!(self.0.problem, DataProblem::NoRows)
    }

    /// Whether the line at fault has no end in sight, so that reading cannot go on past it.
    pub(crate) fn is_long_line(&self) -> bool {
        matches!(self.0.problem, DataProblem::Text(TextProblem::LongLine))
    }

    pub(super) fn in_source(mut self, source: &str) -> Self {
        self.0.source.get_or_insert_with(|| escaped(source));
        self
    }

    /// Sets the location, unless a more exact one is known.
    pub(super) fn at(mut self, location: Location) -> Self {
        self.0.location.get_or_insert(location);
        self
    }
}

impl DataProblem {
    pub(super) fn in_source(self, source: &str) -> DataError {
        DataError::from(self).in_source(source)
    }

    pub(super) fn at(self, location: Location) -> DataError {
        DataError::from(self).at(location)
    }

    pub(super) fn in_column(self, name: &str) -> DataError {
        let mut error = DataError::from(self);
        error.0.column = Some(name.to_owned());
        error
    }
}

impl From<DataProblem> for DataError {
    fn from(problem: DataProblem) -> Self {
        Self(Box::new(Details {
            source: None,
            location: None,
            column: None,
            problem,
        }))
    }
}

impl fmt::Display for DataError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.diagnostic().fmt(f)
    }
}

impl std::error::Error for DataError {}
