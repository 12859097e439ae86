//! Reads the files of a source one after another, going back to any that has grown.
//!
//! Two things take turns. [`queue`] lists the files and queues those that have something new, and
//! [`reading`] works through that queue with one file open at a time.
//!
//! The trap is that any amount of time may pass between two calls, and files are rotated meanwhile.
//! So a listing is trusted only until the caller next gets a turn, and a file is checked against
//! its track whenever it is opened.

mod held;
mod idle;
mod notices;
mod queue;
mod reading;

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::ffi::OsString;
use std::io;
use std::time::Instant;

use super::input::{FeedInput, InputEvent, Timing};
use super::listing::{ListedFile, Scope};
use super::position::{FileTime, InputPosition, Track, Tracks};
use super::scan::Duplicate;
use super::tail::Tail;
use crate::data::LineBuffer;
use held::HeldFiles;
use idle::IdleTimers;
use notices::Notices;

pub(super) struct FileInput {
    scope: Scope,
    timing: Timing,
    /// The files as they stood when the source was opened.
    start: Tracks,
    /// The open file's track here is out of date: see [`FileInput::current_tracks`].
    tracks: Tracks,
    /// The files of the latest listing, in the order in which to read them.
    listed: Vec<ListedFile>,
    /// Those of them that are yet to be read.
    queue: VecDeque<ListedFile>,
    next_listing: Instant,
    open: Option<OpenFile>,
    held: HeldFiles,
    duplicates: HashMap<OsString, Duplicate>,
    idle: IdleTimers,
    notices: Notices,
    /// Whether the files have been checked for changes since the caller last had a turn, be it with
    /// a row or with word that there is none.
    has_just_checked: bool,
}

struct OpenFile {
    file: ListedFile,
    tail: Tail,
}

impl FileInput {
    /// Takes note of a followed file at once, so that it is found again if it is rotated before it
    /// is read.
    pub(super) fn open(scope: Scope, timing: Timing) -> io::Result<Self> {
        let mut input = Self {
            scope,
            timing,
            start: Tracks::default(),
            tracks: Tracks::default(),
            listed: Vec::new(),
            queue: VecDeque::new(),
            next_listing: Instant::now(),
            open: None,
            held: HeldFiles::default(),
            duplicates: HashMap::new(),
            idle: IdleTimers::new(timing.last_line),
            notices: Notices::default(),
            has_just_checked: false,
        };
        if let Scope::Follow(_) = input.scope {
            // Whatever rotations there are by now are from before the stream.
            input.tracks.ignore_until = Some(FileTime::MAX);
            input.list()?;
            input.start = input.tracks.clone();
            input.seek(InputPosition::default());
        }
        Ok(input)
    }

    fn close(&mut self) {
        if let Some(open) = self.open.take() {
            self.tracks
                .present
                .insert(open.file.name, open.tail.track());
        }
    }

    /// The tracks, with that of the open file brought up to date.
    fn current_tracks(&self) -> Tracks {
        let mut tracks = self.tracks.clone();
        if let Some(open) = &self.open {
            tracks
                .present
                .insert(open.file.name.clone(), open.tail.track());
        }
        tracks
    }

    fn track(&self, file: &ListedFile) -> &Track {
        &self.tracks.present[&file.name]
    }

    fn track_mut(&mut self, file: &ListedFile) -> &mut Track {
        self.tracks
            .present
            .get_mut(&file.name)
            .expect("every listed file has a track")
    }

    /// The tracks that a stored position stands for, unless it is of another kind of source.
    fn tracks_at(&self, position: InputPosition) -> Option<Tracks> {
        match (position, self.scope.live_name()) {
            (InputPosition::Files(tracks), _) => Some(tracks),
            (InputPosition::File(Some(cursor)), Some(live_name)) => Some(Tracks {
                present: BTreeMap::from([(live_name.into(), Track::at(cursor))]),
                gone: Vec::new(),
                ignore_until: Some(cursor.stat.modified),
            }),
            (InputPosition::Folder(cursors), None) => {
                let mut tracks = Tracks::default();
                for (name, cursor) in cursors {
                    tracks.present.insert(name, Track::at(cursor));
                }
                Some(tracks)
            }
            (InputPosition::Pipe | InputPosition::File(_) | InputPosition::Folder(_), _) => None,
        }
    }
}

impl FeedInput for FileInput {
    fn text(&mut self) -> Option<&mut LineBuffer> {
        Some(&mut self.open.as_mut()?.tail.text)
    }

    fn advance(&mut self) -> io::Result<InputEvent> {
        self.work_through_queue()
    }

    fn recover(&mut self) {
        self.close();
        self.discard_listing();
    }

    fn can_seek(&self) -> bool {
        true
    }

    fn position(&self) -> InputPosition {
        let mut tracks = self.current_tracks();
        if let Scope::Once(_) = self.scope {
            // Should the file be followed from here on, its rotations so far are not part of the
            // stream.
            let times = tracks
                .present
                .values()
                .map(|track| track.cursor.stat.modified);
            tracks.ignore_until = Some(times.max().unwrap_or(FileTime::MAX));
        }
        InputPosition::Files(tracks)
    }

    fn seek(&mut self, position: InputPosition) {
        self.open = None;
        self.tracks = self
            .tracks_at(position)
            .unwrap_or_else(|| self.start.clone());
        self.notices = Notices::default();
        self.discard_listing();
    }

    fn commit(&mut self) {
        let tracks = self.current_tracks();
        self.held.release_finished(&tracks, self.listed.last());
    }

    fn passed_over(&self) -> usize {
        let names = self.start.present.keys();
        names
            .filter(|name| Some(name.as_os_str()) != self.scope.live_name())
            .count()
    }
}
