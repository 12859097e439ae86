//! Reads the files of a source one after another, going back to any that has grown.

use std::collections::{HashMap, VecDeque};
use std::ffi::OsString;
use std::fs;
use std::io::{self, ErrorKind};
use std::time::{Duration, Instant};

use super::compare::{self, ContentMatch};
use super::duplicates::Duplicate;
use super::listing::{FileRole, ListedFile, Scope};
use super::notices::Notices;
use super::position::{FileStat, InputPosition, ReadState, Time, Track, Tracks};
use super::scan::{Scan, Scanner};
use super::tail::{Refill, Tail};
use super::{Advance, FeedInput, Timing};
use crate::data::{InputState, LineBuffer};

/// A horizon that every file is before.
const END_OF_TIME: Time = (i64::MAX, 0);

pub(super) struct FileInput {
    scope: Scope,
    timing: Timing,
    /// The files as they stood when the source was opened.
    start: Tracks,
    /// The open file's track here is out of date.
    tracks: Tracks,
    /// The files of the latest listing, in order, and those of them that are yet to be read.
    entries: Vec<ListedFile>,
    queue: VecDeque<ListedFile>,
    next_listing: Instant,
    open: Option<(ListedFile, Tail)>,
    /// Each file that has been the live one since the latest checkpoint. Held open, it can be read to its end even if it
    /// is moved away or deleted.
    held: Vec<ListedFile>,
    duplicates: HashMap<OsString, Duplicate>,
    /// Since when a file has been seen to stand unchanged with a half-written end, or as a duplicate.
    unchanged: HashMap<OsString, (FileStat, Instant)>,
    notices: Notices,
    /// Whether the latest look at the files is still fresh. It goes stale whenever the caller gets a turn, with a row or
    /// with word that there is none, since any amount of time may then pass.
    is_look_fresh: bool,
}

impl FileInput {
    /// Takes note of a followed file at once, so that it is found again if it is rotated before it is read.
    pub(super) fn open(scope: Scope, timing: Timing) -> io::Result<Self> {
        let mut files = Self {
            scope,
            timing,
            start: Tracks::default(),
            tracks: Tracks::default(),
            entries: Vec::new(),
            queue: VecDeque::new(),
            next_listing: Instant::now(),
            open: None,
            held: Vec::new(),
            duplicates: HashMap::new(),
            unchanged: HashMap::new(),
            notices: Notices::default(),
            is_look_fresh: false,
        };
        if let Scope::Follow(_) = files.scope {
            files.tracks.ignore_until = Some(END_OF_TIME);
            files.list()?;
            files.start = files.tracks.clone();
            files.seek(InputPosition::default());
        }
        Ok(files)
    }

    /// Finds out what each file holds, and queues those that have something new.
    fn list(&mut self) -> io::Result<()> {
        let started = Instant::now();
        self.tracks = self.current_tracks();
        let known = Scanner {
            scope: &self.scope,
            tracks: &self.tracks,
            duplicates: &self.duplicates,
            open: self.open.as_ref().map(|(_, tail)| tail),
            held: &self.held,
        };
        let census = known.take_census()?;
        self.hold_live_file(&census)?;
        self.remark_on(&census);
        let Scan {
            entries,
            tracks,
            duplicates,
            ..
        } = census;
        self.entries = entries;
        self.tracks = tracks;
        self.duplicates = duplicates;

        // The open file stays open if its text is still in it, under whatever name.
        self.open = self.open.take().and_then(|(_, tail)| {
            let entry = self
                .entries
                .iter()
                .find(|entry| entry.stat.inode == tail.stat().inode)?;
            (self.tracks.present[&entry.name] == tail.track()).then(|| (entry.clone(), tail))
        });
        self.queue = self
            .entries
            .iter()
            .filter(|entry| self.is_due(entry))
            .cloned()
            .collect();
        // However many files there are, listing them takes a small share of the time.
        self.next_listing = started
            + self
                .timing
                .listing
                .max(started.elapsed() * 100)
                .min(Duration::from_secs(60));
        Ok(())
    }

    fn hold_live_file(&mut self, census: &Scan) -> io::Result<()> {
        let is_new = |live: &&ListedFile| {
            self.held
                .iter()
                .all(|held| held.stat.inode != live.stat.inode)
        };
        if let Scope::Follow(_) = self.scope
            && let Some(live) = census
                .entries
                .last()
                .filter(|entry| entry.role == FileRole::Live)
                .filter(is_new)
            && let Some(file) = live.open()?
        {
            let name = format!(
                "{} (moved away; inode {})",
                live.name.display(),
                live.stat.inode
            )
            .into();
            self.held.push(ListedFile {
                name,
                role: FileRole::Unrelated,
                held: Some(file),
                ..live.clone()
            });
        }
        Ok(())
    }

    fn remark_on(&mut self, census: &Scan) {
        census.lost.iter().for_each(|name| self.notices.lost(name));
        census
            .passed_over
            .iter()
            .for_each(|other| self.notices.passed_over(other));
        self.unchanged.retain(|name, _| {
            census.tracks.present.contains_key(name) || census.duplicates.contains_key(name)
        });
        for duplicate in census.duplicates.values() {
            // A copy that is only on its way to replace the original is not worth a word.
            if self.has_settled(&duplicate.copy) && duplicate.copy.stat.length > 0 {
                self.notices.duplicate(duplicate);
            }
        }
    }

    /// Whether a file has stood unchanged for so long that its writer seems to be done.
    fn has_settled(&mut self, entry: &ListedFile) -> bool {
        let (stat, since) = self
            .unchanged
            .entry(entry.name.clone())
            .or_insert((entry.stat, Instant::now()));
        if *stat != entry.stat {
            *stat = entry.stat;
            *since = Instant::now();
        }
        since.elapsed() >= self.timing.last_line
    }

    fn is_due(&self, entry: &ListedFile) -> bool {
        let is_settling = self
            .unchanged
            .get(&entry.name)
            .is_some_and(|&(stat, since)| {
                stat == entry.stat
                    && since.elapsed() < self.timing.last_line
                    && !self.is_closed(entry)
            });
        // An empty live file waits for the next listing, which will first see what its writer left in the old one.
        entry.stat.length > 0
            && self.tracks.present[&entry.name].is_behind(entry.stat)
            && !is_settling
    }

    /// Whether it is certain that a file will get no more lines.
    fn is_closed(&self, entry: &ListedFile) -> bool {
        match self.scope {
            Scope::Once(_) => true,
            // A writer may go on with a renamed file until it has begun another.
            Scope::Follow(_) => self.successor(entry).is_some(),
            Scope::Folder(..) => false,
        }
    }

    /// The next file after `entry` that has anything in it.
    fn successor(&self, entry: &ListedFile) -> Option<&ListedFile> {
        self.entries
            .iter()
            .skip_while(|other| other.name != entry.name)
            .skip(1)
            .find(|other| other.stat.length > 0)
    }

    /// Turns to the next file that has something new.
    fn next_file(&mut self) -> io::Result<Advance> {
        let mut has_slipped = false;
        loop {
            if let Some(notice) = self.notices.next() {
                return Ok(Advance::Notice(notice));
            }
            let Some(entry) = self.queue.front().cloned() else {
                if !std::mem::replace(&mut self.is_look_fresh, true) {
                    self.look()?;
                    continue;
                }
                self.is_look_fresh = false;
                return Ok(if let Scope::Once(_) = self.scope {
                    Advance::End
                } else {
                    Advance::Pending
                });
            };
            if self
                .open
                .as_ref()
                .is_some_and(|(open, _)| open.name == entry.name)
            {
                return self.read_on();
            }
            self.close();
            let track = &self.tracks.present[&entry.name];
            let tail = entry
                .open()?
                .map(|file| Tail::resume(file, track))
                .transpose();
            match tail.map_err(|cause| entry.blame(cause))?.flatten() {
                Some(tail) => {
                    let start = (tail.text.boundary().lines > 0)
                        .then(|| tail.reopen().map(Box::new))
                        .transpose()?;
                    let name = entry.path.display().to_string();
                    self.open = Some((entry, tail));
                    return Ok(Advance::Opened { name, start });
                }
                None if entry.role != FileRole::Live
                    && compare::fit(&entry, track)? == ContentMatch::Short =>
                {
                    let track = self.track_mut(&entry);
                    track.cursor.stat = entry.stat;
                    track.progress = ReadState::Drained;
                    self.queue.pop_front();
                }
                None => {
                    // It has changed since it was listed.
                    self.track_mut(&entry).progress = ReadState::Unknown;
                    self.list_again();
                    // Files that never hold still must not keep the caller waiting.
                    if std::mem::replace(&mut has_slipped, true) {
                        return Ok(Advance::Pending);
                    }
                }
            }
        }
    }

    fn track_mut(&mut self, entry: &ListedFile) -> &mut Track {
        self.tracks
            .present
            .get_mut(&entry.name)
            .expect("every entry has a track")
    }

    /// Queues whatever is new, listing the files only if it is time or the live file calls for it.
    fn look(&mut self) -> io::Result<()> {
        let is_time = self.next_listing <= Instant::now();
        let live = match &self.scope {
            Scope::Once(_) if self.entries.is_empty() => return self.list(),
            Scope::Folder(..) | Scope::Follow(_) if is_time => return self.list(),
            Scope::Once(_) | Scope::Folder(..) => return Ok(()),
            Scope::Follow(live) => fs::metadata(live).ok().map(|found| FileStat::from(&found)),
        };
        let listed = self
            .entries
            .last()
            .filter(|entry| entry.role == FileRole::Live)
            .map(|entry| entry.stat);
        match (&self.open, live) {
            // Past its opening, the open file shows by itself whether it has been emptied.
            (Some((entry, tail)), Some(live))
                if live.inode == tail.stat().inode && tail.is_past_opening() =>
            {
                self.queue.push_back(entry.clone());
                Ok(())
            }
            _ if live != listed => self.list(),
            _ => Ok(()),
        }
    }

    fn list_again(&mut self) {
        self.queue.clear();
        self.entries.clear();
        self.next_listing = Instant::now();
        self.is_look_fresh = false;
    }

    /// Reads on in the open file, which is the first of the queue.
    fn read_on(&mut self) -> io::Result<Advance> {
        let (entry, tail) = self
            .open
            .as_mut()
            .expect("the first file of the queue is open");
        let state = tail.text.state;
        let is_rotation = entry.role != FileRole::Live && matches!(self.scope, Scope::Follow(_));
        if is_rotation && state != InputState::Flowing && !self.is_look_fresh {
            // What comes after a rotation may have been rotated in turn while it was read.
            self.is_look_fresh = true;
            return self.list().map(|()| Advance::More);
        }
        let refill = tail.refill().map_err(|cause| entry.blame(cause))?;
        let has_rest = !tail.text.pending().is_empty();
        let entry = ListedFile {
            stat: tail.stat(),
            ..entry.clone()
        };
        match refill {
            Refill::Rewritten => {
                self.close();
                self.list_again();
                return Ok(Advance::More);
            }
            Refill::Grew => {
                self.is_look_fresh = false;
                return Ok(Advance::More);
            }
            // The reader may have been waiting to learn that there is no more.
            _ if state == InputState::Flowing => return Ok(Advance::More),
            Refill::Unfinished if matches!(self.scope, Scope::Once(_)) => {
                return Err(io::Error::new(
                    ErrorKind::InvalidData,
                    "the gzip data stops short",
                ));
            }
            Refill::Unfinished => {
                if entry.role != FileRole::Live && self.has_settled(&entry) {
                    self.notices.stops_short(&entry.path);
                    self.open.iter_mut().for_each(|(_, tail)| tail.give_up());
                }
            }
            Refill::Nothing if has_rest && state == InputState::Paused => {
                let is_folder = matches!(self.scope, Scope::Folder(..));
                if self.is_closed(&entry) || (is_folder && self.has_settled(&entry)) {
                    self.finish_last_line(&entry)?;
                    return Ok(Advance::More);
                }
            }
            // What is left has no row in it, such as a comment.
            Refill::Nothing if has_rest => {
                tail.text.state = InputState::Ended;
                tail.text.skip_lines();
            }
            Refill::Nothing => {}
        }
        self.queue.pop_front();
        Ok(Advance::More)
    }

    /// Lets the open file's last line count although it has no end, or hands it to the file in which it goes on.
    fn finish_last_line(&mut self, entry: &ListedFile) -> io::Result<()> {
        let track = &self.tracks.present[&entry.name];
        let is_unread =
            |next: &&ListedFile| self.tracks.present[&next.name].cursor.boundary().lines == 0;
        let next = self
            .successor(entry)
            .filter(|_| track.is_cut)
            .filter(is_unread)
            .cloned();
        let goes_on_in = match next {
            // If the two start alike, with a header, the writer began anew. A file with a lead starts with half a line,
            // which another's may equal by chance.
            Some(next)
                if !track.first_line_prefix.is_empty() || !compare::start_alike(entry, &next)? =>
            {
                Some(next)
            }
            _ => None,
        };
        let (_, tail) = self.open.as_mut().expect("the file is open");
        match goes_on_in {
            Some(next) if !tail.text.pending().ends_with(b"\n") => {
                let own_lead = if tail.text.boundary().lines == 0 {
                    tail.text.first_line_prefix.clone()
                } else {
                    Vec::new()
                };
                let first_line_prefix = [&own_lead, tail.text.pending()].concat();
                tail.text.skip_pending();
                self.track_mut(&next).first_line_prefix = first_line_prefix;
            }
            _ => {
                tail.text.state = InputState::Ended;
                self.is_look_fresh = false;
            }
        }
        Ok(())
    }

    fn close(&mut self) {
        self.tracks.present.extend(
            self.open
                .take()
                .map(|(entry, tail)| (entry.name, tail.track())),
        );
    }

    fn current_tracks(&self) -> Tracks {
        let mut tracks = self.tracks.clone();
        tracks.present.extend(
            self.open
                .iter()
                .map(|(entry, tail)| (entry.name.clone(), tail.track())),
        );
        tracks
    }
}

impl FeedInput for FileInput {
    fn text(&mut self) -> Option<&mut LineBuffer> {
        self.open.as_mut().map(|(_, tail)| &mut tail.text)
    }

    fn advance(&mut self) -> io::Result<Advance> {
        self.next_file()
    }

    fn recover(&mut self) {
        self.close();
        self.list_again();
    }

    fn can_seek(&self) -> bool {
        true
    }

    fn place(&self) -> InputPosition {
        let mut tracks = self.current_tracks();
        if let Scope::Once(_) = self.scope {
            // Should the file be followed from here on, its rotations so far are not part of the stream.
            tracks.ignore_until = tracks
                .present
                .values()
                .map(|track| track.cursor.stat.modified)
                .max()
                .or(Some(END_OF_TIME));
        }
        InputPosition::Files(tracks)
    }

    fn seek(&mut self, place: InputPosition) {
        self.open = None;
        self.tracks = match (place, self.scope.live_name()) {
            (InputPosition::Files(tracks), _) => tracks,
            (InputPosition::File(Some(cursor)), Some(live)) => Tracks {
                present: [(live.into(), Track::at(cursor))].into(),
                gone: Vec::new(),
                ignore_until: Some(cursor.stat.modified),
            },
            (InputPosition::Folder(cursors), None) => {
                let present = cursors
                    .into_iter()
                    .map(|(name, cursor)| (name, Track::at(cursor)))
                    .collect();
                Tracks {
                    present,
                    ..Tracks::default()
                }
            }
            (InputPosition::Pipe | InputPosition::File(_) | InputPosition::Folder(_), _) => {
                self.start.clone()
            }
        };
        self.notices = Notices::default();
        self.list_again();
    }

    fn commit(&mut self) {
        let tracks = self.current_tracks();
        let is_needed = |held: &ListedFile| {
            let is_live = self
                .entries
                .last()
                .is_some_and(|live| live.stat.inode == held.stat.inode);
            let is_behind = |track: &Track| {
                track.cursor.stat.inode == held.stat.inode && track.progress != ReadState::Drained
            };
            let is_latest = self
                .held
                .last()
                .is_some_and(|latest| latest.name == held.name);
            is_live || is_latest || tracks.present.values().any(is_behind)
        };
        self.held = self
            .held
            .iter()
            .filter(|held| is_needed(held))
            .cloned()
            .collect();
    }

    fn passed_over(&self) -> usize {
        self.start
            .present
            .keys()
            .filter(|&name| Some(name.as_os_str()) != self.scope.live_name())
            .count()
    }
}
