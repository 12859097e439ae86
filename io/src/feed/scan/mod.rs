//! Works out which text each file of a listing holds, so that no text is missed and none is read
//! twice.
//!
//! Rotation renames a text's file, copies it and empties the original, or compresses it, and may do
//! so several times between two listings. Names and inodes only suggest where a text went; its
//! content decides. In turn:
//!
//! 1. A track stays with a file that has not changed.
//! 2. Any other track goes to a related file that holds its text up to the cursor,
//! 3. or else to one that holds a shorter copy,
//! 4. or else to its old file, if that is still held open.
//! 5. A file that is left over is set aside if it is a copy of another, and otherwise holds a new
//!    text.
//!
//! [`matching`] takes steps 1 to 4, [`duplicates`] finds the copies, and [`missing`] deals with the
//! tracks that found no file.

mod duplicates;
mod matching;
mod missing;

use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::io;

use super::compare::{self, ContentMatch, MatchCache};
use super::listing::{FileRole, ListedFile, Scope, Skipped};
use super::position::{Track, Tracks};
use super::tail::Tail;
pub(super) use duplicates::Duplicate;
use duplicates::DuplicateFinder;
use matching::{Matching, UnmatchedTrack};

/// How often a scan is repeated, at most, while files keep moving under it.
const MAX_RESCANS: usize = 4;

/// What a listing holds.
pub(super) struct Scan {
    /// The files that have tracks, in the order in which to read them.
    pub(super) files: Vec<ListedFile>,
    pub(super) tracks: Tracks,
    pub(super) duplicates: HashMap<OsString, Duplicate>,
    /// The names under which texts were last seen that are now nowhere, and may have had more to
    /// read.
    pub(super) lost: Vec<OsString>,
    pub(super) skipped: Vec<Skipped>,
    /// Whether no track had to move, and no track or duplicate is new.
    is_routine: bool,
}

/// What was known before the listing.
#[derive(Clone, Copy)]
pub(super) struct Scanner<'a> {
    pub(super) scope: &'a Scope,
    pub(super) tracks: &'a Tracks,
    pub(super) duplicates: &'a HashMap<OsString, Duplicate>,
    /// The open file, which can vouch for its own text more cheaply than a search for the cursor
    /// can.
    pub(super) open: Option<&'a Tail>,
    /// Files that were once the live one, and are held open.
    pub(super) held: &'a [ListedFile],
}

impl Scan {
    /// Whether a later scan has each of these files at the same place in the same text.
    fn is_confirmed_by(&self, later: &Self) -> bool {
        let is_confirmed = |(name, track): (&OsString, &Track)| {
            let Some(later) = later.tracks.present.get(name) else {
                return false;
            };
            later.cursor.mark() == track.cursor.mark()
                && later.cursor.stat.inode == track.cursor.stat.inode
        };
        self.lost == later.lost && self.tracks.present.iter().all(is_confirmed)
    }
}

impl<'a> Scanner<'a> {
    /// A listing is no snapshot: a file may be emptied or removed between two of the looks at it,
    /// and its copy then passes for a new text. So any change stands only once the next scan finds
    /// the same.
    pub(super) fn scan(&self) -> io::Result<Scan> {
        let mut cache = MatchCache::default();
        let mut scan = self.scan_once(&mut cache)?;
        for _ in 0..MAX_RESCANS {
            if scan.is_routine {
                break;
            }
            let later = self.scan_once(&mut cache)?;
            if scan.is_confirmed_by(&later) {
                break;
            }
            scan = later;
        }
        Ok(scan)
    }

    fn scan_once(&self, cache: &mut MatchCache) -> io::Result<Scan> {
        let known = self.known_tracks();
        let known_inodes: HashSet<u64> = known.iter().map(UnmatchedTrack::inode).collect();
        let listing = self.scope.list(|inode| known_inodes.contains(&inode))?;

        let mut matching = Matching::of_unchanged_files(*self, known, listing.files)?;
        let must_move_a_track = matching.unmatched.iter().any(|track| !track.was_gone);
        let untracked_files = matching.free.len();
        matching.match_by_content(ContentMatch::Whole, cache)?;
        matching.match_by_content(ContentMatch::Short, cache)?;
        matching.match_held_files()?;
        let Matching {
            mut files,
            mut present,
            mut free,
            unmatched,
            ..
        } = matching;

        free.retain(|file| file.role != FileRole::Unrelated);
        let duplicates = DuplicateFinder::new(*self, &files, &present).among(&free)?;
        for file in &free {
            if !duplicates.contains_key(&file.name) {
                present.insert(file.name.clone(), self.new_track(file)?);
            }
        }
        files.retain(|file| present.contains_key(&file.name));
        let mut skipped = listing.skipped;
        skipped.retain(|skipped| files.iter().all(|file| file.path != skipped.path()));

        let standing_duplicates = duplicates
            .values()
            .filter(|duplicate| self.earlier_duplicate(&duplicate.copy).is_some());
        let is_routine = !must_move_a_track && standing_duplicates.count() == untracked_files;
        let lost = missing::lost_names(&unmatched, &free, self.scope);
        let tracks = Tracks {
            present,
            gone: missing::worth_keeping(unmatched),
            ignore_until: None,
        };
        Ok(Scan {
            files,
            tracks,
            duplicates,
            lost,
            skipped,
            is_routine,
        })
    }

    /// Those that had gone missing come first, so that where an inode was reused the later track
    /// wins.
    fn known_tracks(&self) -> Vec<UnmatchedTrack<'a>> {
        let mut known = Vec::new();
        for gone in &self.tracks.gone {
            known.push(UnmatchedTrack {
                name: &gone.name,
                track: &gone.track,
                was_gone: true,
            });
        }
        for (name, track) in &self.tracks.present {
            known.push(UnmatchedTrack {
                name,
                track,
                was_gone: false,
            });
        }
        known
    }

    /// What the listing before found a file to be a copy of, unless the file has changed since.
    fn earlier_duplicate(&self, file: &ListedFile) -> Option<&'a Duplicate> {
        let earlier = self.duplicates.get(&file.name);
        earlier.filter(|earlier| earlier.copy.stat == file.stat)
    }

    /// Whether a file is a rotation from before the stream began.
    fn is_old(&self, file: &ListedFile) -> bool {
        let is_rotation = matches!(self.scope, Scope::Follow(_)) && file.role != FileRole::Live;
        is_rotation
            && self
                .tracks
                .ignore_until
                .is_some_and(|until| file.stat.modified <= until)
    }

    fn new_track(&self, file: &ListedFile) -> io::Result<Track> {
        if self.is_old(file) {
            return Ok(compare::track_at_end(file));
        }
        match self.scope {
            Scope::Follow(_) => {
                let mut track = compare::track_at_start(file)?;
                // A rotation that came and went unseen may have been made in either way.
                track.is_cut = file.role != FileRole::Live;
                Ok(track)
            }
            Scope::Once(_) | Scope::Folder(..) => Ok(Track::unread(file.stat)),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;
    use crate::feed::Subfolders;

    #[test]
    fn a_standing_duplicate_calls_for_no_second_scan() {
        let folder = tempfile::TempDir::new().unwrap();
        let scope = Scope::Folder(folder.path().into(), Subfolders::default());
        let mut tracks = Tracks::default();
        let mut duplicates = HashMap::new();
        let mut is_routine = || {
            let scanner = Scanner {
                scope: &scope,
                tracks: &tracks,
                duplicates: &duplicates,
                open: None,
                held: &[],
            };
            let scan = scanner.scan_once(&mut MatchCache::default()).unwrap();
            tracks = scan.tracks;
            duplicates = scan.duplicates;
            scan.is_routine
        };
        let write = |name, text| fs::write(folder.path().join(name), text).unwrap();

        write("rows.csv", "id,x\na,1\nb,1\n");
        write("rows.csv.1", "id,x\na,1\n");
        assert!(!is_routine());
        assert!(is_routine());
        write("rows.csv.1", "id,x\na,1\nb,1\n");
        assert!(!is_routine());
        assert!(is_routine());
        write("other.csv", "id,x\nc,1\n");
        assert!(!is_routine());
        assert_eq!(duplicates.len(), 1);
    }
}
