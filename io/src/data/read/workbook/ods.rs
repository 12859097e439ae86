//! Measures the sheets of an ods file before `calamine` opens it.
//!
//! That format can repeat a cell or a row any number of times, and `calamine` fills the rectangle
//! around every sheet's values as it opens the file, up to several gigabytes.

use std::io::BufRead;

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use super::allowance::Allowance;
use crate::data::problem::ContainerProblem;

/// What has been seen so far. Repeats are 32-bit, so that sums and products of them fit.
#[derive(Default)]
struct Extent {
    /// In the rectangles of the sheets before this one.
    earlier_cells: u128,
    /// Of this sheet's rectangle.
    height: u128,
    width: u128,
    /// The rows and columns that have begun, with all their repeats.
    rows: u128,
    columns: u128,
    row_repeats: u128,
    cell_repeats: u128,
    text_bytes: u128,
}

pub(super) fn check_size(
    content: impl BufRead,
    allowance: Allowance,
) -> Result<(), ContainerProblem> {
    let mut reader = Reader::from_reader(content);
    // As lenient as `calamine`, so that this sees whatever that will.
    reader.config_mut().check_end_names = false;
    let mut extent = Extent::default();
    let mut room = Vec::new();
    loop {
        room.clear();
        match reader.read_event_into(&mut room) {
            Ok(Event::Start(element) | Event::Empty(element)) => extent.enter(&element),
            Ok(Event::Text(text)) => extent.add_text(text.trim().len()),
            // `calamine` stops at the same fault, and can tell whether encryption is its cause.
            Ok(Event::Eof) | Err(_) => return Ok(()),
            Ok(_) => {}
        }
        if extent.cells() > allowance.cells().into() {
            return Err(allowance.too_many_cells(None));
        }
        allowance.check_bytes(extent.text_bytes.try_into().unwrap_or(u64::MAX))?;
    }
}

impl Extent {
    fn cells(&self) -> u128 {
        self.earlier_cells + self.height * self.width
    }

    fn enter(&mut self, element: &BytesStart<'_>) {
        match element.name().as_ref() {
            "table:table" => {
                *self = Self {
                    earlier_cells: self.cells(),
                    text_bytes: self.text_bytes,
                    ..Self::default()
                };
            }
            "table:table-row" => {
                self.row_repeats = repeats(element, "table:number-rows-repeated");
                self.rows += self.row_repeats;
                self.columns = 0;
            }
            "table:table-cell" | "table:covered-table-cell" => {
                self.cell_repeats = repeats(element, "table:number-columns-repeated");
                self.columns += self.cell_repeats;
                if has_value(element) {
                    self.height = self.rows;
                    self.width = self.width.max(self.columns);
                }
            }
            _ => {}
        }
    }

    fn add_text(&mut self, bytes: usize) {
        self.text_bytes += bytes as u128 * self.row_repeats * self.cell_repeats;
    }
}

fn repeats(element: &BytesStart<'_>, name: &str) -> u128 {
    match element.try_get_attribute(name) {
        Ok(Some(count)) => count.value.parse().unwrap_or(u32::MAX).into(),
        _ => 1,
    }
}

fn has_value(cell: &BytesStart<'_>) -> bool {
    cell.attributes()
        .with_checks(false)
        .flatten()
        .any(|attribute| {
            let name: &str = attribute.key.as_ref();
            name.starts_with("office:") || name == "table:formula"
        })
}
