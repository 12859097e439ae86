//! The one reader of text: from the bytes that have come so far to rows. Whole files and streams both go through it.
//!
//! It never waits. When it needs bytes that have not come, it leaves its [`LineBuffer`] at the start of the row and says
//! so, and the caller supplies more. So between calls the cutter's spot is always a place to go on from.

use super::charset::Charset;
use super::detect::{Syntax, detect};
use super::head::Head;
use super::lines::{InputState, LineBuffer, LongLine};
use super::parser::{CellSink, Parser};
use crate::data::error::{DataError, Location};
use crate::data::options::ReadOptions;
use crate::data::problem::DataProblem;
use crate::diagnostic::Diagnostic;

/// If the input pauses when a quoted field has been open for this many lines, its quote is taken for a stray one.
const STRAY_QUOTE_LINES: u64 = 100;

const TOTALS: [&str; 8] = [
    "total",
    "totals",
    "grand total",
    "sum",
    "summe",
    "gesamt",
    "合计",
    "总计",
];

/// What may follow a row of totals: empty rows, the end of a block of Markdown, and a byte-order mark.
const FILLER: &[u8] = b"\0\r\n\t \",;|#`\xef\xbb\xbf\xfe\xff";

/// A text whose layout is known.
pub(super) struct TextReader {
    pub(super) charset: Charset,
    pub(super) parser: Parser,
    /// The lines above the first row, if they include a header.
    pub(super) header: Vec<String>,
    /// A line that starts with "Total" is a row like any other, unless it is the last and the only one.
    has_seen_total: bool,
}

/// What a line led to.
enum Outcome {
    /// A row that began on this line.
    Row(u64),
    NoRow,
    Starved,
}

impl TextReader {
    /// Detects the layout from the lines that `text` has next. `None` if they hold no row and no header so far.
    ///
    /// A text that lacks a header, as one may after a rotation, is taken to have the `inherited` one.
    pub(super) fn detect(
        text: &mut LineBuffer,
        options: &ReadOptions,
        inherited: &[String],
    ) -> Result<Option<Self>, DataError> {
        let Some(Head {
            charset,
            lines,
            is_full,
            fault,
        }) = Head::peek(text, options)?
        else {
            return Ok(None);
        };
        let own = parser_for(&lines, options);
        let (parser, header) = match (inherit(inherited, &lines, options, &own), own, fault) {
            (Some(parser), ..) => (parser, inherited.to_vec()),
            (None, Ok(Some(parser)), _) => {
                let is_above = |(number, _): &(u64, String)| *number <= parser.layout.preamble;
                let above = lines.into_iter().take_while(is_above).map(|(_, line)| line);
                let header = if parser.layout.header.is_some() {
                    above.collect()
                } else {
                    Vec::new()
                };
                (parser, header)
            }
            // What could not be read is the likely reason that nothing was found.
            (None, _, Some(fault)) | (None, Err(fault), None) => return Err(fault),
            (None, Ok(None), None) if is_full => return Err(DataProblem::NoRows.into()),
            (None, Ok(None), None) => return Ok(None),
        };
        Ok(Some(Self {
            charset,
            parser,
            header,
            has_seen_total: false,
        }))
    }

    /// Hands the next row's cells to `put`, sets `self.parser.roles.keys` and returns the row's first line. `None` if
    /// `text` has no further whole row.
    ///
    /// After an error `text` is past the line at fault, unless that is too long to have an end.
    pub(super) fn next(
        &mut self,
        text: &mut LineBuffer,
        mut put: impl CellSink,
    ) -> Result<Option<u64>, DataError> {
        loop {
            text.skip_hole(self.charset.unit());
            let start = text.boundary();
            let outcome = self.record(text, &mut put);
            let was_open = self.parser.abandon();
            match outcome {
                Ok(Outcome::Row(line)) => return Ok(Some(line)),
                Ok(Outcome::NoRow) => {}
                Ok(Outcome::Starved) => {
                    let open_lines = text.boundary().lines - start.lines;
                    let may_close = match text.state {
                        InputState::Flowing => true,
                        InputState::Paused => open_lines < STRAY_QUOTE_LINES,
                        InputState::Ended => false,
                    };
                    text.rewind(start);
                    return if was_open && !may_close {
                        Err(self.stray_quote(text))
                    } else {
                        Ok(None)
                    };
                }
                Err(error) if error.is_open_quote() => {
                    text.rewind(start);
                    return Err(self.stray_quote(text));
                }
                Err(error) => return Err(error),
            }
        }
    }

    /// Parses lines for as long as a quoted field is open.
    fn record(
        &mut self,
        text: &mut LineBuffer,
        put: &mut impl CellSink,
    ) -> Result<Outcome, DataError> {
        loop {
            let location = Location::Line(text.boundary().lines + 1);
            let line = text
                .line(self.charset.unit())
                .map_err(|LongLine| DataProblem::LongLine.at(location))?;
            let Some(line) = line.filter(|line| self.charset.is_ready_for(line)) else {
                return Ok(Outcome::Starved);
            };
            let decoded = self
                .charset
                .decode(&line)
                .map_err(|problem| problem.at(location))?;
            if self.starts_with_total(line.number, &decoded) {
                let is_last = line
                    .onward
                    .iter()
                    .skip(line.bytes.len())
                    .all(|byte| FILLER.contains(byte));
                match (is_last, line.state) {
                    (false, _) => self.has_seen_total = true,
                    (true, InputState::Ended) => {
                        self.parser.layout.warnings.push(Diagnostic::new(format!(
                            "skipped line {}, a row of totals",
                            line.number
                        )));
                        return Ok(Outcome::NoRow);
                    }
                    (true, InputState::Flowing | InputState::Paused) => {
                        return Ok(Outcome::Starved);
                    }
                }
            }
            match self.parser.parse(line.number, &decoded, &mut *put)? {
                Some(first_line) => return Ok(Outcome::Row(first_line)),
                None if self.parser.is_open() => {}
                None => return Ok(Outcome::NoRow),
            }
        }
    }

    /// Passes over only the line with the quote. The lines that it seemed to enclose are rows of their own.
    fn stray_quote(&self, text: &mut LineBuffer) -> DataError {
        _ = text.line(self.charset.unit());
        DataProblem::OpenQuote.at(Location::Line(text.boundary().lines))
    }

    fn starts_with_total(&self, number: u64, line: &str) -> bool {
        let Syntax::Delimited(separator) = self.parser.layout.syntax else {
            return false;
        };
        let first = line
            .split(separator)
            .next()
            .unwrap_or_default()
            .trim_matches(['"', ' ', ':']);
        !self.has_seen_total
            && TOTALS.iter().any(|word| word.eq_ignore_ascii_case(first))
            && number > self.parser.layout.preamble
            && !self.parser.is_open()
    }

    /// What was guessed or skipped since the last call.
    pub(super) fn take_warnings(&mut self) -> Vec<Diagnostic> {
        let mut warnings = std::mem::take(&mut self.parser.layout.warnings);
        warnings.extend(self.charset.take_warning());
        warnings
    }
}

fn parser_for(lines: &[(u64, String)], options: &ReadOptions) -> Result<Option<Parser>, DataError> {
    let build = |options: &ReadOptions| {
        detect(lines, options)?
            .map(|layout| Parser::new(layout, options))
            .transpose()
    };
    if let Some(assumed) = options.assuming_default_id()
        && let Ok(Some(mut parser)) = build(&assumed)
        && parser.roles.accept_default_id(options)
    {
        return Ok(Some(parser));
    }
    build(options)
}

/// A parser for `lines` under an earlier file's `header`, unless their `own` parser has found a header like it.
fn inherit(
    header: &[String],
    lines: &[(u64, String)],
    options: &ReadOptions,
    own: &Result<Option<Parser>, DataError>,
) -> Option<Parser> {
    if header.is_empty() || lines.is_empty() {
        return None;
    }
    let all = header
        .iter()
        .chain(lines.iter().map(|(_, line)| line))
        .cloned();
    let options = ReadOptions {
        skip_rows: None,
        ..options.clone()
    };
    let mut parser = parser_for(&(1..).zip(all).collect::<Vec<_>>(), &options).ok()??;
    let names = parser.layout.header.as_ref()?;
    let own_names = own
        .iter()
        .flatten()
        .filter_map(|own| own.layout.header.as_ref());
    if parser.layout.preamble != header.len() as u64
        || own_names.flatten().any(|name| names.contains(name))
    {
        return None;
    }
    parser.layout.preamble = 0;
    Some(parser)
}
