//! Files that hold a text which another file holds too, as while it is being copied or compressed.
//!
//! Such a file has no track and is not read. When the original goes, the original's track finds the copy.

use std::collections::{BTreeMap, HashMap};
use std::ffi::{OsStr, OsString};
use std::io;

use super::listing::{FileRole, ListedFile, Scope};
use super::position::Track;
use super::scan::Scanner;
use super::{compare, names};

/// A file that is set aside, and the one that it is a copy of.
#[derive(Clone)]
pub(super) struct Duplicate {
    pub(super) copy: ListedFile,
    pub(super) original: ListedFile,
}

/// A listing in which the known texts have found their files.
pub(super) struct DuplicateFinder<'a> {
    pub(super) known: &'a Scanner<'a>,
    pub(super) entries: &'a [ListedFile],
    pub(super) present: &'a BTreeMap<OsString, Track>,
}

impl<'a> DuplicateFinder<'a> {
    /// Those of the `free` files, which have no track, that are copies.
    pub(super) fn among(&self, free: &[ListedFile]) -> io::Result<HashMap<OsString, Duplicate>> {
        let by_name: HashMap<&OsStr, &ListedFile> = self
            .entries
            .iter()
            .map(|entry| (&*entry.name, entry))
            .collect();
        let mut duplicates = HashMap::new();
        for copy in free.iter().filter(|entry| entry.role == FileRole::Member) {
            let found = self.original_of(copy, &by_name);
            // An archive that cannot be read is no reason to stop.
            let original = if self.known.is_old(copy) {
                found.unwrap_or(None)
            } else {
                found?
            };
            if let Some(original) = original {
                duplicates.insert(
                    copy.name.clone(),
                    Duplicate {
                        copy: copy.clone(),
                        original: original.clone(),
                    },
                );
            }
        }
        Ok(duplicates)
    }

    fn original_of(
        &self,
        copy: &ListedFile,
        by_name: &HashMap<&OsStr, &'a ListedFile>,
    ) -> io::Result<Option<&'a ListedFile>> {
        let named = |name: &OsStr| by_name.get(name).copied();
        let before = self
            .known
            .duplicates
            .get(&copy.name)
            .filter(|before| before.copy.stat == copy.stat);
        let is_as_before = |original: &&ListedFile| {
            before.is_some_and(|before| before.original.stat == original.stat)
        };
        if let Some(original) = before
            .and_then(|before| named(&before.original.name))
            .filter(is_as_before)
        {
            return Ok(Some(original));
        }

        let uncompressed = names::without_gz(&copy.name).and_then(named);
        // If neither of the two has been read, the plain one is.
        let compressed = named(&names::with_gz(&copy.name))
            .filter(|entry| self.present.contains_key(&entry.name));
        let rotated_from = match self.known.scope {
            Scope::Folder(..) => names::before_rotation(&copy.name)
                .iter()
                .filter_map(|name| named(name))
                .collect(),
            Scope::Once(_) | Scope::Follow(_) => self.rotated_from(copy)?,
        };
        for original in uncompressed
            .into_iter()
            .chain(compressed)
            .chain(rotated_from)
        {
            if compare::is_copy(copy, original)? {
                return Ok(Some(original));
            }
        }
        Ok(None)
    }

    /// The files that a rotation of a followed file may have been copied from.
    fn rotated_from(&self, copy: &ListedFile) -> io::Result<Vec<&'a ListedFile>> {
        let opening = compare::pinned(copy)?.opening;
        let is_later = |other: &ListedFile| {
            other.role != FileRole::Live && other.stat.modified > copy.stat.modified
        };
        let is_latest = !self
            .entries
            .iter()
            .any(|other| is_later(other) && other.name != names::with_gz(&copy.name));
        let may_be_original = |entry: &&ListedFile| {
            let track = self.present.get(&entry.name);
            let opens_alike =
                track.is_some_and(|track| track.is_past_opening() && track.opening == opening);
            // An earlier rotation may merely have the same header as the live file.
            opens_alike || (entry.role == FileRole::Live && is_latest)
        };
        Ok(self.entries.iter().filter(may_be_original).collect())
    }
}
