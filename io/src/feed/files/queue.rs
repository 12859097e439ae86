//! Keeps the queue of files to read up to date.

use std::fs;
use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use super::{FileInput, OpenFile};
use crate::feed::listing::{FileRole, ListedFile, Scope};
use crate::feed::position::FileStat;
use crate::feed::scan::{Scan, Scanner};

/// The next listing comes this many times a listing's duration later. So however many files there
/// are, listing them takes a hundredth of the time, up to the bound below.
const LISTING_SPACING: u32 = 100;
const MAX_LISTING_INTERVAL: Duration = Duration::from_secs(60);

impl FileInput {
    /// Queues whatever is new, listing the files only if it is time or the live file calls for it.
    pub(super) fn check_for_changes(&mut self) -> io::Result<()> {
        let is_time = self.next_listing <= Instant::now();
        match &self.scope {
            Scope::Once(_) if self.listed.is_empty() => self.list(),
            Scope::Folder(..) | Scope::Follow(_) if is_time => self.list(),
            Scope::Once(_) | Scope::Folder(..) => Ok(()),
            Scope::Follow(path) => self.check_live_file(stat_of(path)),
        }
    }

    /// `now` is what the live file's path leads to, if anything.
    fn check_live_file(&mut self, now: Option<FileStat>) -> io::Result<()> {
        // Past its opening, the open file shows by itself whether it has been emptied.
        if let Some(open) = &self.open
            && let Some(now) = now
            && now.inode == open.tail.stat().inode
            && open.tail.is_past_opening()
        {
            self.queue.push_back(open.file.clone());
            return Ok(());
        }
        let listed = live_file(&self.listed).map(|file| file.stat);
        if now != listed {
            self.list()?;
        }
        Ok(())
    }

    /// Makes the next check list the files.
    pub(super) fn discard_listing(&mut self) {
        self.queue.clear();
        self.listed.clear();
        self.next_listing = Instant::now();
        self.has_just_checked = false;
    }

    /// Finds out what each file holds, and queues those that have something new.
    pub(super) fn list(&mut self) -> io::Result<()> {
        let started = Instant::now();
        self.tracks = self.current_tracks();
        let scanner = Scanner {
            scope: &self.scope,
            tracks: &self.tracks,
            duplicates: &self.duplicates,
            open: self.open.as_ref().map(|open| &open.tail),
            held: self.held.as_slice(),
        };
        let scan = scanner.scan()?;
        if let Scope::Follow(_) = self.scope
            && let Some(live) = live_file(&scan.files)
        {
            self.held.hold(live)?;
        }
        self.give_notice_of(&scan);
        self.listed = scan.files;
        self.tracks = scan.tracks;
        self.duplicates = scan.duplicates;

        self.find_open_file_again();
        let due = self.listed.iter().filter(|file| self.is_due(file));
        self.queue = due.cloned().collect();

        let interval = self.timing.listing.max(started.elapsed() * LISTING_SPACING);
        self.next_listing = started + interval.min(MAX_LISTING_INTERVAL);
        Ok(())
    }

    /// The open file stays open if its text is still in it, under whatever name.
    fn find_open_file_again(&mut self) {
        let Some(OpenFile { tail, .. }) = self.open.take() else {
            return;
        };
        let inode = tail.stat().inode;
        if let Some(file) = self.listed.iter().find(|file| file.stat.inode == inode)
            && *self.track(file) == tail.track()
        {
            let file = file.clone();
            self.open = Some(OpenFile { file, tail });
        }
    }

    fn give_notice_of(&mut self, scan: &Scan) {
        for name in &scan.lost {
            self.notices.lost(name);
        }
        for skipped in &scan.skipped {
            self.notices.skipped(skipped);
        }
        self.idle.retain(|name| {
            scan.tracks.present.contains_key(name) || scan.duplicates.contains_key(name)
        });
        for duplicate in scan.duplicates.values() {
            // A copy that is only on its way to replace the original is not worth a word.
            if self.idle.has_settled(&duplicate.copy) && duplicate.copy.stat.length > 0 {
                self.notices.duplicate(duplicate);
            }
        }
    }

    fn is_due(&self, file: &ListedFile) -> bool {
        // An empty live file waits for the next listing, which will first see what its writer left
        // in the old one.
        let has_more = file.stat.length > 0 && self.track(file).is_behind(file.stat);
        let awaits_its_end = self.idle.is_settling(file) && !self.is_complete(file);
        has_more && !awaits_its_end
    }

    /// Whether it is certain that a file will get no more lines.
    pub(super) fn is_complete(&self, file: &ListedFile) -> bool {
        match self.scope {
            Scope::Once(_) => true,
            // A writer may go on with a renamed file until it has begun another.
            Scope::Follow(_) => self.successor(file).is_some(),
            Scope::Folder(..) => false,
        }
    }

    /// The next file after this one that has anything in it.
    pub(super) fn successor(&self, file: &ListedFile) -> Option<&ListedFile> {
        let index = self
            .listed
            .iter()
            .position(|other| other.name == file.name)?;
        self.listed[index + 1..]
            .iter()
            .find(|later| later.stat.length > 0)
    }
}

/// The live file is listed last, if it exists.
fn live_file(listed: &[ListedFile]) -> Option<&ListedFile> {
    listed.last().filter(|file| file.role == FileRole::Live)
}

fn stat_of(path: &Path) -> Option<FileStat> {
    let metadata = fs::metadata(path).ok()?;
    Some(FileStat::from(&metadata))
}
