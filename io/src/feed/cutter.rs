//! Cuts bytes into lines as they come, holding back a line that is only half there.

use crate::data::MAX_LINE_BYTES;

/// How many bytes before a place in a file vouch for it.
pub(super) const SEAM: usize = 4096;

/// The most lines that a quoted field may span. A stray quote then costs one line, not all that follow it.
const MAX_QUOTED_LINES: u64 = 100;

/// A line without its ending. Line breaks inside a quoted field are part of it.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Line {
    /// Counted from 1.
    pub(super) number: u64,
    pub(super) text: Vec<u8>,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Field {
    #[default]
    Starting,
    Bare,
    Quoted,
    /// After a quote in a quoted field: its end, unless another follows.
    Closing,
}

/// The search for the end of one line, which goes on when more bytes come.
#[derive(Clone, Copy, Default)]
struct Scan {
    length: usize,
    breaks: u64,
    field: Field,
}

impl Scan {
    /// The length of the line that starts `bytes`, ending included, and the line breaks in it.
    fn run(&mut self, bytes: &[u8]) -> Option<(usize, u64)> {
        for &byte in &bytes[self.length..] {
            self.length += 1;
            self.field = match (self.field, byte) {
                (Field::Quoted, b'"') => Field::Closing,
                (Field::Quoted, _) | (Field::Starting | Field::Closing, b'"') => Field::Quoted,
                (_, b',' | b';' | b'\t' | b'|') => Field::Starting,
                _ => Field::Bare,
            };
            if byte == b'\n' {
                self.breaks += 1;
                if self.field != Field::Quoted {
                    return Some((self.length, self.breaks));
                } else if self.breaks == MAX_QUOTED_LINES {
                    return Some((first_line(bytes), 1));
                }
            }
        }
        None
    }
}

fn first_line(bytes: &[u8]) -> usize {
    bytes.iter().position(|&byte| byte == b'\n').map_or(bytes.len(), |at| at + 1)
}

#[derive(Clone, Default)]
pub(super) struct Cutter {
    /// Up to [`SEAM`] bytes or more that were handed out, then those that were not.
    buffer: Vec<u8>,
    /// Where in the input the buffer starts.
    base: u64,
    start: usize,
    lines: u64,
    scan: Scan,
    /// `start` and `lines` before the latest line.
    before: (usize, u64),
}

impl Cutter {
    /// Goes on from `offset`, which `lines` lines and the bytes `behind` precede.
    pub(super) fn after(behind: Vec<u8>, offset: u64, lines: u64) -> Self {
        let start = behind.len();
        Self {
            buffer: behind,
            base: offset - start as u64,
            start,
            lines,
            scan: Scan::default(),
            before: (start, lines),
        }
    }

    pub(super) fn push(&mut self, bytes: &[u8]) {
        let spent = self.start.saturating_sub(SEAM);
        self.buffer.drain(..spent);
        self.buffer.extend_from_slice(bytes);
        self.base += spent as u64;
        self.start -= spent;
        self.before = (self.start, self.lines);
    }

    /// The next whole line.
    pub(super) fn line(&mut self) -> Option<Line> {
        let (length, breaks) = self.scan.run(&self.buffer[self.start..])?;
        Some(self.hand_out(length, breaks))
    }

    /// The next line of an input that has ended, whether or not the line has.
    pub(super) fn last_line(&mut self) -> Option<Line> {
        self.line().or_else(|| self.has_more().then(|| self.hand_out(first_line(&self.buffer[self.start..]), 1)))
    }

    fn hand_out(&mut self, length: usize, breaks: u64) -> Line {
        let text = &self.buffer[self.start..][..length];
        let text = text.strip_suffix(b"\n").unwrap_or(text);
        let line = Line { number: self.lines + 1, text: text.strip_suffix(b"\r").unwrap_or(text).to_vec() };
        self.before = (self.start, self.lines);
        (self.start, self.lines, self.scan) = (self.start + length, self.lines + breaks, Scan::default());
        line
    }

    /// Takes back the line that was just handed out.
    pub(super) fn unread(&mut self) {
        (self.start, self.lines) = self.before;
        self.scan = Scan::default();
    }

    /// Up to `count` of the whole lines that come next.
    pub(super) fn peek(&self, count: usize) -> Vec<Line> {
        let mut ahead = self.clone();
        std::iter::from_fn(|| ahead.line()).take(count).collect()
    }

    pub(super) fn has_more(&self) -> bool {
        self.start < self.buffer.len()
    }

    /// Whether the line that [`Cutter::line`] could not finish is past the limit.
    pub(super) fn is_overlong(&self) -> bool {
        self.scan.length > MAX_LINE_BYTES
    }

    pub(super) fn lines(&self) -> u64 {
        self.lines
    }

    /// The offset of the next line, and the seam before it.
    pub(super) fn handed_out(&self) -> (u64, &[u8]) {
        self.seam_at(self.start)
    }

    /// The offset of the next byte to push, and the seam before it.
    pub(super) fn pushed(&self) -> (u64, &[u8]) {
        self.seam_at(self.buffer.len())
    }

    fn seam_at(&self, index: usize) -> (u64, &[u8]) {
        (self.base + index as u64, &self.buffer[index.saturating_sub(SEAM)..index])
    }
}
