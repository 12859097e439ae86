//! The values of one sheet, held so that memory follows their number and not their spread.

use std::ops::{ControlFlow, RangeInclusive};

use super::allowance::Allowance;
use super::book::{Book, BookCell, Position};
use super::unreadable;
use super::value::Value;
use crate::data::problem::ContainerProblem;
use crate::data::quote::{counted, quoted};
use crate::data::read::typed::may_have_lost_digits;
use crate::diagnostic::Diagnostic;

/// What stands for a formula without a result. It is no gap, so it is refused among numbers.
pub(super) const UNCALCULATED: &str = "#formula never calculated";

/// Column XFD is the last in any spreadsheet.
const MAX_SHEET_COLUMNS: u32 = 1 << 14;
/// The width of a table is detected from this many rows with values, at most.
const DETECTED_ROWS: usize = 200;

pub(super) struct Sheet {
    pub(super) name: String,
    /// Row by row, and never empty.
    pub(super) cells: Vec<(Position, Value)>,
    /// From the first column with a value to the last.
    pub(super) columns: RangeInclusive<u32>,
    pub(super) formulas: Formulas,
}

/// What shows whether a sheet's formulas were ever calculated. Libraries that write workbooks do
/// not calculate, and store no result, or a zero or a blank in its place.
#[derive(Default)]
pub(super) struct Formulas {
    first: Option<Position>,
    /// Whether any has a result other than zero or a blank.
    has_result: bool,
    first_uncalculated: Option<Position>,
    uncalculated: usize,
}

impl Sheet {
    pub(super) fn load(
        book: &mut Book<'_>,
        name: String,
        allowance: Allowance,
    ) -> Result<Self, ContainerProblem> {
        let paddings = book.paddings(&name)?;
        let mut cells = Vec::new();
        let mut formulas = Formulas::default();
        let mut text_bytes = 0;
        book.visit(&name, &mut |cell| {
            formulas.note(&cell);
            let Some(mut value) = cell.value else {
                return ControlFlow::Continue(());
            };
            if let Value::Number(number) = value
                && let Some(shown) = paddings.show(cell.position, number)
            {
                value = Value::Text(shown.into());
            }
            if let Value::Text(text) = &value {
                text_bytes += text.len() as u64;
            }
            cells.push((cell.position, value));
            match allowance.check_bytes(text_bytes) {
                Ok(()) => ControlFlow::Continue(()),
                Err(_) => ControlFlow::Break(()),
            }
        })?;
        allowance.check_bytes(text_bytes)?;

        // Nearly every writer has them in order already.
        if !cells.is_sorted_by_key(|&(position, _)| position) {
            cells.sort_by_key(|&(position, _)| position);
        }
        let Some(columns) = used_columns(&cells) else {
            return Err(ContainerProblem::EmptySheet(quoted(&name)));
        };
        let sheet = Self {
            name,
            cells,
            columns,
            formulas,
        };
        sheet.check_span(allowance)?;
        Ok(sheet)
    }

    pub(super) fn width(&self) -> usize {
        (self.columns.end() - self.columns.start()) as usize + 1
    }

    /// The index of a column among the fields of a row.
    pub(super) fn field(&self, column: u32) -> usize {
        (column - self.columns.start()) as usize
    }

    fn check_span(&self, allowance: Allowance) -> Result<(), ContainerProblem> {
        if *self.columns.end() >= MAX_SHEET_COLUMNS {
            return Err(unreadable("a cell is past the last column"));
        }
        let last_row = self.cells.last().map_or(0, |&((row, _), _)| row);
        let span = (u64::from(last_row) + 1).saturating_mul(self.width() as u64);
        if span > allowance.cells() {
            let corner = reference((last_row, *self.columns.end()));
            return Err(allowance.too_many_cells(Some(corner)));
        }
        Ok(())
    }

    /// The cells of each row that has any.
    pub(super) fn rows(&self) -> impl Iterator<Item = &[(Position, Value)]> {
        self.cells
            .chunk_by(|((one, _), _), ((other, _), _)| one == other)
    }

    /// The first cell that is to the right of all those from which the table is detected.
    pub(super) fn first_stray(&self) -> Option<String> {
        let mut rows = self.rows();
        let top = rows.by_ref().take(DETECTED_ROWS).flatten();
        let last_column = top.map(|&((_, column), _)| column).max()?;
        let mut below = rows.flatten().map(|&(position, _)| position);
        below
            .find(|&(_, column)| column > last_column)
            .map(reference)
    }

    pub(super) fn has_line_breaks(&self) -> bool {
        let has_break =
            |value: &Value| matches!(value, Value::Text(text) if text.contains(['\n', '\r']));
        self.cells.iter().any(|(_, value)| has_break(value))
    }

    /// The row and the value of the first number in a `field` that may have been rounded.
    pub(super) fn first_inexact_number(&self, field: usize) -> Option<(u32, f64)> {
        for &((row, column), ref value) in &self.cells {
            if let &Value::Number(number) = value
                && self.field(column) == field
                && may_have_lost_digits(number, f64::MANTISSA_DIGITS)
            {
                return Some((row, number));
            }
        }
        None
    }
}

impl Formulas {
    fn note(&mut self, cell: &BookCell) {
        if !cell.has_formula {
            return;
        }
        self.first.get_or_insert(cell.position);
        match cell.value {
            Some(Value::Uncalculated) => {
                self.first_uncalculated.get_or_insert(cell.position);
                self.uncalculated += 1;
            }
            None | Some(Value::Number(0.0)) => {}
            Some(Value::Time(time)) if time.is_zero() => {}
            Some(_) => self.has_result = true,
        }
    }

    pub(super) fn warning(&self) -> Option<Diagnostic> {
        let problem = match (self.first_uncalculated, self.first) {
            (Some(first), _) => format!(
                "no result is stored for {}, starting at {}, so \"{UNCALCULATED}\" stands in",
                counted(self.uncalculated, "formula"),
                reference(first)
            ),
            (None, Some(first)) if !self.has_result => format!(
                "every formula, starting at {}, gives 0 or a blank, as if it was never calculated",
                reference(first)
            ),
            (None, _) => return None,
        };
        let remedy = "recalculate the workbook in Excel or LibreOffice, and save it";
        Some(Diagnostic::new(problem).with_remedy(remedy))
    }
}

fn used_columns(cells: &[(Position, Value)]) -> Option<RangeInclusive<u32>> {
    let columns = cells.iter().map(|&((_, column), _)| column);
    Some(columns.clone().min()?..=columns.max()?)
}

/// A position as a spreadsheet shows it, such as `AB12`.
fn reference((row, column): Position) -> String {
    let mut letters = String::new();
    let mut rest = u64::from(column) + 1;
    while rest > 0 {
        rest -= 1;
        letters.insert(0, char::from(b'A' + (rest % 26) as u8));
        rest /= 26;
    }
    format!("{letters}{}", u64::from(row) + 1)
}
