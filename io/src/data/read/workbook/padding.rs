//! Number formats such as `00000` and `000-00-0000`, which show a code with its leading zeros.
//!
//! The cell holds 7, but the user sees `00007`, and so does whoever is given the sheet as CSV. No
//! other number format is applied, since those only round or decorate a value.

use std::collections::HashMap;

use calamine::{Style, Xlsx, XlsxError};

use super::book::{Bytes, Position};
use crate::data::read::typed::may_have_lost_digits;

/// Excel's own limit on a number format.
const MAX_PATTERN_BYTES: usize = 255;

/// The cells of a sheet that have such a format.
#[derive(Default)]
pub(super) struct Paddings {
    /// The pattern of each style that has one.
    patterns: Vec<Option<String>>,
    styles: HashMap<Position, usize>,
}

impl Paddings {
    /// `calamine` gives a cell's style or its formula, never both, so this takes a pass of its own.
    pub(super) fn of(book: &mut Xlsx<Bytes<'_>>, sheet: &str) -> Result<Self, XlsxError> {
        let mut cells = book.worksheet_cells_reader(sheet)?;
        let patterns: Vec<_> = cells.styles().iter().map(pattern_of).collect();
        let mut styles = HashMap::new();
        if patterns.iter().any(Option::is_some) {
            while let Some((row, column, style)) = cells.next_style_id()? {
                if let Some(Some(_)) = patterns.get(style) {
                    styles.insert((row, column), style);
                }
            }
        }
        Ok(Self { patterns, styles })
    }

    /// The `number` as the cell shows it, if that has such a format and the number suits it.
    pub(super) fn show(&self, position: Position, number: f64) -> Option<String> {
        let pattern = self.patterns[*self.styles.get(&position)?].as_deref()?;
        let is_natural = number >= 0.0 && number.fract() == 0.0;
        if !is_natural || may_have_lost_digits(number, f64::MANTISSA_DIGITS) {
            return None;
        }
        let places = pattern.matches('0').count();
        let padded = format!("{:0places$}", number as u64);
        // Digits for which the pattern has no place go in front.
        let (surplus, placed) = padded.split_at(padded.len() - places);
        let mut digits = placed.chars();
        let fill = |symbol| {
            if symbol == '0' {
                digits.next()
            } else {
                Some(symbol)
            }
        };
        Some(
            surplus
                .chars()
                .chain(pattern.chars().filter_map(fill))
                .collect(),
        )
    }
}

/// A style's number format, if that is several zeros and perhaps dashes.
fn pattern_of(style: &Style) -> Option<String> {
    let code = &style.number_format.as_ref()?.format_code;
    // A dash may be escaped or quoted.
    let pattern = code.replace(['\\', '"'], "");
    let is_padding = pattern.starts_with('0') && pattern.chars().all(|c| c == '0' || c == '-');
    (is_padding && (2..=MAX_PATTERN_BYTES).contains(&pattern.len())).then_some(pattern)
}
