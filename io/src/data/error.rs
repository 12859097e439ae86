//! What can be wrong with a data file, and where.

use std::fmt;

use super::problem::{DataProblem, FolderProblem, TextProblem};
use super::quote::{escaped, quoted};
use crate::diagnostic::{Diagnostic, Operation};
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
/// and what it is only if that takes none of the data.
pub fn without_values(error: &DataError) -> Diagnostic {
    let may_quote_values = match error.problem() {
        DataProblem::Io(_)
        | DataProblem::NoRows
        | DataProblem::EmptyId
        | DataProblem::Folder(FolderProblem::NoParts | FolderProblem::Unfinished) => false,
        // Where a file has no header, its first row may have been taken for the columns' names.
        DataProblem::NoSuchColumn { .. } => true,
        _ => error.kind() != DataErrorKind::Options,
    };
    if !may_quote_values {
        return error.diagnostic();
    }
    let problem = match error.problem() {
        DataProblem::NoSuchColumn {
            parameter, wanted, ..
        } => phrase!("{} is not a column", parameter.set_to(wanted)),
        DataProblem::AbsentColumns { missing, .. } => {
            format!("the model needs columns that are not here: {missing}").into()
        }
        DataProblem::DuplicateId { first, .. } => format!("the id is also on {first}").into(),
        DataProblem::Unparsable { unit, .. } => format!("the value is not a {unit}").into(),
        _ => "the data cannot be used".into(),
    };
    let remedy = phrase!("{} shows more, which this log must not", Operation::Inspect);
    error.located(Diagnostic::new(problem).with_remedy(remedy))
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
        self.located(self.0.problem.diagnostic())
    }

    /// A `diagnostic` after the file, line and column that have the problem.
    pub(super) fn located(&self, diagnostic: Diagnostic) -> Diagnostic {
        let details = &self.0;
        let mut prefix = Vec::new();
        if let Some(source) = &details.source {
            prefix.push(source.clone());
        }
        if let Some(location) = details.location {
            prefix.push(location.to_string());
        }
        if let Some(column) = &details.column {
            prefix.push(format!("column {}", quoted(column)));
        }
        if prefix.is_empty() {
            return diagnostic;
        }
        diagnostic.prefixed(format!("{}: ", prefix.join(", ")))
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
