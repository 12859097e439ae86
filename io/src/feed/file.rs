//! A file that is read once, or followed through its rotations.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use super::cutter::Cutter;
use super::tail::{Cursor, Found, Stamp, Tail};
use super::{Lines, Place, Step, files_in, folder_of};

pub(super) struct Single {
    path: PathBuf,
    follow: bool,
    tail: Option<Tail>,
    /// Where reading stopped, while no file is open.
    cursor: Option<Cursor>,
    /// Whether the open file is known to get no more lines.
    is_closed: bool,
}

impl Single {
    pub(super) fn new(path: PathBuf, follow: bool) -> Self {
        Self { path, follow, tail: None, cursor: None, is_closed: !follow }
    }

    /// The files that rotation has made of this one, oldest first.
    fn rotated(&self) -> io::Result<Vec<(PathBuf, Stamp)>> {
        let mut files = if self.follow { files_in(folder_of(&self.path))? } else { Vec::new() };
        let was_open = |stamp: &Stamp| self.cursor.is_some_and(|cursor| cursor.stamp.inode == stamp.inode);
        files.retain(|(path, stamp)| {
            path.file_name() != self.path.file_name() && (was_open(stamp) || is_rotation_of(&self.path, path))
        });
        // While a file is being compressed it is there twice.
        files.retain(|(path, _)| {
            path.extension().is_none_or(|ending| ending != "gz") || !path.with_extension("").exists()
        });
        files.sort_by_key(|(_, stamp)| stamp.modified);
        Ok(files)
    }

    /// Finds the file that `cursor` is in, under whatever name it has by now.
    fn find(&self, cursor: &Cursor) -> io::Result<Option<Tail>> {
        let mut files = self.rotated()?;
        files.retain(|(_, stamp)| stamp.modified >= cursor.stamp.modified);
        files.extend(fs::metadata(&self.path).map(|found| (self.path.clone(), Stamp::from(&found))));
        // Files that start alike are told apart by inode, or failing that by age.
        files.sort_by_key(|(_, stamp)| stamp.inode != cursor.stamp.inode);
        files.iter().find_map(|(path, _)| Tail::resume(path, cursor).transpose()).transpose()
    }

    /// The file that was written after the one last seen as `stamp`.
    fn successor(&self, stamp: Stamp) -> io::Result<PathBuf> {
        let is_later = |found: &Stamp| found.inode != stamp.inode && found.modified > stamp.modified;
        let later = self.rotated()?.into_iter().find(|(_, found)| is_later(found));
        Ok(later.map_or_else(|| self.path.clone(), |(path, _)| path))
    }

    /// A writer may go on with a renamed file until it has begun another.
    fn writer_has_left(&self, open: Stamp) -> io::Result<bool> {
        Ok(match fs::metadata(&self.path).map(|live| Stamp::from(&live)) {
            Ok(live) if live.inode == open.inode => false,
            Ok(live) if live.length > 0 => true,
            _ => self.successor(open)? != self.path,
        })
    }

    /// Opens the file to go on with. Returns what to report instead of a line, if anything.
    fn open(&mut self) -> io::Result<Option<Step>> {
        self.tail = self.cursor.as_ref().map(|cursor| self.find(cursor)).transpose()?.flatten();
        if self.tail.is_some() {
            return Ok(None);
        }
        let path = self.cursor.map_or(Ok(self.path.clone()), |cursor| self.successor(cursor.stamp))?;
        self.tail = match Tail::open(&path) {
            Err(cause) if self.follow && cause.kind() == ErrorKind::NotFound => return Ok(Some(Step::Pending)),
            other => Some(other?),
        };
        Ok(self.cursor.map(|_| {
            Step::Notice(format!(
                "{} no longer holds what was read from it, so {} is read from its start; any rows that the old \
                 file had beyond that point are lost",
                self.path.display(),
                path.display()
            ))
        }))
    }
}

impl Lines for Single {
    fn next(&mut self) -> io::Result<Step> {
        loop {
            let Some(tail) = &mut self.tail else {
                match self.open()? {
                    Some(step) => return Ok(step),
                    None => continue,
                }
            };
            match tail.read()? {
                Found::Step(step) => return Ok(step),
                Found::Unfinished => return Err(io::Error::new(ErrorKind::UnexpectedEof, "the gzip data stops short")),
                Found::Rewritten => (self.cursor, self.tail) = (Some(tail.cursor()), None),
                Found::Nothing if !self.is_closed => {
                    // Once it is closed it is read one more time, for what was written just before.
                    let stamp = tail.stamp();
                    self.is_closed = self.writer_has_left(stamp)?;
                    if !self.is_closed {
                        return Ok(Step::Pending);
                    }
                }
                Found::Nothing => match tail.cutter.last_line() {
                    Some(line) => return Ok(Step::Line(line)),
                    None if !self.follow => return Ok(Step::End),
                    None => {
                        // A file that was replaced by a longer copy of itself is not read twice.
                        let cursor = tail.cursor();
                        self.tail = Some(Tail::resume_or_open(&self.successor(cursor.stamp)?, Some(&cursor))?);
                        self.is_closed = false;
                    }
                },
            }
        }
    }

    fn cutter(&mut self) -> Option<&mut Cutter> {
        self.tail.as_mut().map(|tail| &mut tail.cutter)
    }

    fn place(&self) -> Place {
        Place::File(self.tail.as_ref().map(Tail::cursor).or(self.cursor))
    }

    fn seek(&mut self, place: Place) {
        let cursor = if let Place::File(cursor) = place { cursor } else { None };
        *self = Self { cursor, ..Self::new(self.path.clone(), self.follow) };
    }
}

/// Whether `other` is named as a rotated `live` is: for `rows.csv`, `rows.csv.1`, `rows-2024-01-31.csv.gz` and so on.
fn is_rotation_of(live: &Path, other: &Path) -> bool {
    let text = |part: Option<&std::ffi::OsStr>| part.unwrap_or_default().to_string_lossy().into_owned();
    let (other, extension) = (text(other.file_name()), format!(".{}", text(live.extension())));
    let Some(rest) = other.strip_prefix(&text(live.file_stem())) else { return false };
    let rest = rest.strip_suffix(".gz").unwrap_or(rest);
    let mark = rest.strip_prefix(&extension).or_else(|| rest.strip_suffix(&extension)).unwrap_or(rest);
    let is_mark = |letter: char| letter.is_ascii_digit() || "-_.:TZ".contains(letter);
    (rest.starts_with(['.', '-', '_']) && mark.contains(|letter: char| letter.is_ascii_digit()))
        && mark.chars().all(is_mark)
}
