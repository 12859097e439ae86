//! CSV output that a spreadsheet will not run.

use std::borrow::Cow;
use std::io::{self, Write};

use super::table::{RowMatching, Table};

const FORMULA_SIGNS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];

/// Puts an apostrophe before text that a spreadsheet would take for a formula. Plain numbers stay
/// as they are.
///
/// ```
/// use caesar_io::data::formula_safe;
///
/// assert_eq!(formula_safe("=1+1"), "'=1+1");
/// assert_eq!(formula_safe("-17.5"), "-17.5");
/// ```
pub fn formula_safe(text: &str) -> Cow<'_, str> {
    let opens_formula =
        text.starts_with(['\t', '\r', '\n']) || text.trim_start().starts_with(FORMULA_SIGNS);
    if opens_formula && !text.parse().is_ok_and(f64::is_finite) {
        format!("'{text}").into()
    } else {
        text.into()
    }
}

/// What each row is called in an output: its id, or else its number in the file.
pub fn row_names(table: &Table) -> Box<dyn Iterator<Item = Cow<'_, str>> + '_> {
    if let Some(ids) = table.ids() {
        return Box::new(ids.iter().map(Cow::Borrowed));
    }
    let positions = (1..).zip(RowMatching::positions(table));
    let present = positions.filter(|&(_, is_present): &(usize, bool)| is_present);
    Box::new(present.map(|(number, _)| number.to_string().into()))
}

/// Writes `id,score` rows, with every digit needed to read a score back exactly. `None` leaves the
/// score empty.
pub fn write_scores(
    out: impl Write,
    scores: impl Iterator<Item = (impl AsRef<str>, Option<f64>)>,
) -> io::Result<()> {
    let mut out = io::BufWriter::new(out);
    writeln!(out, "id,score")?;
    for (id, score) in scores {
        let id = id.as_ref();
        match score {
            Some(score) => writeln!(out, "{},{score:?}", csv_field(id))?,
            None => writeln!(out, "{},", csv_field(id))?,
        }
    }
    out.flush()
}

/// Writes one column, `id`.
pub fn write_ids<'a>(out: impl Write, ids: impl Iterator<Item = &'a str>) -> io::Result<()> {
    let mut out = io::BufWriter::new(out);
    writeln!(out, "id")?;
    for id in ids {
        writeln!(out, "{}", csv_field(id))?;
    }
    out.flush()
}

/// Text as one field of a CSV file: [`formula_safe`], and quoted where needed.
///
/// Semicolons and tabs are quoted too, since a spreadsheet that splits at them would start a cell
/// in mid-text.
pub fn csv_field(text: &str) -> Cow<'_, str> {
    let text = formula_safe(text);
    if text.is_empty() || text.contains([',', ';', '\t', '"', '\r', '\n']) {
        format!("\"{}\"", text.replace('"', "\"\"")).into()
    } else {
        text
    }
}
