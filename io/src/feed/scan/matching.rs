//! Gives each known track the file that holds its text now.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::ffi::{OsStr, OsString};
use std::io;

use super::Scanner;
use crate::feed::compare::{self, ContentMatch, MatchCache};
use crate::feed::listing::{FileRole, ListedFile, Scope};
use crate::feed::names;
use crate::feed::position::{FileStat, ReadState, Track};

/// A track that has yet to find its file.
#[derive(Clone, Copy)]
pub(super) struct UnmatchedTrack<'a> {
    /// The name under which it was last seen.
    pub(super) name: &'a OsStr,
    pub(super) track: &'a Track,
    /// Whether it was missing from the listing before this one too.
    pub(super) was_gone: bool,
}

impl UnmatchedTrack<'_> {
    pub(super) fn inode(&self) -> u64 {
        self.track.cursor.stat.inode
    }

    /// Whether `file` seems to be the very one that it was seen in. A file that was compressed
    /// since is another, even if it has been given the inode that the first one left.
    fn was_in(&self, file: &ListedFile) -> bool {
        let was_compressed = names::is_gz(&file.name) && !names::is_gz(self.name);
        file.stat.inode == self.inode() && !was_compressed
    }

    /// Whether a file is related closely enough for its content to decide if it matches as
    /// `wanted`.
    fn may_be_in(&self, file: &ListedFile, wanted: ContentMatch, scope: &Scope) -> bool {
        let before = self.track.cursor.stat;
        let is_same_file = self.was_in(file);
        let has_same_name = file.name == self.name;
        let is_rotation = match (scope, file.role) {
            (_, FileRole::Live | FileRole::Unrelated) => false,
            (Scope::Folder(..), _) => !has_same_name && names::are_related(self.name, &file.name),
            (Scope::Once(_) | Scope::Follow(_), _) => true,
        };
        if wanted == ContentMatch::Short {
            // Under its own name, a shorter text is one that was written anew, unless it is a copy
            // that is growing.
            let is_growing =
                is_same_file && file.role == FileRole::Member && file.stat.length > before.length;
            return !self.was_gone && (is_rotation || is_growing);
        }

        let is_untouched =
            file.stat.length == before.length && file.stat.modified == before.modified;
        let has_rows = self.track.has_rows();
        if self.was_gone {
            // Much later, a few lines in common are no proof that a file with the same name or
            // inode is the same.
            let is_proven = is_untouched
                || self.track.is_past_opening()
                || (has_same_name && is_same_file && has_rows);
            return is_rotation || ((has_same_name || is_same_file) && is_proven);
        }
        // Every new live file has the header of the old one, which may be the one with rows still
        // to read.
        let is_replacement = has_same_name && (file.role != FileRole::Live || has_rows);
        is_same_file || is_rotation || is_replacement || (has_same_name && is_untouched)
    }

    fn preference_for(&self, file: &ListedFile) -> Preference {
        // A header alone fits every file, so then an inode under another name may just have been
        // reused.
        let is_inode_telling = self.track.has_rows() || file.name == self.name;
        let is_length_telling = self.track.is_past_opening();
        Preference {
            is_own_file: is_inode_telling && self.was_in(file),
            length: if is_length_telling {
                file.stat.length
            } else {
                0
            },
        }
    }

    /// The track, now that its text has been `found` in `file`.
    fn moved_to(&self, file: &ListedFile, found: ContentMatch, scope: &Scope) -> Track {
        let mut track = self.track.clone();
        track.cursor.stat = file.stat;
        track.read_state = match (track.read_state, found) {
            (ReadState::Ignored, _) => ReadState::Ignored,
            (_, ContentMatch::Short) => ReadState::Drained,
            _ => ReadState::Behind,
        };
        let has_left_live_file =
            Some(self.name) == scope.live_name() && file.role != FileRole::Live;
        if has_left_live_file && !self.was_in(file) {
            track.is_cut = true;
        }
        track
    }
}

/// A track prefers its own file, and then the copy that has the most of its text.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Preference {
    is_own_file: bool,
    length: u64,
}

/// Tracks and files, part of the way to being paired.
pub(super) struct Matching<'a> {
    scanner: Scanner<'a>,
    /// Every file, in the order in which to read them.
    pub(super) files: Vec<ListedFile>,
    /// The tracks that have found their files, by the files' names.
    pub(super) present: BTreeMap<OsString, Track>,
    pub(super) unmatched: Vec<UnmatchedTrack<'a>>,
    /// The files that have no track.
    pub(super) free: Vec<ListedFile>,
}

impl<'a> Matching<'a> {
    /// Leaves each of the `known` tracks with its file, if that has not changed.
    pub(super) fn of_unchanged_files(
        scanner: Scanner<'a>,
        known: Vec<UnmatchedTrack<'a>>,
        files: Vec<ListedFile>,
    ) -> io::Result<Self> {
        let mut by_inode = HashMap::new();
        for (index, track) in known.iter().enumerate() {
            by_inode.insert(track.inode(), index);
        }
        let mut waiting: Vec<_> = known.into_iter().map(Some).collect();
        let mut present = BTreeMap::new();
        let mut free = Vec::new();
        for file in &files {
            if let Some(&index) = by_inode.get(&file.stat.inode)
                && let Some(known) = waiting[index]
                && scanner.is_unchanged(file, known.track)?
            {
                present.insert(file.name.clone(), known.track.clone());
                waiting[index] = None;
            } else {
                free.push(file.clone());
            }
        }

        // The furthest cursor chooses first, since it says the most if it fits. One that is only
        // past a header fits any file.
        let mut unmatched: Vec<_> = waiting.into_iter().flatten().collect();
        unmatched.sort_by_key(|UnmatchedTrack { track, .. }| {
            let opening = track.opening.map(|mark| mark.offset);
            Reverse((track.cursor.boundary().offset, opening))
        });
        Ok(Self {
            scanner,
            files,
            present,
            unmatched,
            free,
        })
    }

    /// Moves each track that it can to a free file whose content matches as `wanted`.
    pub(super) fn match_by_content(
        &mut self,
        wanted: ContentMatch,
        cache: &mut MatchCache,
    ) -> io::Result<()> {
        for unmatched in std::mem::take(&mut self.unmatched) {
            let Some(index) = self.best_free_file(unmatched, wanted, cache)? else {
                self.unmatched.push(unmatched);
                continue;
            };
            let file = self.free.remove(index);
            let track = unmatched.moved_to(&file, wanted, self.scanner.scope);
            self.present.insert(file.name, track);
        }
        Ok(())
    }

    fn best_free_file(
        &self,
        unmatched: UnmatchedTrack<'_>,
        wanted: ContentMatch,
        cache: &mut MatchCache,
    ) -> io::Result<Option<usize>> {
        let mut candidates: Vec<_> = self.free.iter().enumerate().collect();
        candidates.retain(|(_, file)| unmatched.may_be_in(file, wanted, self.scanner.scope));
        // The sort is stable, so among equals the oldest comes first.
        candidates.sort_by_key(|(_, file)| Reverse(unmatched.preference_for(file)));
        for (index, file) in candidates {
            if cache.content_match(file, unmatched.track)? == wanted {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }

    /// Leaves each track that it can with the file that it was last seen in, which is held open.
    pub(super) fn match_held_files(&mut self) -> io::Result<()> {
        for unmatched in std::mem::take(&mut self.unmatched) {
            let Some(file) = self.take_held_file(unmatched)? else {
                self.unmatched.push(unmatched);
                continue;
            };
            self.present
                .insert(file.name.clone(), unmatched.track.clone());
            self.insert_by_age(file);
        }
        Ok(())
    }

    /// The file that a track was last seen in, if it is held open and has the text. It is no longer
    /// free then.
    fn take_held_file(&mut self, unmatched: UnmatchedTrack<'_>) -> io::Result<Option<ListedFile>> {
        if unmatched.was_gone {
            return Ok(None);
        }
        let is_its_file = |file: &ListedFile| file.stat.inode == unmatched.inode();
        let Some(held) = self.scanner.held.iter().find(|held| is_its_file(held)) else {
            return Ok(None);
        };
        let was_empty = unmatched.track.landmark().is_none();

        if self.files.iter().any(is_its_file) {
            // An empty file has no content to be known by. But being held, it cannot have passed
            // its inode on.
            let is_renamed =
                |file: &ListedFile| file.role == FileRole::Unrelated && is_its_file(file);
            return match self.free.iter().position(is_renamed) {
                Some(index) if was_empty => Ok(Some(self.free.remove(index))),
                _ => Ok(None),
            };
        }

        let Some(handle) = held.open()? else {
            return Ok(None);
        };
        let file = ListedFile {
            stat: FileStat::from(&handle.metadata()?),
            ..held.clone()
        };
        let has_the_text = if was_empty {
            // An empty file that was filled, compressed and deleted is among the new ones.
            !self.free.iter().any(|new| new.role == FileRole::Member)
        } else {
            compare::content_match(&file, unmatched.track)? == ContentMatch::Whole
        };
        Ok(if has_the_text { Some(file) } else { None })
    }

    /// Puts a rotation among the others, unless it is there.
    fn insert_by_age(&mut self, file: ListedFile) {
        if self.files.iter().any(|other| other.name == file.name) {
            return;
        }
        let is_later = |other: &ListedFile| {
            other.role == FileRole::Live || other.stat.modified >= file.stat.modified
        };
        let index = self.files.iter().position(is_later);
        self.files.insert(index.unwrap_or(self.files.len()), file);
    }
}

impl Scanner<'_> {
    /// Whether a file that has the inode of `track` is known, without a search, to hold its text
    /// still.
    fn is_unchanged(&self, file: &ListedFile, track: &Track) -> io::Result<bool> {
        if let Some(open) = self.open
            && open.stat().inode == file.stat.inode
            && track.cursor.boundary().offset > 0
        {
            return open.is_intact();
        }
        Ok(track.cursor.stat == file.stat && track.read_state != ReadState::Unknown)
    }
}
