//! Works out which text each file of a listing holds, so that no text is missed and none is read twice.
//!
//! Rotation renames a text's file, copies it and empties the original, or compresses it, and may do so several times
//! between two looks. Names and inodes only suggest where a text went; its content decides. In turn:
//!
//! 1. A track stays with a file that has not changed.
//! 2. Any other track goes to a related file that holds its text up to the cursor,
//! 3. or else to one that holds a shorter copy,
//! 4. or else to its old file, if that is still held open.
//! 5. A file that is left over is set aside if it is a copy of another, and otherwise holds a new text.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::ffi::{OsStr, OsString};
use std::io;

use super::compare::{self, ContentMatch};
use super::duplicates::{Duplicate, DuplicateFinder};
use super::listing::{FileList, FileRole, ListedFile, PassedOver, Scope};
use super::names;
use super::position::{FileStat, ReadState, Track, Tracks};
use super::tail::Tail;

/// How many tracks of missing files are remembered, unless more went missing at once.
const GONE_KEPT: usize = 256;
/// How often a census is taken again, at most, while files keep moving under it.
const MOST_RECOUNTS: usize = 4;

/// What a listing holds.
pub(super) struct Scan {
    /// The files that have tracks, in the order in which to read them.
    pub(super) entries: Vec<ListedFile>,
    pub(super) tracks: Tracks,
    pub(super) duplicates: HashMap<OsString, Duplicate>,
    /// The names under which texts were last seen that are now nowhere, and may have had more to read.
    pub(super) lost: Vec<OsString>,
    pub(super) passed_over: Vec<PassedOver>,
    /// Whether no track had to move, and none is new.
    is_routine: bool,
}

/// What was known before the listing.
pub(super) struct Scanner<'a> {
    pub(super) scope: &'a Scope,
    pub(super) tracks: &'a Tracks,
    pub(super) duplicates: &'a HashMap<OsString, Duplicate>,
    /// The open file, which can vouch for its own text more cheaply than a search for the cursor can.
    pub(super) open: Option<&'a Tail>,
    /// Files that were once the live one, and are held open.
    pub(super) held: &'a [ListedFile],
}

/// A track that has yet to find its file.
#[derive(Clone, Copy)]
struct Orphan<'a> {
    name: &'a OsStr,
    track: &'a Track,
    /// Whether it was missing from the listing before this one too.
    was_gone: bool,
}

impl Orphan<'_> {
    fn inode(&self) -> u64 {
        self.track.cursor.stat.inode
    }

    /// Whether `entry` seems to be the very file that it was seen in. A file that was compressed since is another, even
    /// if it has been given the inode that the first one left.
    fn was_in(&self, entry: &ListedFile) -> bool {
        let was_compressed =
            names::without_gz(&entry.name).is_some() && names::without_gz(self.name).is_none();
        entry.stat.inode == self.inode() && !was_compressed
    }
}

impl Scan {
    /// Whether a later census has each of these files at the same place in the same text.
    fn is_confirmed_by(&self, later: &Self) -> bool {
        let place = |track: &Track| (track.cursor.mark(), track.cursor.stat.inode);
        let agrees = |(name, track): (&OsString, &Track)| {
            later.tracks.present.get(name).map(place) == Some(place(track))
        };
        self.lost == later.lost && self.tracks.present.iter().all(agrees)
    }
}

impl Scanner<'_> {
    /// A listing is no snapshot: a file may be emptied or removed between two of the looks at it, and its copy then
    /// passes for a new text. So any change stands only once the next census finds the same.
    pub(super) fn take_census(&self) -> io::Result<Scan> {
        let mut census = self.count()?;
        for _ in 0..MOST_RECOUNTS {
            if census.is_routine {
                break;
            }
            let later = self.count()?;
            if census.is_confirmed_by(&later) {
                break;
            }
            census = later;
        }
        Ok(census)
    }

    fn count(&self) -> io::Result<Scan> {
        let gone = self.tracks.gone.iter().map(|(name, track)| Orphan {
            name,
            track,
            was_gone: true,
        });
        let listed = self.tracks.present.iter().map(|(name, track)| Orphan {
            name,
            track,
            was_gone: false,
        });
        let orphans: Vec<Orphan> = gone.chain(listed).collect();
        let by_inode: HashMap<u64, usize> = orphans
            .iter()
            .enumerate()
            .map(|(at, orphan)| (orphan.inode(), at))
            .collect();
        let FileList {
            mut entries,
            mut passed_over,
        } = self.scope.list(|inode| by_inode.contains_key(&inode))?;

        let mut present = BTreeMap::new();
        let mut orphans: Vec<Option<Orphan>> = orphans.into_iter().map(Some).collect();
        let mut free = Vec::new();
        for entry in &entries {
            match by_inode
                .get(&entry.stat.inode)
                .and_then(|&at| Some((at, orphans[at]?)))
            {
                Some((at, orphan)) if self.is_unchanged(entry, orphan.track)? => {
                    present.insert(entry.name.clone(), orphan.track.clone());
                    orphans[at] = None;
                }
                _ => free.push(entry.clone()),
            }
        }
        let mut orphans: Vec<Orphan> = orphans.into_iter().flatten().collect();
        let is_routine = free.is_empty() && orphans.iter().all(|orphan| orphan.was_gone);

        // The further a cursor is, the more it says if it fits. One that is only past a header fits any file.
        orphans.sort_by_key(|orphan| {
            Reverse((
                orphan.track.cursor.boundary().offset,
                orphan.track.opening.map(|mark| mark.offset),
            ))
        });
        for wanted in [ContentMatch::Whole, ContentMatch::Short] {
            let mut unplaced = Vec::new();
            for orphan in orphans {
                match self
                    .best_file(orphan, &free, wanted)?
                    .map(|at| free.remove(at))
                {
                    Some(entry) => {
                        _ = present.insert(entry.name.clone(), self.moved(orphan, &entry, wanted))
                    }
                    None => unplaced.push(orphan),
                }
            }
            orphans = unplaced;
        }

        let mut missing = Vec::new();
        for orphan in orphans {
            match self.held_file(orphan, &mut free, &entries)? {
                Some(entry) => {
                    present.insert(entry.name.clone(), orphan.track.clone());
                    insert_in_order(&mut entries, entry);
                }
                None => missing.push(orphan),
            }
        }

        free.retain(|entry| entry.role != FileRole::Unrelated);
        let duplicates = DuplicateFinder {
            known: self,
            entries: &entries,
            present: &present,
        }
        .among(&free)?;
        for entry in free
            .iter()
            .filter(|entry| !duplicates.contains_key(&entry.name))
        {
            present.insert(entry.name.clone(), self.new_track(entry)?);
        }
        entries.retain(|entry| present.contains_key(&entry.name));
        passed_over.retain(|other| entries.iter().all(|entry| entry.path != *other.path()));

        let is_loss = |orphan: &&Orphan| self.is_loss(orphan, &free);
        let lost = missing
            .iter()
            .filter(is_loss)
            .map(|orphan| orphan.name.into())
            .collect();
        let tracks = Tracks {
            present,
            gone: remembered(missing),
            ignore_until: None,
        };
        Ok(Scan {
            entries,
            tracks,
            duplicates,
            lost,
            passed_over,
            is_routine,
        })
    }

    /// Whether a file that has the inode of `track` is known, without a search, to hold its text still.
    fn is_unchanged(&self, entry: &ListedFile, track: &Track) -> io::Result<bool> {
        match self
            .open
            .filter(|open| open.stat().inode == entry.stat.inode)
        {
            Some(open) if track.cursor.boundary().offset > 0 => open.is_intact(),
            _ => Ok(track.cursor.stat == entry.stat && track.progress != ReadState::Unknown),
        }
    }

    /// Which of the `free` files an orphan goes to, among those that fit it as `wanted`.
    fn best_file(
        &self,
        orphan: Orphan,
        free: &[ListedFile],
        wanted: ContentMatch,
    ) -> io::Result<Option<usize>> {
        let mut candidates: Vec<usize> = (0..free.len())
            .filter(|&at| self.may_hold(&free[at], orphan, wanted))
            .collect();
        // Its own file comes first, then the copy that has the most of the text, and then the oldest. A header alone fits
        // every file, so then an inode under another name may just have been reused.
        candidates.sort_by_key(|&at| {
            let entry = &free[at];
            let is_own =
                orphan.was_in(entry) && (orphan.track.has_rows() || entry.name == orphan.name);
            Reverse((
                is_own,
                if orphan.track.is_past_opening() {
                    entry.stat.length
                } else {
                    0
                },
            ))
        });
        for at in candidates {
            if compare::fit(&free[at], orphan.track)? == wanted {
                return Ok(Some(at));
            }
        }
        Ok(None)
    }

    /// Whether a file is related closely enough to an orphan for its content to decide.
    fn may_hold(&self, entry: &ListedFile, orphan: Orphan, wanted: ContentMatch) -> bool {
        let before = orphan.track.cursor.stat;
        let is_same_file = orphan.was_in(entry);
        let is_namesake = entry.name == orphan.name;
        let is_untouched =
            (entry.stat.length, entry.stat.modified) == (before.length, before.modified);
        let has_rows = orphan.track.has_rows();
        let is_relative = match (self.scope, entry.role) {
            (_, FileRole::Live | FileRole::Unrelated) => false,
            (Scope::Folder(..), _) => !is_namesake && names::are_related(orphan.name, &entry.name),
            (Scope::Once(_) | Scope::Follow(_), _) => true,
        };
        if wanted == ContentMatch::Short {
            // Under its own name, a shorter text is one that was written anew, unless it is a copy that is growing.
            let is_growing =
                is_same_file && entry.role == FileRole::Member && entry.stat.length > before.length;
            return !orphan.was_gone && (is_relative || is_growing);
        }
        if orphan.was_gone {
            // Much later, a few lines in common are no proof that a file with the same name or inode is the same.
            let is_proven = is_untouched
                || orphan.track.is_past_opening()
                || (is_namesake && is_same_file && has_rows);
            return is_relative || ((is_namesake || is_same_file) && is_proven);
        }
        // Every new live file has the header of the old one, which may be the one with rows still to read.
        let is_replacement = is_namesake && (entry.role != FileRole::Live || has_rows);
        is_same_file || is_relative || is_replacement || (is_namesake && is_untouched)
    }

    /// An orphan's track, now that its text is in `entry`.
    fn moved(&self, orphan: Orphan, entry: &ListedFile, fit: ContentMatch) -> Track {
        let mut track = orphan.track.clone();
        track.cursor.stat = entry.stat;
        track.progress = match (track.progress, fit) {
            (ReadState::Ignored, _) => ReadState::Ignored,
            (_, ContentMatch::Short) => ReadState::Drained,
            _ => ReadState::Behind,
        };
        let has_left_live_file =
            Some(orphan.name) == self.scope.live_name() && entry.role != FileRole::Live;
        track.is_cut |= has_left_live_file && !orphan.was_in(entry);
        track
    }

    /// The file that an orphan was last seen in, if it is held open and has the text. It is no longer `free` then.
    fn held_file(
        &self,
        orphan: Orphan,
        free: &mut Vec<ListedFile>,
        listed: &[ListedFile],
    ) -> io::Result<Option<ListedFile>> {
        let is_its_file = |entry: &ListedFile| entry.stat.inode == orphan.inode();
        let Some(held) = self
            .held
            .iter()
            .find(|held| is_its_file(held) && !orphan.was_gone)
        else {
            return Ok(None);
        };
        // An empty file has no content to be known by. But being held, it cannot have passed its inode on.
        let was_empty = orphan.track.landmark().is_none();
        if listed.iter().any(is_its_file) {
            let stranger = free.iter().position(|entry| {
                was_empty && entry.role == FileRole::Unrelated && is_its_file(entry)
            });
            return Ok(stranger.map(|at| free.remove(at)));
        }
        let Some(file) = held.open()? else {
            return Ok(None);
        };
        let entry = ListedFile {
            stat: FileStat::from(&file.metadata()?),
            ..held.clone()
        };
        // An empty file that was filled, compressed and deleted is among the new ones.
        let is_compressed = was_empty && free.iter().any(|other| other.role == FileRole::Member);
        Ok((!is_compressed
            && (was_empty || compare::fit(&entry, orphan.track)? == ContentMatch::Whole))
            .then_some(entry))
    }

    /// Whether a file is a rotation from before the stream began.
    pub(super) fn is_old(&self, entry: &ListedFile) -> bool {
        let is_before = |ignore_until| entry.stat.modified <= ignore_until;
        matches!(self.scope, Scope::Follow(_))
            && entry.role != FileRole::Live
            && self.tracks.ignore_until.is_some_and(is_before)
    }

    fn new_track(&self, entry: &ListedFile) -> io::Result<Track> {
        match self.scope {
            _ if self.is_old(entry) => Ok(compare::passed_over(entry)),
            // A rotation that came and went unseen may have been made in either way.
            Scope::Follow(_) => Ok(Track {
                is_cut: entry.role != FileRole::Live,
                ..compare::pinned(entry)?
            }),
            Scope::Once(_) | Scope::Folder(..) => Ok(Track::unread(entry.stat)),
        }
    }

    /// Whether rows may have gone with a text that is nowhere to be found. The `new` files are read from their starts.
    fn is_loss(&self, orphan: &Orphan, new: &[ListedFile]) -> bool {
        let Track {
            cursor, progress, ..
        } = orphan.track;
        if orphan.was_gone {
            return false;
        }
        if orphan.track.landmark().is_none() {
            // None of it was read, so it is safe in any new file that it may have become.
            let is_found = |entry: &ListedFile| {
                entry.stat.inode == orphan.inode() || names::are_related(orphan.name, &entry.name)
            };
            return *progress != ReadState::Ignored
                && cursor.stat.length > 0
                && !new.iter().any(is_found);
        }
        let had_more = match progress {
            ReadState::Behind => true,
            ReadState::Unknown => cursor.stat.length > cursor.boundary().offset,
            ReadState::Drained | ReadState::Ignored => false,
        };
        // The live file may have been written to since it was last seen.
        had_more || self.scope.live_name() == Some(orphan.name)
    }
}

/// Puts a rotation among the others by its age, unless it is there.
fn insert_in_order(entries: &mut Vec<ListedFile>, entry: ListedFile) {
    if entries.iter().all(|other| other.name != entry.name) {
        let is_later = |other: &ListedFile| {
            other.role == FileRole::Live || other.stat.modified >= entry.stat.modified
        };
        entries.insert(
            entries.iter().position(is_later).unwrap_or(entries.len()),
            entry,
        );
    }
}

/// The missing tracks that are worth keeping, oldest first.
fn remembered(mut missing: Vec<Orphan>) -> Vec<(OsString, Track)> {
    missing.retain(|orphan| {
        orphan.track.landmark().is_some() || orphan.track.progress == ReadState::Ignored
    });
    missing.sort_by_key(|orphan| (!orphan.was_gone, orphan.track.cursor.stat.modified));
    let newly_missing = missing.iter().filter(|orphan| !orphan.was_gone).count();
    let surplus = if newly_missing == 0 {
        0
    } else {
        missing.len().saturating_sub(GONE_KEPT.max(newly_missing))
    };
    missing
        .into_iter()
        .skip(surplus)
        .map(|orphan| (orphan.name.into(), orphan.track.clone()))
        .collect()
}
