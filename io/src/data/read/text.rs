//! Reads a whole text file into a table.

use super::detect::{Syntax, detect};
use super::lines::Lines;
use super::parser::Parser;
use crate::data::error::{DataError, Place, Problem};
use crate::data::limits::MAX_LINE_BYTES;
use crate::data::options::ReadOptions;
use crate::data::table::{Builder, Origin, Table};
use crate::data::value::{Cell, Notation};

/// Detection sees this many lines with text on them, or fewer if they pass the size below.
const HEAD_LINES: usize = 200;
const HEAD_BYTES: usize = 1 << 20;

const TOTALS: [&str; 8] = ["total", "totals", "grand total", "sum", "summe", "gesamt", "合计", "总计"];

pub(super) fn read(source: &str, mut lines: Lines<'_>, options: &ReadOptions) -> Result<Table, DataError> {
    let head = head(&mut lines, options)?;
    let parser = Parser::new(detect(&head, options)?.ok_or(Problem::NoRows)?, options)?;
    let builder = Builder::new(Origin { has_lines: true, ..parser.roles.origin(source) }, parser.roles.columns());

    let mut rows = Rows { parser, builder, total: Total::Unseen };
    for (number, line) in head {
        rows.take(number, &line)?;
    }
    while let Some((number, line)) = lines.next()? {
        rows.take(number, &line)?;
    }
    let Rows { mut parser, mut builder, total } = rows;
    parser.close()?;
    builder.warnings = std::mem::take(&mut parser.layout.warnings);
    if let Total::Held(number, _) = total {
        builder.warnings.push(format!("skipped line {number}, a row of totals"));
    }
    builder.warnings.extend(lines.charset.warning());
    builder.origin.format = format!("{}, {}", describe(&parser), lines.charset.name());
    builder.origin.positive = parser.roles.positive();
    builder.finish(options.duplicates, Notation::stated(options), parser.usual_notation())
}

/// The first lines with their numbers, from the first that is neither blank nor to be skipped.
fn head(lines: &mut Lines<'_>, options: &ReadOptions) -> Result<Vec<(u64, String)>, DataError> {
    let (mut head, mut filled, mut bytes) = (Vec::new(), 0, 0);
    // Even the widest file shows its header and some rows, and no run of blank lines or comments fills the memory.
    while filled < HEAD_LINES && (bytes < HEAD_BYTES || filled < 3) && bytes < 4 * MAX_LINE_BYTES {
        let Some((number, line)) = lines.next()? else { break };
        let blank = line.trim().is_empty();
        if !head.is_empty() || (!blank && number > options.skip_rows.unwrap_or(0) as u64) {
            filled += usize::from(!blank && !line.starts_with("# "));
            bytes += line.len() + 64;
            head.push((number, line.into_owned()));
        }
    }
    Ok(head)
}

fn describe(parser: &Parser) -> String {
    let syntax = match parser.layout.syntax {
        Syntax::Pairs => return "sparse column:value pairs".into(),
        Syntax::Tags => return "sparse tags".into(),
        Syntax::Delimited(',') => "comma".into(),
        Syntax::Delimited(';') => "semicolon".into(),
        Syntax::Delimited('\t') => "tab".into(),
        Syntax::Delimited(' ') => "blank".into(),
        Syntax::Delimited(other) => format!("{other:?}"),
    };
    format!("{syntax}-separated, {}", if parser.layout.header.is_some() { "with a header" } else { "no header" })
}

/// A line that starts with "Total" is a row like any other, unless it is the last and the only one.
enum Total {
    Unseen,
    Held(u64, String),
    Ordinary,
}

struct Rows {
    parser: Parser,
    builder: Builder,
    total: Total,
}

impl Rows {
    fn take(&mut self, number: u64, line: &str) -> Result<(), DataError> {
        match &self.total {
            Total::Unseen if self.starts_with_total(number, line) => {
                self.total = Total::Held(number, line.into());
                return Ok(());
            }
            Total::Held(held_number, held) if line.contains(char::is_alphanumeric) => {
                let (held_number, held) = (*held_number, held.clone());
                self.total = Total::Ordinary;
                self.parse(held_number, &held)?;
            }
            _ => {}
        }
        self.parse(number, line)
    }

    fn starts_with_total(&self, number: u64, line: &str) -> bool {
        let Syntax::Delimited(separator) = self.parser.layout.syntax else { return false };
        let first = line.split(separator).next().unwrap_or_default().trim_matches(['"', ' ', ':']);
        TOTALS.iter().any(|word| word.eq_ignore_ascii_case(first))
            && number > self.parser.layout.preamble
            && !self.parser.is_open()
    }

    fn parse(&mut self, number: u64, line: &str) -> Result<(), DataError> {
        let put = |index, name: &str, cell: Cell<'_>| self.builder.push(index, name, cell);
        let Some(first_line) = self.parser.parse(number, line, put)? else { return Ok(()) };
        self.builder.end_row(first_line, &self.parser.roles.keys).map_err(|error| error.at(Place::Line(first_line)))
    }
}
