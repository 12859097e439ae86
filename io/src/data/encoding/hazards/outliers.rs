//! Finds special codes and wild values, and says which option mends them.
//!
//! A column has one weight. A code such as 9999999, or one mistyped income, decides that weight by
//! itself, and what the other rows say is lost.
//!
//! A sample and the column's extremes make a tail a suspect, by the test in [`tail`](super::tail).
//! Only if there are suspects are the rows read again, to count exactly what lies in those tails.

use std::collections::HashMap;

use super::report::OutlierReport;
use super::tail::{Bulk, Level, MAX_CODES, Side, rows_in};
use crate::data::encoding::fit::Analysis;
use crate::data::encoding::rule::Transform;
use crate::data::encoding::sample::{self, ColumnSample, View};
use crate::data::encoding::stats::{NumberStats, ValueStats};
use crate::data::quote::{escaped, quoted};
use crate::data::value::{Cell, CompactCell, Spelling};
use crate::diagnostic::{Diagnostic, Parameter};
use crate::phrase;

/// Even with no step, a tail is wild if the deviation is this many times the span of the middle 98%.
/// A log-normal column with a σ of 3 stays under 10.
const SWAMPING_DEVIATION: f64 = 30.0;
/// Percentiles need at least so many values.
const MIN_FOR_PERCENTILES: usize = 100;

/// A tail that may hold outliers. Its values are turned.
struct Suspect {
    column: usize,
    side: Side,
    bulk: Bulk,
    /// By the bits of each value beyond the bulk.
    beyond: HashMap<u64, Occurrences>,
}

#[derive(Clone, Copy)]
struct Occurrences {
    rows: usize,
    /// `None` for zeros, which are not stored.
    first_row: Option<usize>,
}

pub(super) fn warnings(analysis: &Analysis<'_>, columns: &[(usize, View)]) -> Vec<Diagnostic> {
    let has_many_values = |&(column, _): &(usize, View)| {
        let numbers = analysis.numbers(column);
        analysis.widths[column] > 0 && numbers.is_some_and(|numbers| !numbers.binary)
    };
    let columns: Vec<_> = columns.iter().copied().filter(has_many_values).collect();
    if columns.is_empty() {
        return Vec::new();
    }
    let rows: Vec<u32> = (0..analysis.table.rows() as u32).collect();
    let rows = sample::spread(&rows, sample::size_for(analysis.table));
    let mut samples = analysis.observe(&rows, &columns);

    let mut suspects = Vec::new();
    for (&(column, _), sample) in columns.iter().zip(&mut samples) {
        let plan = &analysis.plans[column];
        sample.set_aside(plan.codes());
        for value in &mut sample.nonzero {
            *value = plan.clip.clip(*value);
        }
        suspects.extend(analysis.suspects_in(column, sample));
    }
    if !suspects.is_empty() {
        analysis.count_beyond(&mut suspects);
    }

    let mut warnings = Vec::new();
    let mut suspects = suspects.into_iter().peekable();
    for (&(column, _), sample) in columns.iter().zip(&samples) {
        let earlier = warnings.len();
        while let Some(suspect) = suspects.next_if(|suspect| suspect.column == column) {
            warnings.extend(analysis.verdict(&suspect));
        }
        if warnings.len() == earlier {
            warnings.extend(analysis.swamping_tail(column, sample));
        }
    }
    warnings
}

impl Analysis<'_> {
    fn numbers(&self, column: usize) -> Option<&NumberStats> {
        match &self.stats[column].values {
            ValueStats::Numbers(numbers) => Some(numbers),
            ValueStats::Categories { .. } | ValueStats::Ignored => None,
        }
    }

    fn suspects_in(&self, column: usize, sample: &ColumnSample) -> Vec<Suspect> {
        let Some(numbers) = self.numbers(column) else {
            return Vec::new();
        };
        let mut levels = sample.levels();
        let clip = self.plans[column].clip;
        levels.retain(|&(value, _)| clip.clip(value) == value);
        let mut suspects = Vec::new();
        for (side, extreme) in [(Side::High, numbers.max), (Side::Low, numbers.min)] {
            if let Some(bulk) = Bulk::before_a_step(&side.turn_all(&levels), side.turn(extreme))
                && bulk.is_disturbed_in(numbers.variance())
            {
                suspects.push(Suspect {
                    column,
                    side,
                    bulk,
                    beyond: HashMap::new(),
                });
            }
        }
        suspects
    }

    /// Fills in what lies beyond each suspect's bulk, in one pass.
    fn count_beyond(&self, suspects: &mut [Suspect]) {
        let mut of_column = vec![Vec::new(); self.plans.len()];
        for (index, suspect) in suspects.iter().enumerate() {
            of_column[suspect.column].push(index);
        }
        for row in 0..self.table.rows() {
            for (column, cell) in self.table.cells.row(row) {
                for &index in &of_column[column] {
                    let plan = &self.plans[column];
                    if let Some(value) = plan.amount(cell)
                        && plan.clip.clip(value) != 0.0
                    {
                        suspects[index].add(plan.clip.clip(value), 1, Some(row));
                    }
                }
            }
        }
        for suspect in suspects {
            let stats = &self.stats[suspect.column];
            let zeros = self.table.rows() - stats.without_amount() - stats.nonzero;
            if zeros > 0 {
                suspect.add(0.0, zeros, None);
            }
        }
    }

    fn verdict(&self, suspect: &Suspect) -> Option<Diagnostic> {
        let column = suspect.column;
        let filled = self.table.rows() - self.stats[column].without_amount();
        let level = |(&bits, found): (&u64, &Occurrences)| (f64::from_bits(bits), found.rows);
        let mut beyond: Vec<Level> = suspect.beyond.iter().map(level).collect();
        beyond.sort_unstable_by(|one, other| one.0.total_cmp(&other.0));
        let outliers = suspect.bulk.outliers(&beyond, filled)?;
        // Bins hold a wild value no less well than any other, but a code still shares one.
        if !outliers.are_codes && self.is_binned(column) {
            return None;
        }

        let (healthy, group) = beyond.split_at(outliers.healthy);
        let edge = healthy
            .last()
            .map_or(suspect.bulk.edge, |&(value, _)| value);
        let unit = self.plans[column].reading.unit;
        let report = OutlierReport {
            column: &self.table.columns[column],
            side: suspect.side,
            edge: unit.show(suspect.side.turn(edge)),
            rows: rows_in(group),
            values: group.len(),
            spellings: self.spellings(suspect, group),
        };
        if outliers.are_codes {
            let codes = group.iter().rev().take(MAX_CODES);
            let codes = codes.map(|&(code, _)| unit.show(suspect.side.turn(code) + 0.0));
            return Some(report.of_codes(self.table.rows(), &Vec::from_iter(codes)));
        }
        let &(farthest, _) = group.last()?;
        let first_row = suspect.beyond[&farthest.to_bits()].first_row;
        Some(report.of_wild_values(first_row.map(|row| self.table.place(row))))
    }

    /// The farthest few of a `group`, as the file spells them.
    fn spellings(&self, suspect: &Suspect, group: &[Level]) -> Vec<String> {
        let spell = |&(value, _): &Level| {
            let cell = match suspect.beyond[&value.to_bits()].first_row {
                Some(row) => self.table.cells.get(row, suspect.column),
                None => CompactCell::Other(Cell::ZERO),
            };
            escaped(&cell.expand(&mut Spelling::default()).text())
        };
        group.iter().rev().take(MAX_CODES).map(spell).collect()
    }

    fn is_binned(&self, column: usize) -> bool {
        let rule = self.encoding.rules.get(&self.table.columns[column]);
        rule.is_some_and(|rule| matches!(rule.transform, Transform::Bins { .. }))
    }

    /// Warns of a tail that has no step, but is so long that the other values no longer count.
    fn swamping_tail(&self, column: usize, sample: &ColumnSample) -> Option<Diagnostic> {
        let numbers = self.numbers(column)?;
        let values = &sample.nonzero;
        if values.len() < MIN_FOR_PERCENTILES || self.is_binned(column) {
            return None;
        }
        let cut = values.len() / 100;
        let low = values[cut];
        let high = values[values.len() - 1 - cut];
        // A column that is mostly zeros and one other value has no span without them.
        let span = if sample.zeros() > 0 {
            high.max(0.0) - low.min(0.0)
        } else {
            high - low
        };
        if span == 0.0 || numbers.variance().sqrt() < SWAMPING_DEVIATION * span {
            return None;
        }
        let is_upper = numbers.max - high >= low - numbers.min;
        let extreme = if is_upper { numbers.max } else { numbers.min };
        let unit = self.plans[column].reading.unit;
        let name = &self.table.columns[column];
        let problem = format!(
            "{}: nearly all values are from {} to {}, but some reach {}, which would ruin its weight",
            quoted(name),
            unit.show(low),
            unit.show(high),
            unit.show(extreme)
        );
        let remedy = phrase!(
            "mend them, or use {}",
            Parameter::Clip.set_to(escaped(name))
        );
        Some(Diagnostic::new(problem).with_remedy(remedy))
    }
}

impl Suspect {
    fn add(&mut self, value: f64, rows: usize, first_row: Option<usize>) {
        let turned = self.side.turn(value);
        if turned > self.bulk.edge {
            let none_yet = Occurrences { rows: 0, first_row };
            self.beyond.entry(turned.to_bits()).or_insert(none_yet).rows += rows;
        }
    }
}
