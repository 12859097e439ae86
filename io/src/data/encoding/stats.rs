//! Statistics of each column over some rows of a table.

use std::collections::HashMap;

use super::plan::{ColumnKind, ColumnPlan};
use crate::data::error::DataError;
use crate::data::limits::MAX_COLUMNS;
use crate::data::problem::DataProblem;
use crate::data::table::Table;
use crate::data::value::{Cell, CompactCell, Spelling};

/// A hashed column can have any number of categories, and they are counted only to be shown. So
/// counting stops at this many.
const HASHED_SAMPLE: usize = 10_000;

pub(in crate::data) struct ColumnStats {
    /// All the cells that have been added.
    cells: usize,
    pub(in crate::data) missing: usize,
    /// The cells that hold a special code.
    pub(super) special: usize,
    /// The cells that are none of those, nor zero.
    pub(in crate::data) nonzero: usize,
    pub(in crate::data) values: ValueStats,
}

pub(in crate::data) enum ValueStats {
    Ignored,
    Numbers(NumberStats),
    /// How many rows have each category. A hashed column's count stops at a sample, and is then not
    /// `complete`.
    Categories {
        counts: HashMap<Box<str>, usize>,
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
    /// Whether every value is 0 or 1.
    pub(super) binary: bool,
    /// Whether every value is an integer.
    pub(super) whole: bool,
}

impl NumberStats {
    fn new() -> Self {
        Self {
            count: 0.0,
            mean: 0.0,
            squares: 0.0,
            min: f64::INFINITY,
            max: f64::NEG_INFINITY,
            binary: true,
            whole: true,
        }
    }

    pub(super) fn variance(&self) -> f64 {
        self.squares / self.count
    }

    /// Welford's update, which stays exact where the mean dwarfs the spread, as with timestamps.
    #[inline]
    fn add(&mut self, value: f64, times: f64) {
        let distance = value - self.mean;
        self.count += times;
        self.mean += distance * times / self.count;
        self.squares += distance * (value - self.mean) * times;
        // These branches are hardly ever taken, which makes them quicker than `min` and `max`.
        if value < self.min {
            self.min = value;
        }
        if value > self.max {
            self.max = value;
        }
        if self.whole {
            self.binary &= value == 0.0 || value == 1.0;
            self.whole = value == value as i64 as f64;
        }
    }
}

impl ColumnStats {
    fn new(kind: ColumnKind) -> Self {
        let values = match kind {
            ColumnKind::Number | ColumnKind::Date => ValueStats::Numbers(NumberStats::new()),
            ColumnKind::Category | ColumnKind::Hashed => ValueStats::Categories {
                counts: HashMap::new(),
                complete: true,
            },
            ColumnKind::Ignored => ValueStats::Ignored,
        };
        Self {
            cells: 0,
            missing: 0,
            special: 0,
            nonzero: 0,
            values,
        }
    }

    /// The cells with a gap or a special code.
    pub(super) fn without_amount(&self) -> usize {
        self.missing + self.special
    }

    pub(super) fn is_binary(&self) -> bool {
        matches!(&self.values, ValueStats::Numbers(numbers) if numbers.binary)
    }

    /// Adds one cell, by the short way if it is plainly a number.
    #[inline]
    fn add_compact(&mut self, cell: CompactCell<'_>, plan: &ColumnPlan) -> Result<(), DataProblem> {
        if let ValueStats::Numbers(numbers) = &mut self.values
            && let Some(value) = plan.reading.plain_value(cell)
            && plan.chosen.is_none()
        {
            let value = plan.clip.clip(value);
            numbers.add(value, 1.0);
            self.cells += 1;
            self.nonzero += usize::from(value != 0.0);
            return Ok(());
        }
        self.add(cell.expand(&mut Spelling::default()), 1, plan)
    }

    fn add(&mut self, cell: Cell<'_>, times: usize, plan: &ColumnPlan) -> Result<(), DataProblem> {
        self.cells += times;
        let mut is_missing = cell == Cell::Missing;
        let mut is_zero = cell == Cell::ZERO;
        match &mut self.values {
            ValueStats::Ignored => {}
            // Here text may turn out to be a gap or a zero.
            ValueStats::Numbers(numbers) => match plan.reading.value(cell)? {
                Some(value) if plan.codes().contains(&value) => {
                    self.special += times;
                    return Ok(());
                }
                Some(value) => {
                    let value = plan.clip.clip(value);
                    numbers.add(value, times as f64);
                    is_zero = value == 0.0;
                }
                None => is_missing = true,
            },
            ValueStats::Categories { counts, complete } => {
                if counts.len() > MAX_COLUMNS {
                    return Err(DataProblem::ManyFeatures);
                }
                if let Some(category) = cell.category() {
                    if plan.kind == ColumnKind::Hashed && counts.len() >= HASHED_SAMPLE {
                        *complete = false;
                    } else if let Some(count) = counts.get_mut(&*category) {
                        *count += times;
                    } else {
                        counts.insert(category.into(), times);
                    }
                }
            }
        }
        if is_missing {
            self.missing += times;
        } else if !is_zero {
            self.nonzero += times;
        }
        Ok(())
    }
}

/// Takes time in proportion to the non-zeros: each column's zeros are added at once, at the end.
pub(super) fn column_stats(
    table: &Table,
    rows: &[u32],
    plans: &[ColumnPlan],
) -> Result<Vec<ColumnStats>, DataError> {
    let mut stats: Vec<_> = plans
        .iter()
        .map(|plan| ColumnStats::new(plan.kind))
        .collect();
    for &row in rows {
        let row = table.checked_row(row)?;
        for (column, cell) in table.cells.row(row) {
            stats[column]
                .add_compact(cell, &plans[column])
                .map_err(|problem| table.error_at(row, &table.columns[column], problem))?;
        }
    }
    for (column, stats) in stats.iter_mut().enumerate() {
        let zeros = rows.len() - stats.cells;
        if zeros > 0 {
            stats
                .add(Cell::ZERO, zeros, &plans[column])
                .map_err(|problem| table.error_in_column(&table.columns[column], problem))?;
        }
    }
    Ok(stats)
}
