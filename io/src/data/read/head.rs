//! The first lines of a text, from which its layout is detected.

use super::charset::Charset;
use super::lines::{CodeUnit, InputState, LineBuffer, LongLine};
use super::sniff::{Container, SNIFFED_BYTES, sniff};
use crate::data::error::{DataError, Location};
use crate::data::limits::MAX_LINE_BYTES;
use crate::data::options::{Format, ReadOptions};
use crate::data::problem::DataProblem;

/// Detection sees this many lines with text on them, or fewer if they pass the size below.
const HEAD_LINES: usize = 200;
const HEAD_BYTES: usize = 1 << 20;
/// What a line costs beside its text, so that no run of empty ones fills the memory.
const LINE_OVERHEAD: usize = 64;

pub(super) struct Head {
    pub(super) charset: Charset,
    /// With their numbers, from the first that is neither blank nor to be skipped.
    pub(super) lines: Vec<(u64, String)>,
    /// Whether more lines would not be looked at.
    pub(super) is_full: bool,
    /// What was wrong with the first line that could not be read.
    pub(super) fault: Option<DataError>,
}

impl Head {
    /// Looks at the lines that `text` has next, and takes none but blank ones. `None` if it needs more bytes first.
    pub(super) fn peek(
        text: &mut LineBuffer,
        options: &ReadOptions,
    ) -> Result<Option<Self>, DataError> {
        if text.is_at_hole() {
            text.skip_hole(CodeUnit::Byte);
        }
        if text.state == InputState::Flowing && text.pending().len() < SNIFFED_BYTES {
            return Ok(None);
        }
        let charset = charset_of(text.pending(), options)?;
        let mut head = Self {
            charset,
            lines: Vec::new(),
            is_full: false,
            fault: None,
        };
        let unit = head.charset.unit();
        let mut start = text.boundary();
        let mut filled = 0;
        let mut bytes = 0;
        let mut is_starved = false;
        while !head.is_full && !text.is_at_hole() {
            let number = text.boundary().lines + 1;
            let decoded = match text.line(unit) {
                Ok(Some(line)) if head.charset.is_ready_for(&line) => {
                    head.charset.decode(&line).map(String::from)
                }
                Ok(_) => {
                    is_starved = true;
                    break;
                }
                Err(LongLine) => {
                    head.fault
                        .get_or_insert(DataProblem::LongLine.at(Location::Line(number)));
                    break;
                }
            };
            let line = decoded.unwrap_or_else(|problem| {
                head.fault.get_or_insert(problem.at(Location::Line(number)));
                '\u{fffd}'.into()
            });
            let is_blank = line.trim().is_empty();
            if head.lines.is_empty()
                && is_blank
                && options.skip_rows.is_none()
                && unit == CodeUnit::Byte
            {
                start = text.boundary();
            } else if !head.lines.is_empty()
                || (!is_blank && number > options.skip_rows.unwrap_or(0) as u64)
            {
                filled += usize::from(!is_blank && !line.starts_with("# "));
                bytes += line.len() + LINE_OVERHEAD;
                head.lines.push((number, line));
            }
            // Even the widest file shows its header and some rows, and no run of comments fills the memory.
            head.is_full = filled >= HEAD_LINES
                || (bytes >= HEAD_BYTES && filled >= 3)
                || bytes >= 4 * MAX_LINE_BYTES;
        }
        text.rewind(start);
        Ok((!is_starved || text.state != InputState::Flowing).then_some(head))
    }
}

fn charset_of(start: &[u8], options: &ReadOptions) -> Result<Charset, DataProblem> {
    let start = &start[..start.len().min(SNIFFED_BYTES)];
    // A hole after the header would pass for a binary file.
    let before_hole = memchr::memmem::find(start, b"\n\0\0\0\0").map_or(start, |at| &start[..=at]);
    match (sniff(before_hole)?, options.format) {
        (Container::Gzip, _) => Err(DataProblem::ForeignFormat("gzipped twice")),
        (Container::Parquet, _) | (_, Some(Format::Parquet)) => {
            Err(DataProblem::NotStreamable("Parquet"))
        }
        (Container::Text(marked), _) => Charset::new(marked, options),
    }
}
