//! The first lines of a text, from which its layout is detected.

use super::arff;
use super::charset::Charset;
use super::detect::NumberedLine;
use super::lines::{CodeUnit, InputState, LineBuffer, LongLine};
use super::sniff::{self, SNIFFED_BYTES};
use crate::data::error::{DataError, Location};
use crate::data::limits::MAX_LINE_BYTES;
use crate::data::options::ReadOptions;
use crate::data::problem::{DataProblem, TextProblem};

/// Detection sees this many lines with text on them, or fewer if they pass [`HEAD_BYTES`].
const HEAD_LINES: usize = 200;
const HEAD_BYTES: usize = 1 << 20;
/// Even the widest file shows this many lines: its header and two rows.
const MIN_HEAD_LINES: usize = 3;
/// Room for that many of the longest lines, and one more. No run of comments takes more memory.
const MAX_HEAD_BYTES: usize = (MIN_HEAD_LINES + 1) * MAX_LINE_BYTES;
/// What a line costs beside its text, so that no run of empty ones fills the memory.
const LINE_OVERHEAD: usize = 64;

pub(super) struct Head {
    pub(super) charset: Charset,
    /// From the first that is neither blank nor to be skipped.
    pub(super) lines: Vec<NumberedLine>,
    /// What was wrong with the first line that could not be read.
    pub(super) error: Option<DataError>,
    /// How many of the `lines` are neither blank nor comments.
    filled_lines: usize,
    bytes: usize,
}

impl Head {
    /// Looks at the lines that `text` has next, and takes none but blank ones. `None` if it needs
    /// more bytes first.
    pub(super) fn peek(
        text: &mut LineBuffer,
        options: &ReadOptions,
    ) -> Result<Option<Self>, DataError> {
        if text.is_at_hole() {
            text.skip_hole(CodeUnit::Byte);
        }
        let is_flowing = text.state == InputState::Flowing;
        if is_flowing && text.pending().len() < SNIFFED_BYTES {
            return Ok(None);
        }
        let mut head = Self {
            charset: charset_of(text.pending(), options)?,
            lines: Vec::new(),
            error: None,
            filled_lines: 0,
            bytes: 0,
        };
        let unit = head.charset.unit();
        let skip_rows = options.skip_rows.unwrap_or(0) as u64;
        // Blank lines at the top are taken, so that no number of them fills the buffer. But the
        // first line of UTF-16 has the mark by which a later look must know the encoding.
        let takes_blank_lines = options.skip_rows.is_none() && unit == CodeUnit::Byte;

        let mut start = text.boundary();
        while !head.is_full() && !text.is_at_hole() {
            let number = text.boundary().lines + 1;
            let decoded = match text.line(unit) {
                Ok(Some(line)) if head.charset.is_ready_for(&line) => {
                    head.charset.decode(&line).map(String::from)
                }
                Ok(_) if is_flowing => {
                    text.rewind(start);
                    return Ok(None);
                }
                Ok(_) => break,
                Err(LongLine) => {
                    head.note_error(TextProblem::LongLine, number);
                    break;
                }
            };
            let line = match decoded {
                Ok(line) => line,
                Err(problem) => {
                    head.note_error(problem, number);
                    char::REPLACEMENT_CHARACTER.into()
                }
            };
            // Tabs alone may be a row of gaps.
            let is_blank = line.trim().is_empty() && !line.contains('\t');
            let has_begun = !head.lines.is_empty();
            if has_begun || (!is_blank && number > skip_rows) {
                head.push(NumberedLine { number, text: line });
            } else if is_blank && takes_blank_lines {
                start = text.boundary();
            }
        }
        text.rewind(start);
        Ok(Some(head))
    }

    /// Whether more lines would not be looked at.
    pub(super) fn is_full(&self) -> bool {
        self.filled_lines >= HEAD_LINES
            || (self.bytes >= HEAD_BYTES && self.filled_lines >= MIN_HEAD_LINES)
            || self.bytes >= MAX_HEAD_BYTES
    }

    fn push(&mut self, line: NumberedLine) {
        let is_comment = line.text.starts_with("# ");
        // An ARFF file has one filled line, `@relation`, until all its columns are declared.
        let is_declaration = self.filled_lines <= 1
            && (arff::is_blank_or_comment(&line.text) || arff::is_attribute(&line.text));
        if !line.text.trim().is_empty() && !is_comment && !is_declaration {
            self.filled_lines += 1;
        }
        self.bytes += line.text.len() + LINE_OVERHEAD;
        self.lines.push(line);
    }

    fn note_error(&mut self, problem: TextProblem, line: u64) {
        if self.error.is_none() {
            self.error = Some(problem.at(Location::Line(line)));
        }
    }
}

fn charset_of(pending: &[u8], options: &ReadOptions) -> Result<Charset, DataProblem> {
    let mut start = &pending[..pending.len().min(SNIFFED_BYTES)];
    // A hole after the header would pass for a binary file.
    if let Some(line_end) = memchr::memmem::find(start, b"\n\0\0\0\0") {
        start = &start[..=line_end];
    }
    let marked = sniff::text_encoding(start, options.format)?;
    Ok(Charset::new(marked, options)?)
}
