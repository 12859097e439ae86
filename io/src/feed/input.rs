//! What a feed asks of a source of bytes, be it a pipe or files.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::time::Duration;

use super::files::FileInput;
use super::listing::Scope;
use super::pipe::PipeInput;
use super::position::InputPosition;
use super::tail::Tail;
use crate::data::LineBuffer;
use crate::diagnostic::Diagnostic;
use crate::store::folder_of;

/// How long a feed waits for things.
#[derive(Clone, Copy)]
pub(super) struct Timing {
    /// The least time between two listings of a folder.
    pub(super) listing: Duration,
    /// How long a file in a folder must stay unchanged before a last line without an ending counts
    /// as whole.
    pub(super) last_line: Duration,
    /// How long files may fail to be read before the feed gives up.
    pub(super) outage: Duration,
}

impl Default for Timing {
    fn default() -> Self {
        Self {
            listing: Duration::from_millis(250),
            last_line: Duration::from_secs(10),
            outage: Duration::from_secs(60),
        }
    }
}

/// What a [`FeedInput`] did when it was asked for more.
pub(super) enum InputEvent {
    /// Its text is now this file's. If that is taken up in the middle, `start` has it from its
    /// beginning.
    Opened {
        name: String,
        start: Option<Box<Tail>>,
    },
    /// Something has changed, so its text is worth another look.
    More,
    Notice(Diagnostic),
    /// Nothing for now.
    Pending,
    /// Nothing ever again.
    End,
}

/// A source of text.
pub(super) trait FeedInput: Send {
    /// The text in hand.
    fn text(&mut self) -> Option<&mut LineBuffer>;

    /// Adds to the text in hand, which has no further whole row, or turns to another.
    fn advance(&mut self) -> io::Result<InputEvent>;

    fn can_seek(&self) -> bool;

    fn position(&self) -> InputPosition;

    /// Goes to `position`, or to the start if that is of another kind of source.
    fn seek(&mut self, _position: InputPosition) {}

    /// Lets go of the text in hand after an error, so that it is opened afresh.
    fn recover(&mut self) {}

    /// As [`Feed::commit`](super::Feed::commit).
    fn commit(&mut self) {}

    /// As [`Feed::passed_over`](super::Feed::passed_over).
    fn passed_over(&self) -> usize {
        0
    }
}

/// The input for a path, which may turn out to be a named pipe. Fails now if it cannot be read.
pub(super) fn open_path(scope: Scope, timing: Timing) -> io::Result<Box<dyn FeedInput>> {
    let path = scope.path();
    let is_followed = matches!(scope, Scope::Follow(_));
    match fs::metadata(path) {
        Ok(found) if found.is_dir() => {
            fs::read_dir(path)?;
        }
        Ok(found) if found.is_file() => {
            File::open(path)?;
        }
        Ok(_) => {
            let name = path.display().to_string();
            let path = path.to_owned();
            return PipeInput::spawn(&name, || File::open(path));
        }
        // A followed file need not exist yet.
        Err(cause)
            if is_followed && cause.kind() == ErrorKind::NotFound && folder_of(path).is_dir() => {}
        Err(cause) => return Err(cause),
    }
    Ok(Box::new(FileInput::open(scope, timing)?))
}
