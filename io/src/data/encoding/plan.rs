//! Decides each column's kind from the whole file and the user's options.

use std::fmt;

use serde::Serialize;

use crate::data::error::DataError;
use crate::data::limits::{MAX_BINS, MAX_COLUMNS};
use crate::data::names::{self, quoted};
use crate::data::options::EncodeOptions;
use crate::data::problem::DataProblem;
use crate::data::table::{Composition, Table, TableShape};
use crate::data::value::{Reading, Unit};
use crate::diagnostic::Parameter;

/// What a column is taken for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ColumnKind {
    /// Numbers.
    Number,
    /// Dates, as a number of days.
    Date,
    /// Categories, with a feature each.
    Category,
    /// Categories, hashed into shared features.
    Hashed,
    /// Left out on request.
    Ignored,
}

impl fmt::Display for ColumnKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Number => "number",
            Self::Date => "date",
            Self::Category => "category",
            Self::Hashed => "hashed",
            Self::Ignored => "ignored",
        })
    }
}

#[derive(Clone, Copy)]
pub(in crate::data) struct ColumnPlan {
    pub(in crate::data) kind: ColumnKind,
    pub(in crate::data) reading: Reading,
    /// Whether the user chose the kind.
    pub(super) stated: bool,
}

pub(super) fn plan(table: &Table, options: &EncodeOptions) -> Result<Vec<ColumnPlan>, DataError> {
    if options
        .bins
        .is_some_and(|bins| !(2..=MAX_BINS).contains(&bins))
    {
        return Err(DataProblem::BadBins.into());
    }
    if options
        .hashing
        .is_some_and(|buckets| !(1..=MAX_COLUMNS).contains(&(buckets as usize)))
    {
        return Err(DataProblem::BadBuckets.into());
    }
    let hash_all = options.hashing.is_some() && options.hashed.is_empty();
    let category = if hash_all {
        ColumnKind::Hashed
    } else {
        ColumnKind::Category
    };
    let parameters = parameters(table, options)?;
    let decide = |(column, parameter): (usize, Option<Parameter>)| {
        let survey = &table.types[column];
        let value = if survey.unit == Unit::Date {
            ColumnKind::Date
        } else {
            ColumnKind::Number
        };
        let kind = match (parameter, survey.content) {
            (Some(Parameter::Ignore), _) => ColumnKind::Ignored,
            (Some(Parameter::Hashed), _) => ColumnKind::Hashed,
            (Some(Parameter::Categorical), _) | (None, Composition::Text) => category,
            (Some(_), _) | (None, Composition::Values) => value,
            (None, Composition::ValuesWithStrays) => return Err(first_stray(table, column)),
        };
        let reading = Reading {
            text_is_missing: parameter == Some(Parameter::Numeric),
            ..survey.reading()
        };
        Ok(ColumnPlan {
            kind,
            reading,
            stated: parameter.is_some(),
        })
    };
    parameters.into_iter().enumerate().map(decide).collect()
}

/// The parameter that names each column, if any does.
fn parameters(table: &Table, options: &EncodeOptions) -> Result<Vec<Option<Parameter>>, DataError> {
    let mut parameters = vec![None; table.columns.len()];
    let EncodeOptions {
        categorical,
        numeric,
        ignore,
        hashed,
        ..
    } = options;
    let lists = [
        (Parameter::Categorical, categorical),
        (Parameter::Numeric, numeric),
        (Parameter::Hashed, hashed),
        (Parameter::Ignore, ignore),
    ];
    for (parameter, wanted) in lists
        .into_iter()
        .flat_map(|(parameter, list)| list.iter().map(move |wanted| (parameter, wanted)))
    {
        let Some(column) =
            find(table, parameter, wanted).map_err(|problem| table.error(problem))?
        else {
            continue;
        };
        match parameters[column].replace(parameter) {
            Some(earlier)
                if earlier != parameter
                    && (earlier, parameter) != (Parameter::Categorical, Parameter::Hashed) =>
            {
                let error =
                    DataProblem::TwoRoles(earlier, parameter).in_column(&table.columns[column]);
                return Err(error.in_source(&table.origin.source));
            }
            _ => {}
        }
    }
    Ok(parameters)
}

/// `None` for the id, the label or the time, which are no features anyway, and for a column to ignore that a stream
/// has not shown yet.
fn find(table: &Table, parameter: Parameter, wanted: &str) -> Result<Option<usize>, DataProblem> {
    if table.origin.shape == TableShape::Sparse || table.origin.fields.is_empty() {
        // Positions mean nothing here: a sparse column's index is its name, and records keep no other fields.
        let by_position =
            || names::by_name(&names::unnamed(names::position(wanted)?), &table.columns);
        let column = names::by_name(wanted, &table.columns).or_else(by_position);
        if column.is_none()
            && parameter == Parameter::Ignore
            && table.origin.partial
            && table.origin.shape == TableShape::Sparse
        {
            return Ok(None);
        }
        let absent = || DataProblem::NoSuchColumn {
            parameter,
            wanted: quoted(wanted),
            columns: names::listed(&table.columns),
        };
        return column.map(Some).ok_or_else(absent);
    }
    let field = &table.origin.fields[names::find(parameter, wanted, &table.origin.fields)?];
    Ok(table.columns.iter().position(|name| name == field))
}

fn first_stray(table: &Table, column: usize) -> DataError {
    let survey = &table.types[column];
    let is_stray = |&row: &usize| {
        matches!(
            survey.reading().value(table.cells.get(row, column)),
            Err(DataProblem::Unparsable { .. })
        )
    };
    let row = (0..table.rows()).find(is_stray).unwrap_or_default();
    let value = quoted(&table.cells.get(row, column).text());
    let problem = DataProblem::StrayText {
        value,
        unit: survey.unit.noun(),
        readable: survey.readable as usize,
    };
    table.error_at(row, &table.columns[column], problem)
}
