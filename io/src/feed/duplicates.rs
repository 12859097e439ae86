//! Files that hold a text which another file holds too, as while it is being copied or compressed.
//!
//! Such a file has no track and is not read. When the original goes, the original's track finds the copy.

use std::collections::{BTreeMap, HashMap};
use std::ffi::{OsStr, OsString};
use std::io;

use super::census::Known;
use super::listing::{Entry, Role, Scope};
use super::position::Track;
use super::{compare, names};

/// A file that is set aside, and the one that it is a copy of.
#[derive(Clone)]
pub(super) struct Duplicate {
    pub(super) copy: Entry,
    pub(super) original: Entry,
}

/// A listing in which the known texts have found their files.
pub(super) struct Duplicates<'a> {
    pub(super) known: &'a Known<'a>,
    pub(super) entries: &'a [Entry],
    pub(super) present: &'a BTreeMap<OsString, Track>,
}

impl<'a> Duplicates<'a> {
    /// Those of the `free` files, which have no track, that are copies.
    pub(super) fn among(&self, free: &[Entry]) -> io::Result<HashMap<OsString, Duplicate>> {
        let by_name: HashMap<&OsStr, &Entry> = self
            .entries
            .iter()
            .map(|entry| (&*entry.name, entry))
            .collect();
        let mut duplicates = HashMap::new();
        for copy in free.iter().filter(|entry| entry.role == Role::Member) {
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
        copy: &Entry,
        by_name: &HashMap<&OsStr, &'a Entry>,
    ) -> io::Result<Option<&'a Entry>> {
        let named = |name: &OsStr| by_name.get(name).copied();
        let before = self
            .known
            .duplicates
            .get(&copy.name)
            .filter(|before| before.copy.stamp == copy.stamp);
        let is_as_before = |original: &&Entry| {
            before.is_some_and(|before| before.original.stamp == original.stamp)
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
    fn rotated_from(&self, copy: &Entry) -> io::Result<Vec<&'a Entry>> {
        let opening = compare::pinned(copy)?.opening;
        let is_later =
            |other: &Entry| other.role != Role::Live && other.stamp.modified > copy.stamp.modified;
        let is_latest = !self
            .entries
            .iter()
            .any(|other| is_later(other) && other.name != names::with_gz(&copy.name));
        let may_be_original = |entry: &&Entry| {
            let track = self.present.get(&entry.name);
            let opens_alike =
                track.is_some_and(|track| track.is_past_opening() && track.opening == opening);
            // An earlier rotation may merely have the same header as the live file.
            opens_alike || (entry.role == Role::Live && is_latest)
        };
        Ok(self.entries.iter().filter(may_be_original).collect())
    }
}
