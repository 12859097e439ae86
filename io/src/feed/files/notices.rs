//! What the user is told about a source's files.

use std::collections::{HashSet, VecDeque};
use std::ffi::OsStr;
use std::path::Path;

use crate::diagnostic::{Diagnostic, Parameter};
use crate::feed::listing::Skipped;
use crate::feed::scan::Duplicate;
use crate::phrase;

/// The most standing conditions that a source warns of.
const MAX_STANDING_NOTICES: usize = 1000;

#[derive(Default)]
pub(super) struct Notices {
    pending: VecDeque<Diagnostic>,
    /// Every listing finds a standing condition again, and the user hears of it once.
    given: HashSet<String>,
}

impl Notices {
    pub(super) fn next(&mut self) -> Option<Diagnostic> {
        self.pending.pop_front()
    }

    pub(super) fn lost(&mut self, name: &OsStr) {
        self.pending.push_back(Diagnostic::new(format!(
            "{} was emptied, replaced or removed, and no file beside it holds what it had; any \
             rows that had not been read from it are lost",
            name.display()
        )));
    }

    pub(super) fn skipped(&mut self, skipped: &Skipped) {
        let notice = match skipped {
            Skipped::Subfolder(path) => Diagnostic::new(phrase!("the folder {} is not read", path))
                .with_remedy(phrase!("{} reads it", Parameter::Subfolders)),
            Skipped::UnknownSuffix(path) => Diagnostic::new(phrase!("{} is not read", path))
                .with_remedy(
                    "a rotation needs a number or a date in its name, and no compression but gzip",
                ),
        };
        self.once(notice);
    }

    pub(super) fn duplicate(&mut self, duplicate: &Duplicate) {
        self.once(Diagnostic::new(phrase!(
            "{} is not read, as it starts like a copy of {}",
            &duplicate.copy.path,
            &duplicate.original.path
        )));
    }

    pub(super) fn stops_short(&mut self, path: &Path) {
        self.once(Diagnostic::new(phrase!(
            "{}: the gzip data stops short",
            path
        )));
    }

    fn once(&mut self, notice: Diagnostic) {
        if self.given.len() < MAX_STANDING_NOTICES && self.given.insert(notice.to_string()) {
            self.pending.push_back(notice);
        }
    }
}
