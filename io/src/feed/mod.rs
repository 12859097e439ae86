//! Inputs that keep growing: a pipe, a file or a folder, read a row at a time without ever
//! blocking.
//!
//! A [`Feed`] has a [`Position`] that can be stored. A feed that [seeks](Feed::seek) there yields
//! exactly the rows that had not been yielded yet, even if its files have been rotated or
//! compressed since. Pipes cannot go back, and just go on.
//!
//! An `input`, which is a `pipe` or `files`, supplies bytes, and the `parser` makes rows of
//! them. For files, `listing` says which there are, `scan` which text each holds, and `tail`
//! reads one.
//!
//! # Words
//!
//! - A *text* is the bytes that were written to one file, whichever file holds them now, and
//!   whether or not it is gzipped.
//! - The *live* file is the one that the user named, as against its rotations.
//! - A *track* is all that is known of one text.
//! - Its *cursor* is the place up to which the text has been read.
//! - A *mark* is an offset with a hash of the bytes just before it. It shows whether a file holds a
//!   text up to there.
//! - The *opening* is a mark near the start of a text, by which it is known before it is read.
//! - A *hole* is a run of NULs, which is left when a file is emptied while its writer keeps its
//!   offset.

mod compare;
mod content;
mod error;
mod files;
mod input;
mod listing;
mod names;
mod parser;
mod pipe;
mod position;
mod scan;
mod tail;

#[cfg(test)]
mod tests;

use std::io::{self, Read};
use std::path::PathBuf;
use std::time::Instant;

use crate::data::{DataError, ReadOptions, Record};
use crate::diagnostic::Diagnostic;
pub use error::FeedError;
use error::ReadError;
use input::{FeedInput, InputEvent, Timing};
use listing::Scope;
pub use listing::Subfolders;
use parser::{FeedParser, MissingHeader};
use pipe::PipeInput;
pub use position::Position;

/// The least that is read at a time.
const CHUNK: usize = 64 << 10;
/// The first byte of gzip data, and of no text.
const GZIP_MAGIC: u8 = 0x1f;

/// Where rows come from.
#[non_exhaustive]
pub enum Source {
    /// A file or a named pipe that is read to its end, or a folder that is watched for files.
    Path(PathBuf),
    /// The same, but a file is followed as it grows and is rotated. It need not exist yet.
    Follow(PathBuf),
    /// Any reader, such as standard input, with a name for messages.
    Reader(String, Box<dyn Read + Send>),
}

/// What a feed has to offer.
#[derive(Debug)]
pub enum Item {
    /// A row.
    Record(Record),
    /// A line that is not a row. The feed can go on past it.
    Malformed(DataError),
    /// Something that the user should be warned of.
    Notice(Diagnostic),
    /// Nothing for now.
    Pending,
    /// Nothing ever again.
    End,
}

/// The rows of a [`Source`].
pub struct Feed {
    name: String,
    input: Box<dyn FeedInput>,
    parser: FeedParser,
    timing: Timing,
    /// Since when every attempt to read has failed.
    failing_since: Option<Instant>,
}

impl Feed {
    /// Checks that the source can be read, and takes note of where it starts.
    pub fn open(
        source: Source,
        options: &ReadOptions,
        subfolders: &Subfolders,
    ) -> Result<Self, FeedError> {
        Self::open_with(source, options, subfolders, Timing::default())
    }

    fn open_with(
        source: Source,
        options: &ReadOptions,
        subfolders: &Subfolders,
        timing: Timing,
    ) -> Result<Self, FeedError> {
        let name = match &source {
            Source::Path(path) | Source::Follow(path) => path.display().to_string(),
            Source::Reader(name, _) => name.clone(),
        };
        let mut missing_header = MissingHeader::IsInherited;
        let input: io::Result<Box<dyn FeedInput>> = match source {
            Source::Path(path) | Source::Follow(path) if path.is_dir() => {
                missing_header = MissingHeader::StaysMissing;
                input::open_path(Scope::Folder(path, subfolders.clone()), timing)
            }
            Source::Path(path) => input::open_path(Scope::Once(path), timing),
            Source::Follow(path) => input::open_path(Scope::Follow(path), timing),
            Source::Reader(_, reader) => PipeInput::spawn(&name, || Ok(reader)),
        };
        let input = input.map_err(|cause| FeedError::while_opening(name.clone(), cause))?;
        Ok(Self {
            name,
            input,
            parser: FeedParser::new(options.clone(), missing_header),
            timing,
            failing_since: None,
        })
    }

    /// The source, as messages call it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The file that the latest item came from.
    pub fn file(&self) -> &str {
        self.parser.file()
    }

    /// The id columns of the latest file, by name where they have one. `None` until a file has been
    /// read.
    pub fn id_columns(&self) -> Option<&[String]> {
        self.parser.id_columns()
    }

    /// How many rotations a followed file had when it was opened. They are not read from the start
    /// position.
    pub fn passed_over(&self) -> usize {
        self.input.passed_over()
    }

    /// Checks that the next lines can be understood, if they are in a file, and takes none of them.
    pub fn probe(&mut self) -> Result<(), FeedError> {
        if self.can_seek() {
            let position = self.position();
            while let Item::Notice(_) = self.poll()? {}
            self.parser.reset();
            self.failing_since = None;
            self.seek(position);
        }
        Ok(())
    }

    /// Whether [`Feed::seek`] can go back.
    pub fn can_seek(&self) -> bool {
        self.input.can_seek()
    }

    /// The next item, at once.
    pub fn poll(&mut self) -> Result<Item, FeedError> {
        match self.next_item() {
            Ok(item) => {
                self.failing_since = None;
                Ok(item)
            }
            Err(ReadError::Data(error)) => {
                self.failing_since = None;
                Err(FeedError::Layout(error))
            }
            Err(ReadError::System(cause)) => {
                self.input.recover();
                self.wait_out(FeedError::while_reading(self.name.clone(), cause))
            }
        }
    }

    fn next_item(&mut self) -> Result<Item, ReadError> {
        loop {
            if let Some(text) = self.input.text()
                && let Some(item) = self.parser.next(text)?
            {
                return Ok(item);
            }
            match self.input.advance()? {
                InputEvent::Opened { name, start } => {
                    if let Err(error) = self.parser.begin(name, start) {
                        // The next try must detect the layout from the file's start again.
                        self.input.recover();
                        return Err(error);
                    }
                }
                InputEvent::More => {}
                InputEvent::Notice(notice) => return Ok(Item::Notice(notice)),
                InputEvent::Pending => return Ok(Item::Pending),
                InputEvent::End => return Ok(Item::End),
            }
        }
    }

    /// Waits out an error that may pass, such as that of a network file system, and says so once.
    fn wait_out(&mut self, error: FeedError) -> Result<Item, FeedError> {
        let FeedError::Unavailable { name, cause } = &error else {
            return Err(error);
        };
        if !self.can_seek() {
            return Err(error);
        }
        match self.failing_since {
            None => {
                self.failing_since = Some(Instant::now());
                let outage = humantime::format_duration(self.timing.outage);
                let notice = format!("cannot read {name}: {cause}; trying again for {outage}");
                Ok(Item::Notice(Diagnostic::new(notice)))
            }
            Some(since) if since.elapsed() < self.timing.outage => Ok(Item::Pending),
            Some(_) => Err(error),
        }
    }

    /// Takes back the row or malformed line that [`Feed::poll`] has just returned.
    pub fn unread(&mut self) {
        if let Some(text) = self.input.text() {
            self.parser.unread(text);
        }
    }

    /// The place after the latest item.
    pub fn position(&self) -> Position {
        Position {
            input: self.input.position(),
            header: self.parser.header(),
        }
    }

    /// Goes on from `position`.
    pub fn seek(&mut self, position: Position) {
        self.input.seek(position.input);
        self.parser.restore_header(&position.header);
    }

    /// Lets go of files that only an earlier position than the present one would need.
    pub fn commit(&mut self) {
        self.input.commit();
    }
}
