//! Small files of settings in CSV, whose records need not be of one length.

use super::fields::{Dialect, Escapes, Fields};
use crate::data::error::{DataError, Location};
use crate::data::problem::{DataProblem, TextProblem};

/// The fields of each record in `text`, after the number of its first line. Empty fields at a
/// record's end are dropped, since a spreadsheet pads its rows with them.
pub(in crate::data) fn ragged_records(
    text: &str,
    separator: char,
) -> Result<Vec<(u64, Vec<String>)>, DataError> {
    let mut fields = Fields::new(Dialect::plain(separator));
    let mut records = Vec::new();
    let mut first_line = 1;
    let at = |line, problem| DataProblem::Text(problem).at(Location::Line(line));
    for (number, line) in (1..).zip(text.lines()) {
        if !fields.is_open() {
            first_line = number;
        }
        fields
            .feed(line, Escapes::Doubled)
            .map_err(|problem| at(first_line, problem))?;
        if !fields.is_open()
            && let Some(last) = fields.iter().rposition(|field| !field.is_empty())
        {
            let record = fields.iter().take(last + 1).map(String::from);
            records.push((first_line, record.collect()));
        }
    }
    if fields.is_open() {
        return Err(at(first_line, TextProblem::OpenQuote));
    }
    Ok(records)
}
