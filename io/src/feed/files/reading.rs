//! Works through the queue of files, and decides what becomes of an end that is half written.

use std::io::{self, ErrorKind};

use super::{FileInput, OpenFile};
use crate::data::InputState;
use crate::feed::compare::{self, ContentMatch};
use crate::feed::input::InputEvent;
use crate::feed::listing::{FileRole, ListedFile, Scope};
use crate::feed::position::ReadState;
use crate::feed::tail::{Refill, Tail};

impl FileInput {
    /// Reads on in the first file of the queue, which it opens if need be.
    pub(super) fn work_through_queue(&mut self) -> io::Result<InputEvent> {
        let mut has_listed_again = false;
        loop {
            if let Some(notice) = self.notices.next() {
                return Ok(InputEvent::Notice(notice));
            }
            let Some(file) = self.queue.front().cloned() else {
                if self.has_just_checked {
                    self.has_just_checked = false;
                    return match self.scope {
                        Scope::Once(_) => Ok(InputEvent::End),
                        Scope::Follow(_) | Scope::Folder(..) => Ok(InputEvent::Pending),
                    };
                }
                self.has_just_checked = true;
                self.check_for_changes()?;
                continue;
            };
            if let Some(open) = &self.open
                && open.file.name == file.name
            {
                self.read_on()?;
                return Ok(InputEvent::More);
            }

            self.close();
            if let Some(tail) = self.open_at_cursor(&file)? {
                return self.turn_to(file, tail);
            }
            if self.is_short_copy(&file)? {
                let track = self.track_mut(&file);
                track.cursor.stat = file.stat;
                track.read_state = ReadState::Drained;
                self.queue.pop_front();
                continue;
            }
            // It has changed since it was listed.
            self.track_mut(&file).read_state = ReadState::Unknown;
            self.discard_listing();
            // Files that never hold still must not keep the caller waiting.
            if has_listed_again {
                return Ok(InputEvent::Pending);
            }
            has_listed_again = true;
        }
    }

    /// `None` if the file is gone, or does not hold its text up to the cursor.
    fn open_at_cursor(&self, file: &ListedFile) -> io::Result<Option<Tail>> {
        let Some(handle) = file.open()? else {
            return Ok(None);
        };
        Tail::resume(handle, self.track(file)).map_err(|cause| file.name_in(cause))
    }

    fn turn_to(&mut self, file: ListedFile, tail: Tail) -> io::Result<InputEvent> {
        let is_in_the_middle = tail.text.boundary().lines > 0;
        let start = if is_in_the_middle {
            Some(Box::new(tail.reopen()?))
        } else {
            None
        };
        let name = file.path.display().to_string();
        self.open = Some(OpenFile { file, tail });
        Ok(InputEvent::Opened { name, start })
    }

    /// Whether all that a file holds has been read from another.
    fn is_short_copy(&self, file: &ListedFile) -> io::Result<bool> {
        if file.role == FileRole::Live {
            return Ok(false);
        }
        Ok(compare::content_match(file, self.track(file))? == ContentMatch::Short)
    }

    /// Reads on in the open file, which is the first of the queue.
    fn read_on(&mut self) -> io::Result<()> {
        let OpenFile { file, tail } = self.open.as_mut().expect("a file is open");
        let state_before = tail.text.state;
        let is_rotation = file.role != FileRole::Live && matches!(self.scope, Scope::Follow(_));
        if is_rotation && state_before != InputState::Flowing && !self.has_just_checked {
            // What comes after a rotation may have been rotated in turn while it was read.
            self.has_just_checked = true;
            return self.list();
        }

        let refill = tail.refill().map_err(|cause| file.name_in(cause))?;
        let has_rest = !tail.text.pending().is_empty();
        let file = ListedFile {
            stat: tail.stat(),
            ..file.clone()
        };
        match refill {
            Refill::Rewritten => {
                self.close();
                self.discard_listing();
            }
            Refill::Grew => self.has_just_checked = false,
            // The reader may have been waiting to learn that there is no more, so it goes first.
            _ if state_before == InputState::Flowing => {}
            Refill::Unfinished => self.leave_unfinished_gzip(&file)?,
            Refill::Nothing if has_rest && state_before == InputState::Paused => {
                self.handle_unended_line(&file)?
            }
            Refill::Nothing => {
                if has_rest {
                    // The reader has seen the end, so what it left holds no row.
                    tail.text.state = InputState::Ended;
                    tail.text.skip_lines();
                }
                self.queue.pop_front();
            }
        }
        Ok(())
    }

    /// The open file ends in the middle of a gzip member, whose rest may yet be written.
    fn leave_unfinished_gzip(&mut self, file: &ListedFile) -> io::Result<()> {
        if let Scope::Once(_) = self.scope {
            return Err(io::Error::new(
                ErrorKind::InvalidData,
                "the gzip data stops short",
            ));
        }
        if file.role != FileRole::Live && self.idle.has_settled(file) {
            self.notices.stops_short(&file.path);
            self.tail_mut().give_up();
        }
        self.queue.pop_front();
        Ok(())
    }

    /// The open file ends in the middle of a line. That line waits for its writer, goes on in the
    /// next file, or counts as it is.
    fn handle_unended_line(&mut self, file: &ListedFile) -> io::Result<()> {
        let is_writer_done = match self.scope {
            Scope::Folder(..) => self.idle.has_settled(file),
            Scope::Once(_) | Scope::Follow(_) => self.is_complete(file),
        };
        if !is_writer_done {
            self.queue.pop_front();
            return Ok(());
        }

        let continuation = self.continuation_of(file)?;
        let text = &mut self.tail_mut().text;
        if let Some(next) = continuation
            && !text.pending().ends_with(b"\n")
        {
            let mut prefix = Vec::new();
            // The line may have begun in an earlier file still.
            if text.boundary().lines == 0 {
                prefix.extend_from_slice(&text.first_line_prefix);
            }
            prefix.extend_from_slice(text.pending());
            text.skip_pending();
            self.track_mut(&next).first_line_prefix = prefix;
        } else {
            text.state = InputState::Ended;
            self.has_just_checked = false;
        }
        Ok(())
    }

    /// The file in which the last line of this one goes on, if a rotation may have cut that line.
    fn continuation_of(&self, file: &ListedFile) -> io::Result<Option<ListedFile>> {
        let track = self.track(file);
        let Some(next) = self.successor(file) else {
            return Ok(None);
        };
        let is_next_begun = self.track(next).cursor.boundary().lines > 0;
        if !track.is_cut || is_next_begun {
            return Ok(None);
        }
        // If the two start alike, with a header, the writer began anew. But a file that itself
        // starts with half a line may equal another by chance.
        if track.first_line_prefix.is_empty() && compare::start_alike(file, next)? {
            return Ok(None);
        }
        Ok(Some(next.clone()))
    }

    fn tail_mut(&mut self) -> &mut Tail {
        &mut self.open.as_mut().expect("a file is open").tail
    }
}
