//! An open workbook of any kind, and the cells of its sheets as `calamine` gives them.
//!
//! The cells of xlsx and xlsb come one at a time. Asking for a whole sheet of those would fill the
//! rectangle around its values, however large.

use std::io::Cursor;
use std::ops::ControlFlow;

use calamine::{
    Data, DataRef, Ods, OdsError, Reader, SheetType, SheetVisible, Sheets, Xls, XlsError,
    XlsOptions, Xlsb, Xlsx, XlsxError,
};

use super::allowance::Allowance;
use super::package::{self, ZippedKind};
use super::padding::Paddings;
use super::unreadable;
use super::value::{DateSystem, Value};
use crate::data::problem::ContainerProblem;
use crate::data::read::sniff::Packaging;

pub(super) type Bytes<'a> = Cursor<&'a [u8]>;
/// The row and the column, both from 0.
pub(super) type Position = (u32, u32);

pub(super) struct Book<'a> {
    sheets: Sheets<Bytes<'a>>,
    dates: DateSystem,
}

/// A sheet of cells, as opposed to a chart.
pub(super) struct Tab {
    pub(super) name: String,
    pub(super) is_visible: bool,
}

pub(super) struct BookCell {
    pub(super) position: Position,
    /// `None` if it is empty or blank.
    pub(super) value: Option<Value>,
    pub(super) has_formula: bool,
}

type Visitor<'a> = &'a mut dyn FnMut(BookCell) -> ControlFlow<()>;

impl<'a> Book<'a> {
    pub(super) fn open(
        file: &'a [u8],
        packaging: Packaging,
        allowance: Allowance,
    ) -> Result<Self, ContainerProblem> {
        let bytes = Cursor::new(file);
        let sheets = match packaging {
            Packaging::Compound => Sheets::Xls(open_xls(bytes, allowance)?),
            Packaging::Zip => match package::check(file, allowance)? {
                ZippedKind::Xlsx => Sheets::Xlsx(Xlsx::new(bytes).map_err(unreadable)?),
                ZippedKind::Xlsb => Sheets::Xlsb(Xlsb::new(bytes).map_err(unreadable)?),
                ZippedKind::Ods => Sheets::Ods(open_ods(bytes)?),
            },
        };
        let counts_from_1904 = match &sheets {
            Sheets::Xls(book) => book.has_1904_epoch(),
            Sheets::Xlsx(book) => book.has_1904_epoch(),
            Sheets::Xlsb(book) => book.has_1904_epoch(),
            Sheets::Ods(_) => false,
        };
        let dates = if counts_from_1904 {
            DateSystem::From1904
        } else {
            DateSystem::From1900
        };
        Ok(Self { sheets, dates })
    }

    pub(super) fn tabs(&self) -> Vec<Tab> {
        let sheets = self.sheets.sheets_metadata().iter();
        sheets
            .filter(|sheet| sheet.typ == SheetType::WorkSheet)
            .map(|sheet| Tab {
                name: sheet.name.clone(),
                is_visible: sheet.visible == SheetVisible::Visible,
            })
            .collect()
    }

    pub(super) fn has_values(&mut self, sheet: &str) -> Result<bool, ContainerProblem> {
        let mut has_values = false;
        self.visit(sheet, &mut |cell| {
            has_values = cell.value.is_some();
            if has_values {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        })?;
        Ok(has_values)
    }

    /// `calamine` shows the number formats of xlsx alone.
    pub(super) fn paddings(&mut self, sheet: &str) -> Result<Paddings, ContainerProblem> {
        match &mut self.sheets {
            Sheets::Xlsx(book) => Paddings::of(book, sheet).map_err(unreadable),
            _ => Ok(Paddings::default()),
        }
    }

    /// Hands the cells of a sheet to `visit`, until that breaks off.
    pub(super) fn visit(
        &mut self,
        sheet: &str,
        visit: Visitor<'_>,
    ) -> Result<(), ContainerProblem> {
        let dates = self.dates;
        match &mut self.sheets {
            Sheets::Xlsx(book) => visit_xlsx(book, sheet, dates, visit).map_err(unreadable),
            Sheets::Xlsb(book) => visit_xlsb(book, sheet, dates, visit).map_err(unreadable),
            Sheets::Xls(book) => visit_whole(book, sheet, dates, visit).map_err(unreadable),
            Sheets::Ods(book) => visit_whole(book, sheet, dates, visit).map_err(unreadable),
        }
    }
}

fn open_xls(bytes: Bytes<'_>, allowance: Allowance) -> Result<Xls<Bytes<'_>>, ContainerProblem> {
    // Whatever its kind, a newer workbook with a password is wrapped in a compound file.
    if let Err(XlsxError::Password) = Xlsx::new(bytes.clone()) {
        return Err(ContainerProblem::EncryptedWorkbook);
    }
    let mut options = XlsOptions::default();
    options.max_cells = allowance.cells().try_into().unwrap_or(usize::MAX);
    Xls::new_with_options(bytes, options).map_err(|error| match error {
        XlsError::Password => ContainerProblem::EncryptedWorkbook,
        XlsError::CellLimitExceeded { .. } => allowance.too_many_cells(None),
        other => unreadable(other),
    })
}

fn open_ods(bytes: Bytes<'_>) -> Result<Ods<Bytes<'_>>, ContainerProblem> {
    Ods::new(bytes).map_err(|error| match error {
        OdsError::Password => ContainerProblem::EncryptedWorkbook,
        other => unreadable(other),
    })
}

fn visit_xlsx(
    book: &mut Xlsx<Bytes<'_>>,
    sheet: &str,
    dates: DateSystem,
    visit: Visitor<'_>,
) -> Result<(), XlsxError> {
    let mut cells = book.worksheet_cells_reader(sheet)?;
    while let Some(cell) = cells.next_cell_with_formula_metadata()? {
        let has_formula = cell.formula.is_some();
        let value = match cell.value {
            // A formula that gives a blank has an empty string.
            DataRef::Empty if has_formula => Some(Value::Uncalculated),
            data => Value::of(data.into(), dates),
        };
        let position = cell.pos;
        if visit(BookCell {
            position,
            value,
            has_formula,
        })
        .is_break()
        {
            break;
        }
    }
    Ok(())
}

/// In this format a formula cannot be stored without a result.
fn visit_xlsb(
    book: &mut Xlsb<Bytes<'_>>,
    sheet: &str,
    dates: DateSystem,
    visit: Visitor<'_>,
) -> Result<(), calamine::XlsbError> {
    let mut cells = book.worksheet_cells_reader(sheet)?;
    while let Some(cell) = cells.next_cell()? {
        let cell = BookCell {
            position: cell.get_position(),
            value: Value::of(cell.get_value().clone().into(), dates),
            has_formula: false,
        };
        if visit(cell).is_break() {
            break;
        }
    }
    Ok(())
}

/// For xls and ods, whose sheets are in memory already. There a formula that was never calculated
/// looks like one that gives a blank.
fn visit_whole<'a, R: Reader<Bytes<'a>>>(
    book: &mut R,
    sheet: &str,
    dates: DateSystem,
    visit: Visitor<'_>,
) -> Result<(), R::Error> {
    let values = book.worksheet_range(sheet)?;
    let formulas = book.worksheet_formula(sheet)?;
    let is_formula = |position| {
        formulas
            .get_value(position)
            .is_some_and(|text| !text.is_empty())
    };
    let is_empty =
        |&position: &Position| matches!(values.get_value(position), None | Some(Data::Empty));
    let empty_formulas = used_positions(&formulas).filter(is_empty);
    for position in used_positions(&values).chain(empty_formulas) {
        let data = values.get_value(position).cloned().unwrap_or_default();
        let cell = BookCell {
            position,
            value: Value::of(data, dates),
            has_formula: is_formula(position),
        };
        if visit(cell).is_break() {
            break;
        }
    }
    Ok(())
}

fn used_positions<T: calamine::CellType>(
    range: &calamine::Range<T>,
) -> impl Iterator<Item = Position> {
    let (top, left) = range.start().unwrap_or_default();
    let cells = range.used_cells();
    cells.map(move |(row, column, _)| (top + row as u32, left + column as u32))
}
