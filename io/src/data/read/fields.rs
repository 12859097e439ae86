//! Splits delimited lines into trimmed fields.
//!
//! The `csv` crate never rejects a quote: one left open swallows the following rows without a word.
//! Here it is an error. A quote may also follow the blank in `a, "b"`, and a run of blanks can be
//! the separator.

use std::ops::Range;

use crate::data::limits::{MAX_COLUMNS, MAX_LINE_BYTES};
use crate::data::problem::TextProblem;

/// How a field holds a quote, a separator or a line break. Each allows more than the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Escapes {
    /// Inside quotes, with any quote doubled, as in RFC 4180.
    Doubled,
    /// Inside quotes, with a backslash before a quote or a backslash, as Spark writes them.
    InQuotes,
    /// After a backslash, with or without quotes, as MySQL writes them.
    Everywhere,
}

/// How a file writes its fields.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Dialect {
    pub(super) separator: char,
    pub(super) escapes: Escapes,
    /// Whether a separator also stands at each end of a line, as in `| a | b |`.
    pub(super) has_borders: bool,
}

impl Dialect {
    pub(super) fn plain(separator: char) -> Self {
        Self {
            separator,
            escapes: Escapes::Doubled,
            has_borders: false,
        }
    }
}

/// The fields of one record.
#[derive(Clone, Debug)]
pub(super) struct Fields {
    separator: char,
    has_borders: bool,
    /// The fields in order, without their quotes.
    text: String,
    /// Where each is in `text`. A record has about [`MAX_LINE_BYTES`] at most, so `u32` will do.
    spans: Vec<Range<u32>>,
    open: Option<OpenField>,
    quotes: QuotesSeen,
}

/// The quotes of a record that show how its file escapes them.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct QuotesSeen {
    /// Some field starts with a quote that does not enclose it.
    pub(super) stray: bool,
    /// Some field has two quotes for one.
    pub(super) doubled: bool,
}

/// A field that goes on in the next line.
#[derive(Clone, Copy, Debug)]
struct OpenField {
    /// Where it starts in the record's text.
    start: usize,
    /// If not, a backslash escaped the end of its line.
    is_quoted: bool,
}

/// How far a record had come before a line.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    bytes: usize,
    fields: usize,
    open: Option<OpenField>,
    quotes: QuotesSeen,
}

impl Fields {
    pub(super) fn new(dialect: Dialect) -> Self {
        Self {
            separator: dialect.separator,
            has_borders: dialect.has_borders,
            text: String::new(),
            spans: Vec::new(),
            open: None,
            quotes: QuotesSeen::default(),
        }
    }

    pub(super) fn separator(&self) -> char {
        self.separator
    }

    pub(super) fn len(&self) -> usize {
        self.spans.len()
    }

    /// Empty past the last field.
    #[inline]
    pub(super) fn get(&self, index: usize) -> &str {
        match self.spans.get(index) {
            Some(span) => trimmed(&self.text[span.start as usize..span.end as usize]),
            None => "",
        }
    }

    pub(super) fn iter(&self) -> impl DoubleEndedIterator<Item = &str> + ExactSizeIterator + Clone {
        (0..self.len()).map(|index| self.get(index))
    }

    pub(super) fn are_all_empty(&self) -> bool {
        self.iter().all(str::is_empty)
    }

    /// Whether the record goes on in the next line.
    pub(super) fn is_open(&self) -> bool {
        self.open.is_some()
    }

    /// Gives up on an open record.
    pub(super) fn abandon(&mut self) {
        self.open = None;
    }

    /// Whether there are `width` fields, or more with nothing in them.
    pub(super) fn fit(&self, width: usize) -> bool {
        self.len() >= width && (width..self.len()).all(|index| self.get(index).is_empty())
    }

    pub(super) fn has_backslash(&self) -> bool {
        self.text.contains('\\')
    }

    pub(super) fn quotes(&self) -> QuotesSeen {
        self.quotes
    }

    pub(super) fn mark(&self) -> Mark {
        Mark {
            bytes: self.text.len(),
            fields: self.spans.len(),
            open: self.open,
            quotes: self.quotes,
        }
    }

    /// Takes back the line that was fed after `mark`, so that it can be fed again.
    pub(super) fn go_back(&mut self, mark: Mark) {
        self.open = mark.open;
        if self.is_open() {
            self.text.truncate(mark.bytes);
            self.spans.truncate(mark.fields);
            self.quotes = mark.quotes;
        }
    }

    /// Starts a record with no fields.
    pub(super) fn clear(&mut self) {
        self.text.clear();
        self.spans.clear();
        self.quotes = QuotesSeen::default();
    }

    /// Adds a field that has been split off elsewhere.
    pub(super) fn push(&mut self, field: &str) {
        let start = self.text.len();
        self.text.push_str(field);
        self.end_field(start);
    }

    /// Starts a record with `line`, or continues the open one.
    pub(super) fn feed(&mut self, line: &str, escapes: Escapes) -> Result<(), TextProblem> {
        let mut rest;
        if let Some(OpenField { start, is_quoted }) = self.open.take() {
            if self.text.len() + line.len() > MAX_LINE_BYTES {
                return Err(TextProblem::OpenQuote);
            }
            self.text.push('\n');
            rest = if is_quoted {
                self.take_quoted(start, line, escapes)?
            } else {
                self.take_escaped(start, line)
            };
        } else {
            self.clear();
            let line = self.inside_borders(line)?;
            if self.is_plain(line, escapes) {
                self.take_plain(line);
                return Ok(());
            }
            rest = Some(line);
        }
        while let Some(remaining) = rest {
            if self.spans.len() > MAX_COLUMNS {
                return Err(TextProblem::ManyFields);
            }
            rest = self.take_field(remaining, escapes);
        }
        Ok(())
    }

    /// A line with no border at its start, such as a rule or a note, is left as it is.
    fn inside_borders<'a>(&self, line: &'a str) -> Result<&'a str, TextProblem> {
        if !self.has_borders {
            return Ok(line);
        }
        match line.trim().strip_prefix(self.separator) {
            Some(rest) => rest
                .strip_suffix(self.separator)
                .ok_or(TextProblem::NoBorder),
            None => Ok(line),
        }
    }

    /// Whether every separator in the line ends a field, and it is too short to have too many.
    fn is_plain(&self, line: &str, escapes: Escapes) -> bool {
        let is_single_byte = self.separator.is_ascii() && self.separator != ' ';
        let has_escape = escapes == Escapes::Everywhere && line.contains('\\');
        is_single_byte && line.len() < MAX_COLUMNS && !line.contains('"') && !has_escape
    }

    /// Takes all fields of a plain line with one copy.
    fn take_plain(&mut self, line: &str) {
        self.text.push_str(line);
        let separator = self.separator as u8;
        let mut start = 0;
        for (offset, block) in (0..).step_by(64).zip(line.as_bytes().chunks(64)) {
            // Fields are short and of any length, so a branch on each byte would often be
            // mispredicted. This has a bit for each separator instead.
            let mark = |marks: u64, &byte| (marks << 1) | u64::from(byte == separator);
            let mut marks = block.iter().rfold(0, mark);
            while marks != 0 {
                let end = offset + marks.trailing_zeros();
                self.spans.push(start..end);
                start = end + 1;
                marks &= marks - 1;
            }
        }
        self.spans.push(start..line.len() as u32);
    }

    /// Takes one field, and returns what follows its separator.
    fn take_field<'a>(&mut self, line: &'a str, escapes: Escapes) -> Option<&'a str> {
        let start = self.text.len();
        let line = if self.separator == ' ' {
            line.trim_start()
        } else {
            line.trim_start_matches(' ')
        };
        if let Some(inside) = line.strip_prefix('"') {
            match self.take_quoted(start, inside, escapes) {
                Ok(rest) => return rest,
                // Text such as `"Big" Joe` only happens to start with a quote.
                Err(_) => {
                    self.text.truncate(start);
                    self.quotes.stray = true;
                }
            }
        }
        if escapes == Escapes::Everywhere {
            return self.take_escaped(start, line);
        }
        let (field, rest) = self.split_at_separator(line);
        self.text.push_str(field);
        self.end_field(start);
        rest
    }

    /// Takes a field that has no quotes and may have backslashes.
    fn take_escaped<'a>(&mut self, start: usize, mut line: &'a str) -> Option<&'a str> {
        while let Some(at) = line.find(|c| c == '\\' || self.is_separator(c))
            && let Some(escaped) = line[at..].strip_prefix('\\')
        {
            self.text.push_str(&line[..at]);
            if escaped.is_empty() {
                self.open = Some(OpenField {
                    start,
                    is_quoted: false,
                });
                return None;
            }
            line = self.unescape(escaped);
        }
        let (field, rest) = self.split_at_separator(line);
        self.text.push_str(field);
        self.end_field(start);
        rest
    }

    /// Takes what a backslash before `text` stands for, and returns the rest. Before most
    /// characters, as in `\N` and `C:\dir`, it stands for itself.
    fn unescape<'a>(&mut self, text: &'a str) -> &'a str {
        let is_special = |c| c == '"' || c == '\\' || self.is_separator(c);
        if text.starts_with(is_special) {
            let (special, rest) = text.split_at(1);
            self.text.push_str(special);
            return rest;
        }
        // At the end of a line, it escapes the line break.
        if !text.is_empty() {
            self.text.push('\\');
        }
        text
    }

    /// Takes the inside of a quoted field, up to its closing quote or the end of the line.
    fn take_quoted<'a>(
        &mut self,
        start: usize,
        mut inside: &'a str,
        escapes: Escapes,
    ) -> Result<Option<&'a str>, TextProblem> {
        let escape = if escapes == Escapes::Doubled {
            b'"'
        } else {
            b'\\'
        };
        while let Some(at) = memchr::memchr2(b'"', escape, inside.as_bytes()) {
            self.text.push_str(&inside[..at]);
            let after = &inside[at + 1..];
            if inside.as_bytes()[at] == b'\\' {
                inside = self.unescape(after);
            } else if let Some(more) = after.strip_prefix('"') {
                self.text.push('"');
                self.quotes.doubled = true;
                inside = more;
            } else {
                let (trailing, rest) = self.split_at_separator(after);
                if !trailing.trim().is_empty() {
                    return Err(TextProblem::OpenQuote);
                }
                self.end_field(start);
                return Ok(rest);
            }
        }
        self.text.push_str(inside);
        self.open = Some(OpenField {
            start,
            is_quoted: true,
        });
        Ok(None)
    }

    fn is_separator(&self, c: char) -> bool {
        c == self.separator || (self.separator == ' ' && c == '\t')
    }

    /// The text up to the next separator, and what follows that if there is another field.
    fn split_at_separator<'a>(&self, line: &'a str) -> (&'a str, Option<&'a str>) {
        let by_blanks = self.separator == ' ';
        let Some(end) = line.bytes().position(|byte| self.is_separator(byte.into())) else {
            return (line, None);
        };
        let field = &line[..end];
        let rest = &line[end + 1..];
        if by_blanks && rest.trim().is_empty() {
            (field, None)
        } else {
            (field, Some(rest))
        }
    }

    fn end_field(&mut self, start: usize) {
        self.spans.push(start as u32..self.text.len() as u32);
    }
}

/// As `str::trim`, but quick where there is nothing to remove.
#[inline]
fn trimmed(field: &str) -> &str {
    match field.as_bytes() {
        [first, .., last] if first.is_ascii_graphic() && last.is_ascii_graphic() => field,
        _ => field.trim(),
    }
}
