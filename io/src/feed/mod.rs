//! Inputs that keep growing: a pipe, a file or a folder, read a row at a time without ever blocking.
//!
//! A [`Feed`] has a [`Position`] that can be stored. A feed that [seeks](Feed::seek) there yields exactly the rows
//! that had not been yielded yet, even if its files have been rotated or compressed since. Pipes cannot go back, and
//! just go on.
//!
//! An input, `pipe` or `files`, supplies bytes, and `parser` makes rows of them. For files, `listing` says which there
//! are, `census` which text each holds, and `tail` reads one.
//!
//! | Word | Meaning |
//! |---|---|
//! | Text | The bytes that were written to one file, whichever file holds them now, and whether or not it is gzipped |
//! | Live file | The one that the user named, as against its rotations |
//! | Track | All that is known of one text |
//! | Cursor | The place in a text up to which it has been read |
//! | Seam | The bytes just before a place. Their hash shows whether a file holds the text up to there. |
//! | Opening | A place near the start of a text, by which it is known before it is read |
//! | Lead | The beginning of a text's first line, where rotation left that in the file before |

mod compare;
mod content;
mod duplicates;
mod error;
mod files;
mod listing;
mod names;
mod notices;
mod parser;
mod pipe;
mod position;
mod scan;
mod tail;

#[cfg(test)]
mod tests;

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use crate::data::{DataError, LineBuffer, ReadOptions, Record};
use crate::diagnostic::Diagnostic;
use crate::store::folder_of;
pub use error::FeedError;
use files::FileInput;
use listing::Scope;
pub use listing::Subfolders;
use parser::FeedParser;
use pipe::PipeInput;
use position::InputPosition;
pub use position::Position;
use tail::Tail;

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

/// How long things take.
#[derive(Clone, Copy)]
struct Timing {
    /// The least time between two looks at a folder.
    listing: Duration,
    /// How long a file in a folder must stay unchanged before a last line without an ending counts as whole.
    last_line: Duration,
    /// How long files may fail to be read before the feed gives up.
    outage: Duration,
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

/// What an [`FeedInput`] did when it was asked for more.
enum Advance {
    /// Its text is now this file's. If that is taken up in the middle, `start` has it from its beginning.
    Opened {
        name: String,
        start: Option<Box<Tail>>,
    },
    /// Something has changed, so its text is worth another look.
    More,
    Notice(Diagnostic),
    Pending,
    End,
}

/// A source of text.
trait FeedInput: Send {
    /// The text in hand.
    fn text(&mut self) -> Option<&mut LineBuffer>;
    /// Adds to the text in hand, which has no further whole row, or turns to another.
    fn advance(&mut self) -> io::Result<Advance>;
    fn can_seek(&self) -> bool;
    fn place(&self) -> InputPosition;
    /// Goes to `place`, or to the start if that is of another kind of source.
    fn seek(&mut self, _place: InputPosition) {}
    /// Lets go of the text in hand after an error, so that it is opened afresh.
    fn recover(&mut self) {}
    /// As [`Feed::commit`].
    fn commit(&mut self) {}
    /// As [`Feed::passed_over`].
    fn passed_over(&self) -> usize {
        0
    }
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
        let is_folder =
            matches!(&source, Source::Path(path) | Source::Follow(path) if path.is_dir());
        let (name, input) = match source {
            Source::Path(path) => (
                path.display().to_string(),
                input_at(path, false, subfolders, timing),
            ),
            Source::Follow(path) => (
                path.display().to_string(),
                input_at(path, true, subfolders, timing),
            ),
            Source::Reader(name, reader) => {
                let pipe = PipeInput::new(&name, || Ok(reader));
                (name, pipe.map(|pipe| Box::new(pipe) as _))
            }
        };
        let input = input.map_err(|cause| FeedError::while_opening(name.clone(), cause))?;
        Ok(Self {
            name,
            input,
            parser: FeedParser::new(options.clone(), !is_folder),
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

    /// The id columns of the latest file, by name where they have one. `None` until a file has been read.
    pub fn id_columns(&self) -> Option<&[String]> {
        self.parser.id_columns()
    }

    /// How many rotations a followed file had when it was opened. They are not read from the start position.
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
                item.map_err(FeedError::Layout)
            }
            Err(cause) => {
                self.input.recover();
                self.bear(FeedError::while_reading(self.name.clone(), cause))
            }
        }
    }

    /// The outer error is the system's, and the inner one the data's.
    fn next_item(&mut self) -> io::Result<Result<Item, DataError>> {
        loop {
            if let Some(item) = self
                .input
                .text()
                .and_then(|text| self.parser.next(text).transpose())
            {
                return Ok(item);
            }
            match self.input.advance()? {
                Advance::Opened { name, start } => {
                    if let Err(error) = self.parser.begin(name, start)? {
                        self.input.recover();
                        return Ok(Err(error));
                    }
                }
                Advance::More => {}
                Advance::Notice(text) => return Ok(Ok(Item::Notice(text))),
                Advance::Pending => return Ok(Ok(Item::Pending)),
                Advance::End => return Ok(Ok(Item::End)),
            }
        }
    }

    /// Waits out an error that may pass, such as that of a network file system, and says so once.
    fn bear(&mut self, error: FeedError) -> Result<Item, FeedError> {
        let FeedError::Unavailable { name, cause } = &error else {
            return Err(error);
        };
        match self.failing_since {
            _ if !self.can_seek() => Err(error),
            None => {
                self.failing_since = Some(Instant::now());
                let outage = humantime::format_duration(self.timing.outage);
                Ok(Item::Notice(Diagnostic::new(format!(
                    "cannot read {name}: {cause}; trying again for {outage}"
                ))))
            }
            Some(since) if since.elapsed() < self.timing.outage => Ok(Item::Pending),
            Some(_) => Err(error),
        }
    }

    /// Takes back the row or malformed line that [`Feed::poll`] has just returned.
    pub fn unread(&mut self) {
        self.input
            .text()
            .into_iter()
            .for_each(|text| self.parser.unread(text));
    }

    /// The place after the latest item.
    pub fn position(&self) -> Position {
        Position {
            place: self.input.place(),
            header: self.parser.header(),
        }
    }

    /// Goes on from `position`.
    pub fn seek(&mut self, position: Position) {
        self.input.seek(position.place);
        self.parser.recall(position.header);
    }

    /// Lets go of files that only an earlier position than the present one would need.
    pub fn commit(&mut self) {
        self.input.commit();
    }
}

fn input_at(
    path: PathBuf,
    follow: bool,
    subfolders: &Subfolders,
    timing: Timing,
) -> io::Result<Box<dyn FeedInput>> {
    match fs::metadata(&path) {
        Ok(found) if found.is_dir() => {
            fs::read_dir(&path)?;
            return Ok(Box::new(FileInput::open(
                Scope::Folder(path, subfolders.clone()),
                timing,
            )?));
        }
        Ok(found) if found.is_file() => drop(File::open(&path)?),
        Ok(_) => {
            return Ok(Box::new(PipeInput::new(
                &path.display().to_string(),
                || File::open(path),
            )?));
        }
        Err(cause)
            if follow && cause.kind() == ErrorKind::NotFound && folder_of(&path).is_dir() => {}
        Err(cause) => return Err(cause),
    }
    Ok(Box::new(FileInput::open(
        if follow {
            Scope::Follow(path)
        } else {
            Scope::Once(path)
        },
        timing,
    )?))
}
