//! Counts each column's values in some rows of a table.

use std::borrow::Cow;
use std::collections::HashMap;

use super::plan::{ColumnKind, ColumnPlan};
use crate::data::error::DataError;
use crate::data::limits::MAX_COLUMNS;
use crate::data::problem::DataProblem;
use crate::data::table::Table;
use crate::data::value::{Cell, Reading};

/// Hashed columns are tallied only to be shown, and can have any number of categories.
const HASHED_SAMPLE: usize = 10_000;

pub(in crate::data) struct ColumnStats<'a> {
    pub(in crate::data) missing: usize,
    /// The cells that are neither zero nor missing.
    pub(in crate::data) nonzero: usize,
    pub(in crate::data) values: ValueStats<'a>,
    seen: usize,
}

pub(in crate::data) enum ValueStats<'a> {
    Ignored,
    Numbers(NumberStats),
    /// How many rows have each category. A hashed column's count stops at a sample, and is then not `complete`.
    Categories {
        counts: HashMap<Cow<'a, str>, usize>,
        complete: bool,
    },
}

pub(in crate::data) struct NumberStats {
    count: f64,
    pub(in crate::data) mean: f64,
    /// The sum of squared distances from the mean.
    pub(super) squares: f64,
    pub(in crate::data) min: f64,
    pub(in crate::data) max: f64,
    pub(super) binary: bool,
    pub(super) whole: bool,
    /// The values other than zero, kept only for quantiles.
    pub(super) kept: Option<Vec<f64>>,
}

impl NumberStats {
    fn new(keep: bool) -> Self {
        let min = f64::INFINITY;
        let max = f64::NEG_INFINITY;
        let kept = keep.then(Vec::new);
        Self {
            count: 0.0,
            mean: 0.0,
            squares: 0.0,
            min,
            max,
            binary: true,
            whole: true,
            kept,
        }
    }

    /// Welford's update, which stays exact where the mean dwarfs the spread, as with timestamps.
    fn add(&mut self, value: f64, times: f64) {
        let distance = value - self.mean;
        self.count += times;
        self.mean += distance * times / self.count;
        self.squares += distance * (value - self.mean) * times;
        self.min = self.min.min(value);
        self.max = self.max.max(value);
        self.binary &= value == 0.0 || value == 1.0;
        self.whole &= value == value as i64 as f64;
        if let Some(kept) = self.kept.as_mut().filter(|_| value != 0.0) {
            kept.push(value);
        }
    }
}

impl<'a> ColumnStats<'a> {
    fn new(kind: ColumnKind, keep: bool) -> Self {
        let values = match kind {
            ColumnKind::Number | ColumnKind::Date => ValueStats::Numbers(NumberStats::new(keep)),
            ColumnKind::Category | ColumnKind::Hashed => ValueStats::Categories {
                counts: HashMap::new(),
                complete: true,
            },
            ColumnKind::Ignored => ValueStats::Ignored,
        };
        Self {
            missing: 0,
            nonzero: 0,
            values,
            seen: 0,
        }
    }

    pub(super) fn is_binary(&self) -> bool {
        matches!(&self.values, ValueStats::Numbers(numbers) if numbers.binary)
    }

    fn add(
        &mut self,
        cell: Cell<'a>,
        times: usize,
        kind: ColumnKind,
        reading: Reading,
    ) -> Result<(), DataProblem> {
        self.seen += times;
        let nonzero = match &mut self.values {
            ValueStats::Ignored => (cell != Cell::Missing).then_some(cell != Cell::ZERO),
            ValueStats::Numbers(numbers) => reading
                .value(cell)?
                .inspect(|&value| numbers.add(value, times as f64))
                .map(|value| value != 0.0),
            ValueStats::Categories { counts, .. } if counts.len() > MAX_COLUMNS => {
                return Err(DataProblem::ManyFeatures);
            }
            ValueStats::Categories { counts, complete } => cell.category().map(|category| {
                *complete &= kind != ColumnKind::Hashed || counts.len() < HASHED_SAMPLE;
                if *complete {
                    *counts.entry(category).or_default() += times;
                }
                cell != Cell::ZERO
            }),
        };
        match nonzero {
            None => self.missing += times,
            Some(true) => self.nonzero += times,
            Some(false) => {}
        }
        Ok(())
    }
}

/// Takes time in proportion to the non-zeros: each column's zeros are added at once, at the end.
pub(super) fn tally<'a>(
    table: &'a Table,
    rows: &[u32],
    plans: &[ColumnPlan],
    keep_values: bool,
) -> Result<Vec<ColumnStats<'a>>, DataError> {
    let mut stats: Vec<_> = plans
        .iter()
        .map(|plan| ColumnStats::new(plan.kind, keep_values))
        .collect();
    for &row in rows {
        let row = table.checked_row(row)?;
        for (column, cell) in table.cells.row(row) {
            let ColumnPlan { kind, reading, .. } = plans[column];
            stats[column]
                .add(cell, 1, kind, reading)
                .map_err(|p| table.error_at(row, &table.columns[column], p))?;
        }
    }
    for ((tally, plan), name) in stats.iter_mut().zip(plans).zip(&table.columns) {
        if let zeros @ 1.. = rows.len() - tally.seen {
            let added = tally.add(Cell::ZERO, zeros, plan.kind, plan.reading);
            added.map_err(|problem| problem.in_column(name).in_source(&table.origin.source))?;
        }
    }
    Ok(stats)
}
