//! The one reader of text: from the bytes that have come so far to rows. Whole files and streams
//! both go through it.
//!
//! It never waits. When it needs bytes that have not come, it leaves its [`LineBuffer`] at the
//! start of the row and says so, and the caller supplies more. So between calls the buffer always
//! stands at a place to go on from.
//!
//! Totals, notes and empty rows are skipped only if no row follows them. So on meeting one the
//! reader looks ahead, and then comes back to it.

use std::ops::RangeInclusive;

use super::charset::Charset;
use super::detect::{NumberedLine, detect};
use super::head::Head;
use super::lines::{InputState, LineBoundary, LineBuffer, LongLine};
use super::parser::{CellSink, Parser, Place};
use super::roles::with_default_id;
use super::sieve::Verdict;
use crate::data::error::{DataError, Location};
use crate::data::options::ReadOptions;
use crate::data::problem::{DataProblem, TextProblem};
use crate::diagnostic::Diagnostic;

/// If the input pauses when a quoted field has been open for this many lines, its quote is taken
/// for a stray one.
const STRAY_QUOTE_LINES: u64 = 100;

/// A text whose layout is known.
pub(super) struct TextReader {
    pub(super) charset: Charset,
    pub(super) parser: Parser,
    /// The lines above the first row, if they include a header.
    pub(super) header: Vec<String>,
    /// The lines that have been looked at ahead, and whether a row follows them. This keeps a long
    /// run of them from being looked at again from each.
    seen_ahead: Option<(RangeInclusive<u64>, Place)>,
}

/// What the next line, or the lines that a quoted field joins, turned out to be.
enum Parsed {
    Row {
        first_line: u64,
    },
    /// A header, a comment or the like.
    NoRow,
    /// A record that is no row if no row follows it.
    Undecided,
    /// The record goes on in the next line.
    Open,
    /// That cannot be told without more bytes.
    Incomplete,
}

impl TextReader {
    /// Detects the layout from the lines that `text` has next. `None` if they hold no row and no
    /// header so far.
    ///
    /// A text that lacks a header, as one may after a rotation, is taken to have the `inherited`
    /// one.
    pub(super) fn detect(
        text: &mut LineBuffer,
        options: &ReadOptions,
        inherited: &[String],
    ) -> Result<Option<Self>, DataError> {
        let Some(head) = Head::peek(text, options)? else {
            return Ok(None);
        };
        let own = parser_for(&head.lines, options);
        let own_names = match &own {
            Ok(Some(parser)) => parser.layout.header.as_deref().unwrap_or_default(),
            _ => &[],
        };
        if let Some(parser) = parser_under_header(inherited, &head.lines, own_names, options) {
            return Ok(Some(Self::new(head.charset, parser, inherited.to_vec())));
        }
        let is_full = head.is_full();
        match (own, head.error) {
            (Ok(Some(parser)), _) => {
                let header = header_lines(head.lines, &parser);
                Ok(Some(Self::new(head.charset, parser, header)))
            }
            // What could not be read is the likely reason that nothing was found.
            (_, Some(error)) | (Err(error), None) => Err(error),
            (Ok(None), None) if is_full => Err(DataProblem::NoRows.into()),
            (Ok(None), None) => Ok(None),
        }
    }

    fn new(charset: Charset, parser: Parser, header: Vec<String>) -> Self {
        Self {
            charset,
            parser,
            header,
            seen_ahead: None,
        }
    }

    /// Hands the next row's cells to `sink`, sets `self.parser.roles.keys` and returns the row's
    /// first line. `None` if `text` has no further whole row.
    ///
    /// After an error `text` is past the line at fault, unless that is too long to have an end.
    pub(super) fn next(
        &mut self,
        text: &mut LineBuffer,
        mut sink: impl CellSink,
    ) -> Result<Option<u64>, DataError> {
        loop {
            text.skip_hole(self.charset.unit());
            let start = text.boundary();
            let parsed = self.parse_record(text, &mut sink);
            let is_in_quote = self.parser.is_open();
            self.parser.abandon();
            match parsed {
                Ok(Parsed::Row { first_line }) => return Ok(Some(first_line)),
                Ok(Parsed::NoRow) => {}
                Ok(Parsed::Undecided) => {
                    if !self.look_ahead(text, start) {
                        return Ok(None);
                    }
                }
                Ok(Parsed::Open | Parsed::Incomplete) => {
                    let open_lines = text.boundary().lines - start.lines;
                    let may_close = match text.state {
                        InputState::Flowing => true,
                        InputState::Paused => open_lines < STRAY_QUOTE_LINES,
                        InputState::Ended => false,
                    };
                    text.rewind(start);
                    if !is_in_quote || may_close {
                        return Ok(None);
                    }
                    if !self.parser.note_unclosed() {
                        return Err(self.skip_stray_quote(text));
                    }
                }
                Err(error) if error.is_open_quote() => {
                    text.rewind(start);
                    if !self.parser.note_unclosed() {
                        return Err(self.skip_stray_quote(text));
                    }
                }
                Err(error) => return Err(error),
            }
        }
    }

    /// Parses lines for as long as a quoted field is open.
    fn parse_record(
        &mut self,
        text: &mut LineBuffer,
        sink: &mut impl CellSink,
    ) -> Result<Parsed, DataError> {
        let next_line = text.boundary().lines + 1;
        let place = match &self.seen_ahead {
            Some((lines, place)) if lines.contains(&next_line) => Some(*place),
            _ => None,
        };
        loop {
            let parsed = self.with_next_line(text, |parser, number, line| {
                match parser.judge(number, line, place == Some(Place::End))? {
                    Verdict::Open => Ok(Parsed::Open),
                    Verdict::Closing | Verdict::Gaps if place.is_none() => Ok(Parsed::Undecided),
                    verdict => {
                        let place = place.unwrap_or(Place::Inside);
                        let row = parser.take(number, line, verdict, place, &mut *sink)?;
                        Ok(row.map_or(Parsed::NoRow, |first_line| Parsed::Row { first_line }))
                    }
                }
            })?;
            match parsed {
                Some(Parsed::Open) => {}
                Some(parsed) => return Ok(parsed),
                None => return Ok(Parsed::Incomplete),
            }
        }
    }

    /// Finds out whether a row follows the record at `start`, and leaves `text` there. False if
    /// that needs more bytes.
    fn look_ahead(&mut self, text: &mut LineBuffer, start: LineBoundary) -> bool {
        text.rewind(start);
        let mut follows_closing = false;
        let place = loop {
            let judged = self.with_next_line(text, |parser, number, line| {
                parser.judge(number, line, follows_closing)
            });
            match judged {
                // A line that cannot be read gets its error when its turn comes.
                Ok(Some(Verdict::Row | Verdict::DoubtfulRow)) | Err(_) => {
                    break Some(Place::Inside);
                }
                Ok(Some(Verdict::Closing | Verdict::Summary)) => follows_closing = true,
                Ok(Some(Verdict::Gaps | Verdict::Nothing | Verdict::Open)) => {}
                Ok(None) if self.parser.is_open() && text.state != InputState::Flowing => {
                    break Some(Place::Inside);
                }
                Ok(None) if text.state == InputState::Ended => break Some(Place::End),
                Ok(None) => break None,
            }
        };
        self.parser.abandon();
        let lines = start.lines + 1..=text.boundary().lines;
        self.seen_ahead = place.map(|place| (lines, place));
        text.rewind(start);
        place.is_some()
    }

    /// Hands the next line and its number to `read`. `None` if it has not come.
    fn with_next_line<T>(
        &mut self,
        text: &mut LineBuffer,
        read: impl FnOnce(&mut Parser, u64, &str) -> Result<T, DataError>,
    ) -> Result<Option<T>, DataError> {
        let location = Location::Line(text.boundary().lines + 1);
        let line = match text.line(self.charset.unit()) {
            Ok(Some(line)) if self.charset.is_ready_for(&line) => line,
            Ok(_) => return Ok(None),
            Err(LongLine) => return Err(TextProblem::LongLine.at(location)),
        };
        let decoded = self
            .charset
            .decode(&line)
            .map_err(|problem| problem.at(location))?;
        read(&mut self.parser, line.number, &decoded).map(Some)
    }

    /// Passes over only the line with the quote. The lines that it seemed to enclose are rows of
    /// their own.
    fn skip_stray_quote(&self, text: &mut LineBuffer) -> DataError {
        // This line has been taken once before, so taking it cannot fail.
        let _ = text.line(self.charset.unit());
        TextProblem::OpenQuote.at(Location::Line(text.boundary().lines))
    }

    /// What was guessed or skipped since the last call.
    pub(super) fn take_warnings(&mut self) -> Vec<Diagnostic> {
        let mut warnings = self.parser.take_warnings();
        warnings.extend(self.charset.take_warning());
        warnings
    }
}

/// `None` if the lines hold no row and no header.
fn parser_for(lines: &[NumberedLine], options: &ReadOptions) -> Result<Option<Parser>, DataError> {
    // The id's name helps to find the header, so the layout is detected anew for each try.
    let build = |options: &ReadOptions| match detect(lines, options)? {
        Some(layout) => Parser::new(layout, options).map(Some),
        None => Ok(None),
    };
    with_default_id(options, build, |parser| Some(&mut parser.as_mut()?.roles))
}

/// Those of the `lines` that are above the first row, if they include a header.
fn header_lines(lines: Vec<NumberedLine>, parser: &Parser) -> Vec<String> {
    if parser.layout.header.is_none() {
        return Vec::new();
    }
    lines
        .into_iter()
        .take_while(|line| line.number <= parser.layout.preamble)
        .map(|line| line.text)
        .collect()
}

/// A parser for `lines` under an earlier file's `header`. `None` if they do not fit under it, or
/// if the header that they have by themselves, `own_names`, shares a name with it.
fn parser_under_header(
    header: &[String],
    lines: &[NumberedLine],
    own_names: &[String],
    options: &ReadOptions,
) -> Option<Parser> {
    if header.is_empty() || lines.is_empty() {
        return None;
    }
    let texts = header.iter().chain(lines.iter().map(|line| &line.text));
    let mut joined = Vec::new();
    for (number, text) in (1..).zip(texts.cloned()) {
        joined.push(NumberedLine { number, text });
    }
    let options = ReadOptions {
        skip_rows: None,
        ..options.clone()
    };
    let Ok(Some(mut parser)) = parser_for(&joined, &options) else {
        return None;
    };
    let names = parser.layout.header.as_ref()?;
    let has_own_header = own_names.iter().any(|name| names.contains(name));
    if has_own_header || parser.layout.preamble != header.len() as u64 {
        return None;
    }
    // The text itself has no lines above its rows.
    parser.layout.preamble = 0;
    Some(parser)
}
