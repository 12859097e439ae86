//! Splits delimited lines into trimmed fields.
//!
//! The `csv` crate never rejects a quote: one left open swallows the following rows without a word.
//! Here it is an error. A quote may also follow the blank in `a, "b"`, and a run of blanks can be
//! the separator.

use std::ops::Range;

use crate::data::limits::{MAX_COLUMNS, MAX_LINE_BYTES};
use crate::data::problem::TextProblem;

/// The fields of one record.
#[derive(Clone, Debug)]
pub(super) struct Fields {
    separator: char,
    /// The fields in order, without their quotes.
    text: String,
    /// Where each is in `text`. A record has about [`MAX_LINE_BYTES`] at most, so `u32` will do.
    spans: Vec<Range<u32>>,
    /// Where the quoted field that the last line left open starts in `text`.
    open: Option<usize>,
}

impl Fields {
    pub(super) fn new(separator: char) -> Self {
        Self {
            separator,
            text: String::new(),
            spans: Vec::new(),
            open: None,
        }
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

    /// Starts a record with `line`, or continues the open one.
    pub(super) fn feed(&mut self, line: &str) -> Result<(), TextProblem> {
        let mut rest = Some(line);
        if let Some(start) = self.open.take() {
            if self.text.len() + line.len() > MAX_LINE_BYTES {
                return Err(TextProblem::OpenQuote);
            }
            self.text.push('\n');
            rest = self.take_quoted(start, line)?;
        } else {
            self.text.clear();
            self.spans.clear();
            if self.is_plain(line) {
                self.take_plain(line);
                return Ok(());
            }
        }
        while let Some(remaining) = rest {
            if self.spans.len() > MAX_COLUMNS {
                return Err(TextProblem::ManyFields);
            }
            rest = self.take_field(remaining);
        }
        Ok(())
    }

    /// Whether every separator in the line ends a field, and it is too short to have too many.
    fn is_plain(&self, line: &str) -> bool {
        let is_single_byte = self.separator.is_ascii() && self.separator != ' ';
        is_single_byte && line.len() < MAX_COLUMNS && !line.contains('"')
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
    fn take_field<'a>(&mut self, line: &'a str) -> Option<&'a str> {
        let start = self.text.len();
        let line = if self.separator == ' ' {
            line.trim_start()
        } else {
            line.trim_start_matches(' ')
        };
        if let Some(inside) = line.strip_prefix('"') {
            match self.take_quoted(start, inside) {
                Ok(rest) => return rest,
                // Text such as `"Big" Joe` only happens to start with a quote.
                Err(_) => self.text.truncate(start),
            }
        }
        let (field, rest) = self.split_at_separator(line);
        self.text.push_str(field);
        self.end_field(start);
        rest
    }

    /// Takes the inside of a quoted field, up to its closing quote or the end of the line.
    fn take_quoted<'a>(
        &mut self,
        start: usize,
        mut inside: &'a str,
    ) -> Result<Option<&'a str>, TextProblem> {
        while let Some((text, after)) = inside.split_once('"') {
            self.text.push_str(text);
            let Some(more) = after.strip_prefix('"') else {
                let (trailing, rest) = self.split_at_separator(after);
                if !trailing.trim().is_empty() {
                    return Err(TextProblem::OpenQuote);
                }
                self.end_field(start);
                return Ok(rest);
            };
            self.text.push('"');
            inside = more;
        }
        self.text.push_str(inside);
        self.open = Some(start);
        Ok(None)
    }

    /// The text up to the next separator, and what follows that if there is another field.
    fn split_at_separator<'a>(&self, line: &'a str) -> (&'a str, Option<&'a str>) {
        let by_blanks = self.separator == ' ';
        let is_separator =
            |byte| char::from(byte) == self.separator || (by_blanks && byte == b'\t');
        let Some(end) = line.bytes().position(is_separator) else {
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
