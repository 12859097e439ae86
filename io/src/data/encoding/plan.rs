//! Decides each column's kind from the whole file and the user's options.

use std::fmt;

use serde::Serialize;

use super::bins::chosen::{self, Chosen};
use super::bounds::Bounds;
use crate::data::error::DataError;
use crate::data::limits::MAX_COLUMNS;
use crate::data::names;
use crate::data::options::{Clip, EncodeOptions};
use crate::data::problem::DataProblem;
use crate::data::quote::quoted;
use crate::data::table::{Composition, Table, TableShape};
use crate::data::value::{CompactCell, Reading, Spelling, Unit};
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

/// How one column is to be read and encoded.
pub(in crate::data) struct ColumnPlan {
    pub(in crate::data) kind: ColumnKind,
    pub(in crate::data) reading: Reading,
    /// Whether the user chose the kind.
    pub(super) stated: bool,
    pub(super) clip: Bounds,
    /// Whether `clip` has yet to be narrowed to the percentiles of the training rows.
    pub(super) wants_percentiles: bool,
    /// It is boxed, since few of what may be millions of columns have any.
    pub(super) chosen: Option<Box<Chosen>>,
}

/// The list of [`EncodeOptions`] that names a column.
#[derive(Clone, Copy, PartialEq)]
enum StatedKind {
    Categorical,
    Numeric,
    Hashed,
    Ignored,
}

impl StatedKind {
    fn parameter(self) -> Parameter {
        match self {
            Self::Categorical => Parameter::Categorical,
            Self::Numeric => Parameter::Numeric,
            Self::Hashed => Parameter::Hashed,
            Self::Ignored => Parameter::Ignore,
        }
    }

    /// Hashed columns are categories, so naming a column as both is no contradiction.
    fn may_replace(self, earlier: Self) -> bool {
        self == earlier || (earlier == Self::Categorical && self == Self::Hashed)
    }
}

pub(super) fn plan_columns(
    table: &Table,
    options: &EncodeOptions,
) -> Result<Vec<ColumnPlan>, DataError> {
    check_ranges(options)?;
    let text_kind = if options.hashes_everything() {
        ColumnKind::Hashed
    } else {
        ColumnKind::Category
    };

    let mut plans = Vec::with_capacity(table.columns.len());
    for (column, stated) in stated_kinds(table, options)?.into_iter().enumerate() {
        let inferred = &table.types[column];
        let value_kind = match inferred.unit {
            Unit::Number => ColumnKind::Number,
            Unit::Date => ColumnKind::Date,
        };
        let kind = match stated {
            Some(StatedKind::Ignored) => ColumnKind::Ignored,
            Some(StatedKind::Hashed) => ColumnKind::Hashed,
            Some(StatedKind::Categorical) => text_kind,
            Some(StatedKind::Numeric) => value_kind,
            None => match inferred.composition {
                Composition::Text => text_kind,
                Composition::Values => value_kind,
                Composition::ValuesWithStrays => return Err(first_stray(table, column)),
            },
        };
        let reading = Reading {
            text_is_missing: stated == Some(StatedKind::Numeric),
            ..inferred.reading()
        };
        plans.push(ColumnPlan {
            kind,
            reading,
            stated: stated.is_some(),
            clip: Bounds::default(),
            wants_percentiles: false,
            chosen: None,
        });
    }
    for clip in &options.clip {
        let found = find_column(table, Parameter::Clip, &clip.column);
        if let Some(column) = found.map_err(|problem| table.error(problem))? {
            plans[column]
                .add_clip(clip)
                .map_err(|problem| table.error_in_column(&table.columns[column], problem))?;
        }
    }
    chosen::add_to_plans(table, options, &mut plans)?;
    Ok(plans)
}

impl ColumnPlan {
    pub(super) fn choose(&mut self) -> &mut Chosen {
        self.chosen.get_or_insert_default()
    }

    /// The column's special codes.
    #[inline]
    pub(super) fn codes(&self) -> &[f64] {
        self.chosen.as_ref().map_or(&[], |chosen| &chosen.codes)
    }

    /// A cell's value before any clipping, unless it is a gap or a special code or cannot be read.
    #[inline]
    pub(super) fn amount(&self, cell: CompactCell<'_>) -> Option<f64> {
        let value = self.reading.compact_value(cell).ok()??;
        (!self.codes().contains(&value)).then_some(value)
    }

    /// A column may be given a bound at a time.
    fn add_clip(&mut self, clip: &Clip) -> Result<(), DataProblem> {
        if matches!(self.kind, ColumnKind::Category | ColumnKind::Hashed) {
            return Err(DataProblem::ClippedCategories);
        }
        let stated = Bounds::stated(clip, self.reading.unit)?;
        self.wants_percentiles |= stated.is_unbounded();
        self.clip = self.clip.intersection(stated);
        if !self.clip.is_valid() {
            return Err(DataProblem::CrossedBounds);
        }
        Ok(())
    }
}

fn check_ranges(options: &EncodeOptions) -> Result<(), DataProblem> {
    if let Some(buckets) = options.hashing
        && !(1..=MAX_COLUMNS).contains(&(buckets as usize))
    {
        return Err(DataProblem::BadBuckets);
    }
    Ok(())
}

/// What the user says of each column, if anything.
fn stated_kinds(
    table: &Table,
    options: &EncodeOptions,
) -> Result<Vec<Option<StatedKind>>, DataError> {
    let lists = [
        (StatedKind::Categorical, &options.categorical),
        (StatedKind::Numeric, &options.numeric),
        (StatedKind::Hashed, &options.hashed),
        (StatedKind::Ignored, &options.ignore),
    ];
    let mut kinds: Vec<Option<StatedKind>> = vec![None; table.columns.len()];
    for (kind, list) in lists {
        for wanted in list {
            let found = find_column(table, kind.parameter(), wanted)
                .map_err(|problem| table.error(problem))?;
            let Some(column) = found else { continue };
            if let Some(earlier) = kinds[column]
                && !kind.may_replace(earlier)
            {
                let problem = DataProblem::TwoRoles(earlier.parameter(), kind.parameter());
                return Err(table.error_in_column(&table.columns[column], problem));
            }
            kinds[column] = Some(kind);
        }
    }
    Ok(kinds)
}

/// `None` for the id, the label or the time, which are no features anyway, and for a column to
/// ignore that a stream has not shown yet.
pub(super) fn find_column(
    table: &Table,
    parameter: Parameter,
    wanted: &str,
) -> Result<Option<usize>, DataProblem> {
    let origin = &table.origin;
    let is_sparse = origin.shape == TableShape::Sparse;
    if !is_sparse && !origin.fields.is_empty() {
        let field = &origin.fields[names::find(parameter, wanted, &origin.fields)?];
        return Ok(table.columns.iter().position(|name| name == field));
    }

    // Positions cannot be counted here: a sparse column's index is its name, and records keep no
    // other fields. But a column without a header is named after its position.
    let mut column = names::by_name(wanted, &table.columns);
    if column.is_none()
        && let Some(position) = names::position(wanted)
    {
        column = names::by_name(&names::unnamed(position), &table.columns);
    }
    let may_come_later = parameter == Parameter::Ignore && is_sparse && origin.partial;
    if column.is_none() && !may_come_later {
        return Err(names::no_such_column(parameter, wanted, &table.columns));
    }
    Ok(column)
}

/// The error for the first word in a column of values.
fn first_stray(table: &Table, column: usize) -> DataError {
    let inferred = &table.types[column];
    let is_stray = |&row: &usize| {
        let value = inferred
            .reading()
            .compact_value(table.cells.get(row, column));
        matches!(value, Err(DataProblem::Unparsable { .. }))
    };
    let row = (0..table.rows()).find(is_stray).unwrap_or_default();
    let mut room = Spelling::default();
    let stray = table.cells.get(row, column).expand(&mut room);
    let problem = DataProblem::StrayText {
        value: quoted(&stray.text()),
        unit: inferred.unit.noun(),
        readable: inferred.readable as usize,
    };
    table.error_at(row, &table.columns[column], problem)
}
