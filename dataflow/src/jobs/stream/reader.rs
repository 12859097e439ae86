//! Reading one source of a stream: no further than the matcher has room, and in such a way that it
//! can be read again from a checkpoint.

use std::collections::VecDeque;
use std::rc::Rc;

use caesar_io::data::{DataError, Encoding, Record};
use caesar_io::feed::{Feed, Item, Position};
use serde::{Deserialize, Serialize};

use super::matcher::{Pace, Room};
use crate::diagnostics::{Cause, Error, Notifier, Warning};

/// The most lines taken from a source in one round, which bounds the time until the next tick.
const LINES_PER_ROUND: usize = 2048;
/// After this many, bad lines are reported only when their number has doubled.
const BAD_LINES_SHOWN: u64 = 10;

/// A row is shared by the matcher and a checkpoint that is being written.
pub(super) type Row = Rc<Record>;

/// How far a source has been read.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Bookmark {
    position: Position,
    /// The lines before that position, counting only those with a row or a mistake.
    pub(super) lines: u64,
}

/// What becomes of lines that cannot be used.
pub(super) struct BadLines {
    pub(super) may_skip: bool,
    pub(super) skipped: u64,
    pub(super) notifier: Notifier,
}

impl BadLines {
    /// Skips a line, or fails if the user has not allowed that.
    pub(super) fn skip(&mut self, mistake: DataError) -> Result<(), Error> {
        if !self.may_skip {
            return Err(Cause::BadLine(mistake).into());
        }
        self.skipped += 1;
        if self.skipped <= BAD_LINES_SHOWN || self.skipped.is_power_of_two() {
            self.notifier.warn(Warning::SkippedLine {
                so_far: self.skipped,
                mistake: mistake.diagnostic(),
            });
        }
        Ok(())
    }
}

/// The rows that a pipe has yielded since the latest checkpoint. A pipe cannot go back, so after a
/// lost connection they are replayed from here.
#[derive(Default)]
struct Journal {
    /// Each row, with the number of its line.
    rows: VecDeque<(u64, Row)>,
    /// How many rows at the end are still to be replayed.
    to_replay: usize,
}

impl Journal {
    fn next_to_replay(&self) -> Option<&(u64, Row)> {
        self.rows.get(self.rows.len() - self.to_replay)
    }

    fn replay(&mut self) -> Option<Row> {
        let row = Rc::clone(&self.next_to_replay()?.1);
        self.to_replay -= 1;
        Some(row)
    }
}

/// What a source has next.
enum Next {
    Line(Result<Record, DataError>),
    NothingYet,
    End,
}

pub(super) struct SourceReader {
    pub(super) feed: Feed,
    lines: u64,
    /// Kept only for a pipe, and only if the session retries.
    journal: Option<Journal>,
}

impl SourceReader {
    pub(super) fn new(feed: Feed, may_retry: bool) -> Self {
        let journal = (may_retry && !feed.can_seek()).then(Journal::default);
        Self {
            feed,
            lines: 0,
            journal,
        }
    }

    pub(super) fn bookmark(&self) -> Bookmark {
        let lines = match self.journal.as_ref().and_then(Journal::next_to_replay) {
            Some((line, _)) => line - 1,
            None => self.lines,
        };
        Bookmark {
            position: self.feed.position(),
            lines,
        }
    }

    /// Whether this is a pipe of which an earlier process has read more than this one has.
    pub(super) fn is_pipe_behind(&self, bookmark: &Bookmark) -> bool {
        !self.feed.can_seek() && self.lines < bookmark.lines
    }

    pub(super) fn seek(&mut self, bookmark: Bookmark) {
        self.feed.seek(bookmark.position);
        self.lines = if self.feed.can_seek() {
            bookmark.lines
        } else {
            self.lines.max(bookmark.lines)
        };
        if let Some(journal) = &mut self.journal {
            let later = journal
                .rows
                .iter()
                .filter(|(line, _)| *line > bookmark.lines);
            journal.to_replay = later.count();
        }
    }

    /// Forgets what no retry will need, now that both parties have a checkpoint of the present.
    pub(super) fn commit(&mut self) {
        self.feed.commit();
        if let Some(journal) = &mut self.journal {
            journal.rows.drain(..journal.rows.len() - journal.to_replay);
        }
    }

    pub(super) fn journaled_rows(&self) -> usize {
        self.journal
            .as_ref()
            .map_or(0, |journal| journal.rows.len())
    }

    /// Hands the rows that have arrived to `put`, and says how the source fared.
    ///
    /// A row must fit the `encoding`, if there is one. After an error the source stands just before
    /// the line at fault.
    pub(super) fn read(
        &mut self,
        room: Room,
        encoding: Option<&Encoding>,
        bad_lines: &mut BadLines,
        mut put: impl FnMut(Row),
    ) -> Result<Pace, Error> {
        let room = match room {
            Room::For(rows) => rows.min(LINES_PER_ROUND),
            Room::Full(_) if self.has_ended(&bad_lines.notifier)? => return Ok(Pace::Ended),
            Room::Full(full) => return Ok(full),
        };
        let mut pace = Pace::Idle;
        for _ in 0..room {
            if let Some(row) = self.journal.as_mut().and_then(Journal::replay) {
                put(row);
            } else {
                match self.poll(&bad_lines.notifier)? {
                    Next::Line(line) => self.accept(line, encoding, bad_lines, &mut put)?,
                    // The end is told in a round of its own, after the last rows.
                    Next::End if pace == Pace::Idle => return Ok(Pace::Ended),
                    Next::End | Next::NothingYet => break,
                }
            }
            pace = Pace::Reading;
        }
        Ok(pace)
    }

    /// Looks ahead without taking a line. The peer must hear of an end even when there is no room.
    fn has_ended(&mut self, notifier: &Notifier) -> Result<bool, Error> {
        if self
            .journal
            .as_ref()
            .is_some_and(|journal| journal.to_replay > 0)
        {
            return Ok(false);
        }
        let next = self.poll(notifier)?;
        if let Next::Line(_) = next {
            self.feed.unread();
        }
        Ok(matches!(next, Next::End))
    }

    fn poll(&mut self, notifier: &Notifier) -> Result<Next, Error> {
        Ok(match self.feed.poll()? {
            Item::Record(record) => Next::Line(Ok(record)),
            Item::Malformed(mistake) => Next::Line(Err(mistake)),
            Item::Notice(notice) => {
                notifier.warn(notice);
                Next::NothingYet
            }
            Item::Pending => Next::NothingYet,
            Item::End => Next::End,
        })
    }

    fn accept(
        &mut self,
        line: Result<Record, DataError>,
        encoding: Option<&Encoding>,
        bad_lines: &mut BadLines,
        put: &mut impl FnMut(Row),
    ) -> Result<(), Error> {
        match line.and_then(|record| self.check(record, encoding)) {
            Ok(mut record) => {
                self.lines += 1;
                // Without an id column, rows match by position.
                if record.id.is_empty() {
                    record.id = self.lines.to_string();
                }
                let row = Rc::new(record);
                if let Some(journal) = &mut self.journal {
                    journal.rows.push_back((self.lines, Rc::clone(&row)));
                }
                put(row);
            }
            Err(mistake) => {
                if let Err(error) = bad_lines.skip(mistake) {
                    self.feed.unread();
                    return Err(error);
                }
                self.lines += 1;
            }
        }
        Ok(())
    }

    fn check(&self, record: Record, encoding: Option<&Encoding>) -> Result<Record, DataError> {
        if let Some(encoding) = encoding
            && !record.deleted
        {
            encoding.accepts_record(self.feed.file(), &record)?;
        }
        Ok(record)
    }
}
