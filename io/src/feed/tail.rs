//! One open file, and the place in it where reading stands.

use std::fs::File;
use std::io;
use std::sync::Arc;

use super::CHUNK;
use super::content::{FileContent, ReadOutcome};
use super::position::{ContentMark, FileCursor, FileStat, ReadState, Track, is_past_opening};
use crate::data::{CodeUnit, InputState, LOOKBEHIND_BYTES, LineBoundary, LineBuffer};

/// What a refill did.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Refill {
    Grew,
    Nothing,
    /// Nothing, in the middle of a gzip member.
    Unfinished,
    /// What had been read is no longer there.
    Rewritten,
}

pub(super) struct Tail {
    file: Arc<File>,
    content: FileContent,
    pub(super) text: LineBuffer,
    /// The file as it was when it was last read.
    stat: FileStat,
    opening: Option<ContentMark>,
    /// Whether `opening` is as far in as it should be.
    has_whole_opening: bool,
    /// As [`Track::is_cut`].
    is_cut: bool,
    last_member: LastMember,
}

/// How the last gzip member of a file stands. Plain files count as whole.
#[derive(Clone, Copy, PartialEq)]
enum LastMember {
    Whole,
    Awaited,
    /// It has stopped short for so long that it is not looked at again unless the file changes.
    GivenUp,
}

impl Tail {
    /// Opens `file` at its start, with the `first_line_prefix` of its [`Track`].
    pub(super) fn open(file: Arc<File>, first_line_prefix: &[u8]) -> io::Result<Self> {
        let mut text = LineBuffer::default();
        text.first_line_prefix = first_line_prefix.to_vec();
        text.may_have_holes = true;
        Ok(Self {
            stat: (&file.metadata()?).into(),
            content: FileContent::new(Arc::clone(&file)),
            file,
            text,
            opening: None,
            has_whole_opening: false,
            is_cut: false,
            last_member: LastMember::Whole,
        })
    }

    /// Opens `file` at the cursor of `track`, unless it does not hold the text up to there.
    pub(super) fn resume(file: Arc<File>, track: &Track) -> io::Result<Option<Self>> {
        let mut tail = Self::open(file, &track.first_line_prefix)?;
        let Some(behind) = seek_to(&mut tail.content, track.cursor.mark())? else {
            return Ok(None);
        };
        // Any file fits a cursor that is at the start, so then the opening decides.
        if behind.is_empty()
            && let Some(opening) = track.opening
        {
            let mut content = FileContent::new(Arc::clone(&tail.file));
            if seek_to(&mut content, opening)?.is_none() {
                return Ok(None);
            }
        }
        tail.text.resume_at(track.cursor.boundary(), behind);
        tail.opening = track.opening;
        tail.has_whole_opening = is_past_opening(track.cursor.boundary());
        tail.is_cut = track.is_cut;
        Ok(Some(tail))
    }

    /// The same file, from its start.
    pub(super) fn reopen(&self) -> io::Result<Self> {
        Self::open(Arc::clone(&self.file), &self.text.first_line_prefix)
    }

    /// Gives `text` what has been written since, and tells it whether there was any.
    pub(super) fn refill(&mut self) -> io::Result<Refill> {
        // Taken first, so that whatever is written from now on changes it.
        let stat = (&self.file.metadata()?).into();
        self.skip_hole();
        let refill = match self.content.read(self.text.next_read_size(CHUNK))? {
            ReadOutcome::Bytes(bytes) => {
                self.text.push(&bytes);
                Refill::Grew
            }
            ReadOutcome::Nothing => Refill::Nothing,
            ReadOutcome::Unfinished => Refill::Unfinished,
            ReadOutcome::Rewritten => return Ok(Refill::Rewritten),
        };
        self.stat = stat;
        self.last_member = match refill {
            Refill::Unfinished => LastMember::Awaited,
            _ => LastMember::Whole,
        };
        self.text.state = match refill {
            Refill::Grew => InputState::Flowing,
            _ => InputState::Paused,
        };
        self.extend_opening();
        Ok(refill)
    }

    /// Jumps to the end of a hole that the reader has got into.
    fn skip_hole(&mut self) {
        let is_in_hole =
            self.text.pending().is_empty() && self.text.lookbehind().ends_with(&[0, 0]);
        if is_in_hole && let Some(offset) = self.content.skip_hole() {
            let lines = self.text.boundary().lines;
            let after_hole = LineBoundary { offset, lines };
            self.text.resume_at(after_hole, vec![0; LOOKBEHIND_BYTES]);
        }
    }

    /// Moves the opening as far in as the bytes at hand allow, and takes none of them.
    fn extend_opening(&mut self) {
        let boundary = self.text.boundary();
        while !self.has_whole_opening && matches!(self.text.line(CodeUnit::Byte), Ok(Some(_))) {
            self.opening = Some(ContentMark::of(&self.text));
            self.has_whole_opening = is_past_opening(self.text.boundary());
        }
        if !self.has_whole_opening && self.text.pending().iter().any(|&byte| byte != 0) {
            self.text.skip_pending();
            self.opening = Some(ContentMark::of(&self.text));
        }
        self.text.rewind(boundary);
    }

    /// Reads on, parsing nothing, until `is_enough` or to the end of the file. Returns whether it
    /// was enough.
    pub(super) fn look_ahead(
        &mut self,
        mut is_enough: impl FnMut(&mut Self) -> bool,
    ) -> io::Result<bool> {
        loop {
            if self.text.is_at_hole() {
                self.text.skip_hole(CodeUnit::Byte);
            }
            if is_enough(self) {
                return Ok(true);
            }
            if self.refill()? != Refill::Grew {
                return Ok(false);
            }
        }
    }

    /// Stops waiting for the rest of a gzip member.
    pub(super) fn give_up(&mut self) {
        self.last_member = LastMember::GivenUp;
    }

    pub(super) fn has_whole_opening(&self) -> bool {
        self.has_whole_opening
    }

    /// Whether enough has been read that no other text can pass for this one.
    pub(super) fn is_past_opening(&self) -> bool {
        is_past_opening(self.text.boundary())
    }

    pub(super) fn is_intact(&self) -> io::Result<bool> {
        self.content.is_intact()
    }

    pub(super) fn stat(&self) -> FileStat {
        self.stat
    }

    pub(super) fn opening(&self) -> Option<ContentMark> {
        self.opening
    }

    pub(super) fn track(&self) -> Track {
        let is_drained = match self.last_member {
            LastMember::Whole => {
                self.text.state != InputState::Flowing && self.text.pending().is_empty()
            }
            LastMember::Awaited => false,
            LastMember::GivenUp => true,
        };
        Track {
            cursor: FileCursor::of(&self.text, self.stat),
            opening: self.opening,
            read_state: if is_drained {
                ReadState::Drained
            } else {
                ReadState::Behind
            },
            first_line_prefix: self.text.first_line_prefix.clone(),
            is_cut: self.is_cut,
        }
    }
}

/// Goes to `mark` and returns the bytes before it, unless they are those of another text.
fn seek_to(content: &mut FileContent, mark: ContentMark) -> io::Result<Option<Vec<u8>>> {
    let behind = content.seek(mark.offset)?;
    Ok(behind.filter(|behind| mark.follows(behind)))
}
