//! A folder that receives files. Each has its own cursor, so one that was only half copied is taken up again later.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::ffi::{OsStr, OsString};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::cutter::Cutter;
use super::tail::{Cursor, Found, Stamp, Tail};
use super::{Lines, Place, Step, files_in};

/// Endings that copying tools give to a file until it is whole, and those of the markers beside it.
const NOT_DATA: [&str; 9] = ["tmp", "temp", "part", "partial", "filepart", "crdownload", "crc", "md5", "sha256"];

/// How long things take.
#[derive(Clone, Copy)]
pub(super) struct Patience {
    /// The least time between two looks at the folder.
    pub(super) listing: Duration,
    /// How long a file must stay unchanged before a last line without an ending counts as whole.
    pub(super) last_line: Duration,
}

impl Default for Patience {
    fn default() -> Self {
        Self { listing: Duration::from_millis(250), last_line: Duration::from_secs(10) }
    }
}

/// When a file was last read to its end.
struct Visit {
    stamp: Stamp,
    /// When to take its unfinished last line as it is, if it has one.
    due: Option<Instant>,
}

pub(super) struct Folder {
    path: PathBuf,
    patience: Patience,
    cursors: BTreeMap<OsString, Cursor>,
    visits: HashMap<OsString, Visit>,
    queue: VecDeque<OsString>,
    open: Option<(OsString, Tail)>,
    next_listing: Instant,
}

impl Folder {
    pub(super) fn new(path: PathBuf, patience: Patience) -> Self {
        let (cursors, visits, queue) = Default::default();
        Self { path, patience, cursors, visits, queue, open: None, next_listing: Instant::now() }
    }

    /// Queues, by name, the files that have something new, and forgets those that are gone.
    fn list(&mut self) -> io::Result<()> {
        let start = Instant::now();
        let named = |(path, stamp): (PathBuf, Stamp)| Some((path.file_name()?.to_owned(), stamp));
        let files: BTreeMap<_, _> = files_in(&self.path)?.into_iter().filter_map(named).collect();
        let by_inode: HashMap<_, _> = self.cursors.values().map(|cursor| (cursor.stamp.inode, *cursor)).collect();
        // A renamed file keeps its cursor. One that does not fit its file is found out when the file is opened.
        let cursor_of = |(name, stamp): (&OsString, &Stamp)| {
            let by_name = self.cursors.get(name);
            let same = by_name.filter(|cursor| cursor.stamp.inode == stamp.inode);
            Some((name.clone(), *same.or(by_inode.get(&stamp.inode)).or(by_name)?))
        };
        self.cursors = files.iter().filter_map(cursor_of).collect();
        self.visits.retain(|name, visit| files.get(name) == Some(&visit.stamp));
        let is_due =
            |name: &OsString| self.visits.get(name).is_none_or(|visit| visit.due.is_some_and(|due| due <= start));
        self.queue = files.into_keys().filter(|name| is_data(name) && is_due(name)).collect();
        // However many files there are, listing them takes a small share of the time.
        self.next_listing = start + self.patience.listing.max(start.elapsed() * 100);
        Ok(())
    }
}

impl Lines for Folder {
    fn next(&mut self) -> io::Result<Step> {
        loop {
            let Some((name, tail)) = &mut self.open else {
                if self.queue.is_empty() && self.next_listing <= Instant::now() {
                    self.list()?;
                }
                let Some(name) = self.queue.pop_front() else { return Ok(Step::Pending) };
                match Tail::resume_or_open(&self.path.join(&name), self.cursors.get(&name)) {
                    Ok(tail) => self.open = Some((name, tail)),
                    Err(cause) if cause.kind() == ErrorKind::NotFound => {}
                    Err(cause) => return Err(about(&name, cause)),
                }
                continue;
            };
            match tail.read().map_err(|cause| about(name, cause))? {
                Found::Step(step) => return Ok(step),
                Found::Nothing => {
                    let (stamp, now) = (tail.stamp(), Instant::now());
                    let has_settled = self.visits.get(name).is_some_and(|visit| visit.stamp == stamp);
                    if let Some(line) = has_settled.then(|| tail.cutter.last_line()).flatten() {
                        return Ok(Step::Line(line));
                    }
                    let due = tail.cutter.has_more().then(|| now + self.patience.last_line);
                    self.visits.insert(name.clone(), Visit { stamp, due });
                }
                Found::Unfinished => _ = self.visits.insert(name.clone(), Visit { stamp: tail.stamp(), due: None }),
                Found::Rewritten => {}
            }
            self.cursors.insert(name.clone(), tail.cursor());
            self.open = None;
        }
    }

    fn cutter(&mut self) -> Option<&mut Cutter> {
        self.open.as_mut().map(|(_, tail)| &mut tail.cutter)
    }

    fn place(&self) -> Place {
        let mut cursors = self.cursors.clone();
        cursors.extend(self.open.iter().map(|(name, tail)| (name.clone(), tail.cursor())));
        Place::Folder(cursors)
    }

    fn seek(&mut self, place: Place) {
        let cursors = if let Place::Folder(cursors) = place { cursors } else { BTreeMap::new() };
        *self = Self { cursors, ..Self::new(self.path.clone(), self.patience) };
    }
}

fn is_data(name: &OsStr) -> bool {
    let is_hidden = matches!(name.as_encoded_bytes(), [b'.' | b'_', ..] | [.., b'~']);
    !is_hidden && !Path::new(name).extension().is_some_and(|ending| NOT_DATA.iter().any(|other| ending == *other))
}

fn about(name: &OsStr, cause: io::Error) -> io::Error {
    io::Error::new(cause.kind(), format!("{}: {cause}", name.display()))
}
