//! One open file, and the place in it where reading stands.

use std::fs::File;
use std::io;
use std::sync::Arc;

use super::CHUNK;
use super::content::{Content, Found};
use super::position::{Cursor, Mark, Progress, Stamp, Track, is_past_opening};
use crate::data::{Cutter, SEAM, Spot, Supply, Unit};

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
    content: Content,
    pub(super) text: Cutter,
    /// The file as it was when it was last read.
    stamp: Stamp,
    opening: Option<Mark>,
    /// Whether `opening` is as far in as it should be.
    has_whole_opening: bool,
    is_cut: bool,
    member: Member,
}

/// How the last gzip member of a file stands. Plain files count as whole.
#[derive(Clone, Copy, PartialEq)]
enum Member {
    Whole,
    Awaited,
    /// It has stopped short for so long that it is not looked at again unless the file changes.
    GivenUp,
}

impl Tail {
    /// Opens `file` at its start, with the `lead` of its [`Track`].
    pub(super) fn open(file: Arc<File>, lead: &[u8]) -> io::Result<Self> {
        let mut text = Cutter::default();
        text.lead = lead.to_vec();
        text.may_have_holes = true;
        Ok(Self {
            stamp: (&file.metadata()?).into(),
            content: Content::new(Arc::clone(&file)),
            file,
            text,
            opening: None,
            has_whole_opening: false,
            is_cut: false,
            member: Member::Whole,
        })
    }

    /// Opens `file` at the cursor of `track`, unless it does not hold the text up to there.
    pub(super) fn resume(file: Arc<File>, track: &Track) -> io::Result<Option<Self>> {
        let mut tail = Self::open(file, &track.lead)?;
        let seek = |content: &mut Content, mark: Mark| {
            io::Result::Ok(
                content
                    .seek(mark.offset)?
                    .filter(|behind| mark.follows(behind)),
            )
        };
        let Some(behind) = seek(&mut tail.content, track.cursor.mark())? else {
            return Ok(None);
        };
        // Any file fits a cursor that is at the start.
        if let Some(opening) = track.opening.filter(|_| behind.is_empty())
            && seek(&mut Content::new(Arc::clone(&tail.file)), opening)?.is_none()
        {
            return Ok(None);
        }
        tail.text.resume_at(track.cursor.spot(), behind);
        tail.opening = track.opening;
        tail.has_whole_opening = is_past_opening(track.cursor.spot());
        tail.is_cut = track.is_cut;
        Ok(Some(tail))
    }

    /// The same file, from its start.
    pub(super) fn reopen(&self) -> io::Result<Self> {
        Self::open(Arc::clone(&self.file), &self.text.lead)
    }

    /// Gives `text` what has been written since, and tells it whether there was any.
    pub(super) fn refill(&mut self) -> io::Result<Refill> {
        // Taken first, so that whatever is written from now on changes it.
        let stamp = (&self.file.metadata()?).into();
        self.skip_hole();
        let refill = match self.content.read(self.text.appetite(CHUNK))? {
            Found::Bytes(bytes) => {
                self.text.push(&bytes);
                Refill::Grew
            }
            Found::Nothing => Refill::Nothing,
            Found::Unfinished => Refill::Unfinished,
            Found::Rewritten => return Ok(Refill::Rewritten),
        };
        self.stamp = stamp;
        self.member = if refill == Refill::Unfinished {
            Member::Awaited
        } else {
            Member::Whole
        };
        self.text.supply = if refill == Refill::Grew {
            Supply::Flowing
        } else {
            Supply::Paused
        };
        self.extend_opening();
        Ok(refill)
    }

    fn skip_hole(&mut self) {
        let is_in_hole = self.text.pending().is_empty() && self.text.seam().ends_with(&[0, 0]);
        if is_in_hole && let Some(offset) = self.content.skip_hole() {
            self.text.resume_at(
                Spot {
                    offset,
                    ..self.text.spot()
                },
                vec![0; SEAM],
            );
        }
    }

    fn extend_opening(&mut self) {
        let spot = self.text.spot();
        while !self.has_whole_opening && matches!(self.text.line(Unit::Byte), Ok(Some(_))) {
            self.opening = Some(Mark::of(&self.text));
            self.has_whole_opening = is_past_opening(self.text.spot());
        }
        if !self.has_whole_opening && self.text.pending().iter().any(|&byte| byte != 0) {
            self.text.skip_pending();
            self.opening = Some(Mark::of(&self.text));
        }
        self.text.rewind(spot);
    }

    /// Reads on, parsing nothing, until `is_enough` or to the end of the file. Returns whether it was enough.
    pub(super) fn look_ahead(
        &mut self,
        mut is_enough: impl FnMut(&mut Self) -> bool,
    ) -> io::Result<bool> {
        loop {
            if self.text.is_at_hole() {
                self.text.skip_hole(Unit::Byte);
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
        self.member = Member::GivenUp;
    }

    pub(super) fn has_whole_opening(&self) -> bool {
        self.has_whole_opening
    }

    /// Whether enough has been read that no other text can pass for this one.
    pub(super) fn is_past_opening(&self) -> bool {
        is_past_opening(self.text.spot())
    }

    pub(super) fn is_intact(&self) -> io::Result<bool> {
        self.content.is_intact()
    }

    pub(super) fn stamp(&self) -> Stamp {
        self.stamp
    }

    pub(super) fn opening(&self) -> Option<Mark> {
        self.opening
    }

    pub(super) fn track(&self) -> Track {
        let is_drained = match self.member {
            Member::Whole => self.text.supply != Supply::Flowing && self.text.pending().is_empty(),
            Member::Awaited => false,
            Member::GivenUp => true,
        };
        Track {
            cursor: Cursor::of(&self.text, self.stamp),
            opening: self.opening,
            progress: if is_drained {
                Progress::Drained
            } else {
                Progress::Behind
            },
            lead: self.text.lead.clone(),
            is_cut: self.is_cut,
        }
    }
}
