//! Cuts bytes into lines as they come, holding back a line that is only half there.

use std::borrow::Cow;

use crate::data::limits::MAX_LINE_BYTES;

/// How many of the bytes before the next line a [`LineBuffer`] keeps, so that a place in a file can
/// be known by them.
pub(crate) const LOOKBEHIND_BYTES: usize = 4096;

/// Whether more bytes will follow those that a [`LineBuffer`] has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum InputState {
    /// More are at hand, so a decision that depends on them should wait.
    #[default]
    Flowing,
    /// More may come, but nobody knows when.
    Paused,
    /// None will come, so a last line is whole without its ending.
    Ended,
}

/// How an encoding writes an ASCII character.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CodeUnit {
    Byte,
    Utf16Le,
    Utf16Be,
}

impl CodeUnit {
    fn size(self) -> usize {
        if self == Self::Byte { 1 } else { 2 }
    }

    /// The code unit that `bytes` start with.
    fn first(self, bytes: &[u8]) -> Option<u16> {
        match self {
            Self::Byte => bytes.first().copied().map(u16::from),
            Self::Utf16Le => bytes.first_chunk().copied().map(u16::from_le_bytes),
            Self::Utf16Be => bytes.first_chunk().copied().map(u16::from_be_bytes),
        }
    }

    fn starts_with(self, bytes: &[u8], character: u8) -> bool {
        self.first(bytes) == Some(character.into())
    }

    /// The bytes in the LF, CR LF or CR that `rest` starts with, unless it is empty.
    fn line_end_length(self, rest: &[u8]) -> usize {
        let size = self.size();
        if rest.is_empty() {
            0
        } else if self.starts_with(rest, b'\r') && self.starts_with(&rest[size..], b'\n') {
            2 * size
        } else {
            size
        }
    }

    /// Where in `bytes` the first CR or LF is.
    fn find_line_end(self, bytes: &[u8]) -> Option<usize> {
        if self == Self::Byte {
            return memchr::memchr2(b'\n', b'\r', bytes);
        }
        let ends_line = |&at: &usize| {
            self.starts_with(&bytes[at..], b'\n') || self.starts_with(&bytes[at..], b'\r')
        };
        (0..bytes.len()).step_by(self.size()).find(ends_line)
    }
}

/// A place between two lines.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct LineBoundary {
    /// The bytes before it.
    pub(crate) offset: u64,
    /// The lines before it.
    pub(crate) lines: u64,
}

/// A line without its ending.
pub(crate) struct RawLine<'a> {
    /// Counted from 1.
    pub(crate) number: u64,
    pub(crate) bytes: Cow<'a, [u8]>,
    /// The line with all that has come after it.
    pub(crate) onward: &'a [u8],
    pub(crate) state: InputState,
}

/// The next line is past the limit, whether or not its end has come.
pub(crate) struct LongLine;

/// A window on one text. A line ends with LF, CR LF or CR.
///
/// Its owner [pushes](Self::push) bytes in, and says in `state` whether more will come. A reader
/// takes [lines](Self::line) out, and may [rewind](Self::rewind) to take them again.
#[derive(Default)]
pub(crate) struct LineBuffer {
    /// At least [`LOOKBEHIND_BYTES`] of the bytes before `boundary`, if the text has so many, and
    /// then all that have come since.
    buffer: Vec<u8>,
    /// Where in the text the buffer starts.
    base: u64,
    /// Where the next line starts.
    boundary: LineBoundary,
    /// The beginning of the first line, if that was written to another file.
    pub(crate) first_line_prefix: Vec<u8>,
    /// Whether NULs before a line are a hole to pass over. In a file that is read whole they are
    /// damage, and stay.
    pub(crate) may_have_holes: bool,
    pub(crate) state: InputState,
}

impl LineBuffer {
    /// Goes on from `boundary`, which the bytes `behind` precede.
    pub(crate) fn resume_at(&mut self, boundary: LineBoundary, behind: Vec<u8>) {
        self.base = boundary.offset - behind.len() as u64;
        self.buffer = behind;
        self.boundary = boundary;
    }

    /// Takes more bytes. Afterwards it cannot [`rewind`](Self::rewind) to before the present
    /// boundary.
    pub(crate) fn push(&mut self, bytes: &[u8]) {
        let spent = self.index().saturating_sub(LOOKBEHIND_BYTES);
        self.buffer.drain(..spent);
        self.base += spent as u64;
        self.buffer.extend_from_slice(bytes);
    }

    /// How many bytes to [`push`](Self::push) next. Doubling keeps a long record from being scanned
    /// over and over.
    pub(crate) fn next_read_size(&self, least: usize) -> usize {
        least.max(self.pending().len())
    }

    /// Takes the next line, if it is whole.
    pub(crate) fn line(&mut self, unit: CodeUnit) -> Result<Option<RawLine<'_>>, LongLine> {
        self.finish_line_end(unit);
        let start = self.index();
        let is_first = self.boundary.lines == 0;
        let prefix: &[u8] = if is_first {
            &self.first_line_prefix
        } else {
            &[]
        };
        let onward = &self.buffer[start..];
        let end = unit.find_line_end(onward);
        let (line, rest) = onward.split_at(end.unwrap_or(onward.len()));
        if prefix.len() + line.len() > MAX_LINE_BYTES {
            return Err(LongLine);
        }
        let is_last = self.state == InputState::Ended && !line.is_empty();
        if end.is_none() && !is_last {
            return Ok(None);
        }
        self.boundary.offset += (line.len() + unit.line_end_length(rest)) as u64;
        self.boundary.lines += 1;
        let bytes = if prefix.is_empty() {
            Cow::Borrowed(line)
        } else {
            Cow::Owned([prefix, line].concat())
        };
        Ok(Some(RawLine {
            number: self.boundary.lines,
            bytes,
            onward,
            state: self.state,
        }))
    }

    /// Passes over the LF of a CR LF whose CR came by itself.
    fn finish_line_end(&mut self, unit: CodeUnit) {
        let Some(previous) = self.index().checked_sub(unit.size()) else {
            return;
        };
        if unit.starts_with(&self.buffer[previous..], b'\r')
            && unit.starts_with(self.pending(), b'\n')
        {
            self.boundary.offset += unit.size() as u64;
        }
    }

    /// Whether NULs come next. A file that is emptied while its writer keeps its offset starts with
    /// such a hole.
    pub(crate) fn is_at_hole(&self) -> bool {
        self.may_have_holes && self.pending().starts_with(&[0, 0])
    }

    /// Passes over any NULs that come next.
    pub(crate) fn skip_hole(&mut self, unit: CodeUnit) {
        if !self.may_have_holes {
            return;
        }
        let zeros = self.pending().iter().take_while(|&&byte| byte == 0).count();
        self.boundary.offset += (zeros - zeros % unit.size()) as u64;
    }

    /// Passes over every whole line that has come.
    pub(crate) fn skip_lines(&mut self) {
        while let Ok(Some(_)) = self.line(CodeUnit::Byte) {}
    }

    /// Passes over all that has come, without counting its lines.
    pub(crate) fn skip_pending(&mut self) {
        self.boundary.offset += self.pending().len() as u64;
    }

    /// The place of the next line.
    pub(crate) fn boundary(&self) -> LineBoundary {
        self.boundary
    }

    /// Goes back to a `boundary` from since the latest [`push`](Self::push).
    pub(crate) fn rewind(&mut self, boundary: LineBoundary) {
        self.boundary = boundary;
    }

    /// The bytes that have come and have not been handed out.
    pub(crate) fn pending(&self) -> &[u8] {
        &self.buffer[self.index()..]
    }

    /// The [`LOOKBEHIND_BYTES`] bytes before the next line, or as many as there are.
    pub(crate) fn lookbehind(&self) -> &[u8] {
        &self.buffer[self.index().saturating_sub(LOOKBEHIND_BYTES)..self.index()]
    }

    /// Where in the buffer the next line starts.
    fn index(&self) -> usize {
        (self.boundary.offset - self.base) as usize
    }
}
