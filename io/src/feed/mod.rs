//! Inputs that keep growing: a pipe, a file or a folder, read a row at a time without ever blocking.
//!
//! A [`Feed`] has a [`Position`] that can be stored. A feed that [seeks](Feed::seek) there yields exactly the rows
//! that had not been yielded yet, even if its file has been rotated since. Pipes cannot go back, and just go on.

mod cutter;
mod file;
mod folder;
mod layout;
mod pipe;
mod tail;

#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use thiserror::Error;

use crate::data::{DataError, MAX_LINE_BYTES, ReadOptions, Record};
use crate::store::folder_of;
use cutter::{Cutter, Line};
use file::Single;
use folder::{Folder, Patience};
use layout::Layout;
use pipe::Pipe;
use tail::{Cursor, Stamp};

/// Bytes read at a time.
const CHUNK: usize = 64 << 10;
/// The most lines from which a file's layout is detected.
const HEAD_LINES: usize = 100;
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

/// Why a feed cannot go on.
#[derive(Debug, Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum FeedError {
    #[error("cannot read {name}: {cause}; check the path, its permissions and what writes there")]
    Unreadable { name: String, cause: io::Error },
    #[error("{name}, line {line}: longer than the limit of {} MiB; check the line ends and quotes", MAX_LINE_BYTES >> 20)]
    LongLine { name: String, line: u64 },
    /// No row of the file can be understood.
    #[error(transparent)]
    Layout(DataError),
}

/// What a feed has to offer.
#[derive(Debug)]
pub enum Item {
    /// A row.
    Record(Record),
    /// A line that is not a row. The feed can go on past it.
    Malformed(DataError),
    /// Something that the user should be warned of.
    Notice(String),
    /// Nothing for now.
    Pending,
    /// Nothing ever again.
    End,
}

/// How far a feed has been read.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Position {
    place: Place,
    /// The lines above the first row, for input that goes on without them.
    header: Vec<Vec<u8>>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
enum Place {
    #[default]
    Pipe,
    File(Option<Cursor>),
    Folder(BTreeMap<OsString, Cursor>),
}

/// What a source of lines has to offer.
enum Step {
    /// The lines that follow are from this file. If it is being resumed, `earlier` is its head.
    Opened {
        name: String,
        earlier: Vec<Line>,
    },
    Line(Line),
    /// The line with this number is past the limit.
    Overlong(u64),
    Notice(String),
    Pending,
    End,
}

impl Step {
    fn cut(cutter: &mut Cutter) -> Option<Self> {
        cutter.line().map(Self::Line).or_else(|| cutter.is_overlong().then(|| Self::Overlong(cutter.lines() + 1)))
    }
}

/// A source of lines.
trait Lines: Send {
    fn next(&mut self) -> io::Result<Step>;
    /// The cutter that the latest line came from.
    fn cutter(&mut self) -> Option<&mut Cutter>;
    fn place(&self) -> Place;
    /// Goes to `place`, or to the start if that is of another kind of source.
    fn seek(&mut self, place: Place);
}

/// The rows of a [`Source`].
pub struct Feed {
    name: String,
    lines: Box<dyn Lines>,
    layout: Layout,
}

impl Feed {
    /// Checks that the source can be read, and reads nothing yet.
    pub fn open(source: Source, options: &ReadOptions) -> Result<Self, FeedError> {
        let (name, lines) = match source {
            Source::Path(path) => (path.display().to_string(), lines_at(path, false)),
            Source::Follow(path) => (path.display().to_string(), lines_at(path, true)),
            Source::Reader(name, reader) => {
                let pipe = Pipe::new(&name, || Ok(reader));
                (name, pipe.map(|pipe| Box::new(pipe) as _))
            }
        };
        match lines {
            Ok(lines) => {
                let is_folder = matches!(lines.place(), Place::Folder(_));
                Ok(Self { name, lines, layout: Layout::new(options.clone(), !is_folder) })
            }
            Err(cause) => Err(FeedError::Unreadable { name, cause }),
        }
    }

    /// The source, as messages call it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The file that the latest item came from.
    pub fn file(&self) -> &str {
        self.layout.file()
    }

    /// Checks that the first lines can be understood, if they are in a file, and goes back to the start.
    pub fn probe(&mut self) -> Result<(), FeedError> {
        if self.can_seek() {
            while let Item::Notice(_) = self.poll()? {}
            self.lines.seek(Place::default());
            self.layout.reset();
        }
        Ok(())
    }

    /// Whether [`Feed::seek`] can go back.
    pub fn can_seek(&self) -> bool {
        self.lines.place() != Place::Pipe
    }

    /// The next item, at once.
    pub fn poll(&mut self) -> Result<Item, FeedError> {
        loop {
            let line = match self.lines.next() {
                Ok(Step::Line(line)) => line,
                Ok(Step::Opened { name, earlier }) => {
                    self.layout.begin(name, earlier);
                    continue;
                }
                Ok(Step::Notice(text)) => return Ok(Item::Notice(text)),
                Ok(Step::Pending) => return Ok(Item::Pending),
                Ok(Step::End) => return Ok(Item::End),
                Ok(Step::Overlong(line)) => return Err(FeedError::LongLine { name: self.layout.file().into(), line }),
                Err(cause) => return Err(FeedError::Unreadable { name: self.name.clone(), cause }),
            };
            let ahead = || self.lines.cutter().map(|cutter| cutter.peek(HEAD_LINES)).unwrap_or_default();
            match self.layout.parse(line, ahead) {
                Ok(None) => {}
                Ok(Some(notice @ Item::Notice(_))) => {
                    self.unread();
                    return Ok(notice);
                }
                Ok(Some(item)) => return Ok(item),
                Err(error) => {
                    self.unread();
                    return Err(FeedError::Layout(error));
                }
            }
        }
    }

    /// Takes back the row or malformed line that [`Feed::poll`] has just returned.
    pub fn unread(&mut self) {
        self.lines.cutter().into_iter().for_each(Cutter::unread);
    }

    /// The place after the latest item.
    pub fn position(&self) -> Position {
        Position { place: self.lines.place(), header: self.layout.header().to_vec() }
    }

    /// Goes on from `position`. The default position is the start.
    pub fn seek(&mut self, position: Position) {
        self.lines.seek(position.place);
        self.layout.recall(position.header);
    }
}

fn lines_at(path: PathBuf, follow: bool) -> io::Result<Box<dyn Lines>> {
    match fs::metadata(&path) {
        Ok(found) if found.is_dir() => {
            fs::read_dir(&path)?;
            return Ok(Box::new(Folder::new(path, Patience::default())));
        }
        Ok(found) if found.is_file() => drop(File::open(&path)?),
        Ok(_) => return Ok(Box::new(Pipe::new(&path.display().to_string(), || File::open(path))?)),
        Err(cause) if follow && cause.kind() == ErrorKind::NotFound && folder_of(&path).is_dir() => {}
        Err(cause) => return Err(cause),
    }
    Ok(Box::new(Single::new(path, follow)))
}

/// The regular files in a folder.
fn files_in(folder: &Path) -> io::Result<Vec<(PathBuf, Stamp)>> {
    let paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    let stamped =
        |path: PathBuf| fs::metadata(&path).ok().filter(|found| found.is_file()).map(|found| (path, (&found).into()));
    Ok(paths.into_iter().filter_map(stamped).collect())
}
