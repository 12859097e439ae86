//! Files that hold a text which another file holds too, as while it is being copied or compressed.
//!
//! Such a file has no track and is not read. When the original goes, the original's track finds the
//! copy.

use std::collections::{BTreeMap, HashMap};
use std::ffi::{OsStr, OsString};
use std::io;

use super::Scanner;
use crate::feed::listing::{FileRole, ListedFile, Scope};
use crate::feed::position::Track;
use crate::feed::{compare, names};

/// A file that is set aside, and the one that it is a copy of.
#[derive(Clone)]
pub(in crate::feed) struct Duplicate {
    pub(in crate::feed) copy: ListedFile,
    pub(in crate::feed) original: ListedFile,
}

/// A listing in which the known texts have found their files.
pub(super) struct DuplicateFinder<'a> {
    scanner: Scanner<'a>,
    files: &'a [ListedFile],
    by_name: HashMap<&'a OsStr, &'a ListedFile>,
    present: &'a BTreeMap<OsString, Track>,
}

impl<'a> DuplicateFinder<'a> {
    pub(super) fn new(
        scanner: Scanner<'a>,
        files: &'a [ListedFile],
        present: &'a BTreeMap<OsString, Track>,
    ) -> Self {
        let by_name = files.iter().map(|file| (&*file.name, file)).collect();
        Self {
            scanner,
            files,
            by_name,
            present,
        }
    }

    /// Those of the `free` files, which have no track, that are copies.
    pub(super) fn among(&self, free: &[ListedFile]) -> io::Result<HashMap<OsString, Duplicate>> {
        let mut duplicates = HashMap::new();
        for file in free.iter().filter(|file| file.role == FileRole::Member) {
            match self.original_of(file) {
                Ok(Some(original)) => {
                    let duplicate = Duplicate {
                        copy: file.clone(),
                        original: original.clone(),
                    };
                    duplicates.insert(file.name.clone(), duplicate);
                }
                Ok(None) => {}
                // An archive that cannot be read is no reason to stop.
                Err(_) if self.scanner.is_old(file) => {}
                Err(cause) => return Err(cause),
            }
        }
        Ok(duplicates)
    }

    fn original_of(&self, copy: &ListedFile) -> io::Result<Option<&'a ListedFile>> {
        // Two files that have not changed need not be compared again.
        if let Some(earlier) = self.scanner.earlier_duplicate(copy)
            && let Some(original) = self.named(&earlier.original.name)
            && original.stat == earlier.original.stat
        {
            return Ok(Some(original));
        }
        for candidate in self.candidates(copy)? {
            if compare::is_copy(copy, candidate)? {
                return Ok(Some(candidate));
            }
        }
        Ok(None)
    }

    /// The files that `copy` may have been made from.
    fn candidates(&self, copy: &ListedFile) -> io::Result<Vec<&'a ListedFile>> {
        let mut candidates = Vec::new();
        if let Some(plain_name) = names::without_gz(&copy.name) {
            candidates.extend(self.named(plain_name));
        }
        // If neither a plain file nor its compressed form has been read, the plain one is.
        let compressed_name = names::with_gz(&copy.name);
        if self.present.contains_key(&compressed_name) {
            candidates.extend(self.named(&compressed_name));
        }
        match self.scanner.scope {
            Scope::Folder(..) => {
                for name in names::before_rotation(&copy.name) {
                    candidates.extend(self.named(&name));
                }
            }
            Scope::Once(_) | Scope::Follow(_) => candidates.extend(self.rotated_from(copy)?),
        }
        Ok(candidates)
    }

    /// The files that a rotation of a followed file may have been copied from.
    fn rotated_from(&self, copy: &ListedFile) -> io::Result<Vec<&'a ListedFile>> {
        let opening = compare::track_at_start(copy)?.opening;
        let opens_alike = |file: &ListedFile| match self.present.get(&file.name) {
            Some(track) => track.is_past_opening() && track.opening == opening,
            None => false,
        };
        // Any rotation but the latest may merely have the same header as the live file.
        let is_later_rotation = |other: &ListedFile| {
            other.role != FileRole::Live
                && other.stat.modified > copy.stat.modified
                && other.name != names::with_gz(&copy.name)
        };
        let is_latest = !self.files.iter().any(is_later_rotation);
        let may_be_original =
            |file: &&ListedFile| opens_alike(file) || (file.role == FileRole::Live && is_latest);
        Ok(self.files.iter().filter(may_be_original).collect())
    }

    fn named(&self, name: &OsStr) -> Option<&'a ListedFile> {
        self.by_name.get(name).copied()
    }
}
