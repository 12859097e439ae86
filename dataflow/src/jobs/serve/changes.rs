//! Decides when A's source has a change that is fit to be read.
//!
//! The trap is a source that is still being written. It would pass for one that has lost rows, and a
//! line that is cut short for one with a smaller number.
//!
//! | The source | It is read |
//! |---|---|
//! | Is the same file, with more lines | At once, up to its last line end |
//! | Used to end with a line end, and now does not | Not until it does |
//! | Has shrunk | When it has stood still for [`LONG_SETTLING`] |
//! | Has changed in any other way | When it has stood still for [`SETTLING`] |

use std::path::Path;
use std::time::{Duration, Instant};

use caesar_io::data::{DataError, DataErrorKind, ReadOptions, SourceStamp, Table};

const SETTLING: Duration = Duration::from_millis(500);
const LONG_SETTLING: Duration = Duration::from_secs(3);
/// A change that has gone unread for so long is reported, and so is a source that cannot be opened.
const PATIENCE: Duration = Duration::from_secs(30);

pub(super) struct ChangeDetector<'a> {
    path: &'a Path,
    options: &'a ReadOptions,
    /// That of the rows in use. Nothing that has failed to read is ever compared with.
    in_use: SourceStamp,
    /// The latest stamp that has been seen, and since when.
    seen: (SourceStamp, Instant),
    /// One whose rows could not be used, and need not be tried again.
    rejected: Option<SourceStamp>,
    /// Since when the source has been unlike the rows in use, without the user having been told.
    unreported_since: Option<Instant>,
}

/// What one look has found.
pub(super) enum Finding {
    Nothing,
    /// The caller must [`accept`](ChangeDetector::accept) or [`reject`](ChangeDetector::reject) it.
    Changed(Box<Table>, SourceStamp),
    Failed(DataError),
    /// The source has changed long ago, and has never been fit to read since.
    Unsettled,
}

impl<'a> ChangeDetector<'a> {
    /// `in_use` is the stamp from just before the rows were read.
    pub(super) fn new(path: &'a Path, options: &'a ReadOptions, in_use: SourceStamp) -> Self {
        Self {
            path,
            options,
            seen: (in_use.clone(), Instant::now()),
            in_use,
            rejected: None,
            unreported_since: None,
        }
    }

    pub(super) fn accept(&mut self, stamp: SourceStamp) {
        self.in_use = stamp;
        self.unreported_since = None;
    }

    pub(super) fn reject(&mut self, stamp: SourceStamp) {
        self.rejected = Some(stamp);
        self.unreported_since = None;
    }

    pub(super) fn look(&mut self, now: Instant) -> Finding {
        let stamp = match SourceStamp::of(self.path) {
            Ok(stamp) => stamp,
            Err(error) => return self.if_overdue(now, Finding::Failed(error)),
        };
        if stamp != self.seen.0 {
            self.seen = (stamp.clone(), now);
        }
        if stamp == self.in_use || Some(&stamp) == self.rejected.as_ref() {
            self.unreported_since = None;
            return Finding::Nothing;
        }
        match self.read(stamp, now) {
            None => self.if_overdue(now, Finding::Unsettled),
            Some((Ok(table), stamp)) => Finding::Changed(Box::new(table), stamp),
            // A network disk may come back without any change to the stamp.
            Some((Err(error), _)) if error.kind() == DataErrorKind::Unreadable => {
                self.if_overdue(now, Finding::Failed(error))
            }
            Some((Err(error), stamp)) => {
                self.reject(stamp);
                Finding::Failed(error)
            }
        }
    }

    /// What was read, with its stamp. `None` if the source is not fit to be read, or has changed
    /// meanwhile.
    fn read(
        &self,
        stamp: SourceStamp,
        now: Instant,
    ) -> Option<(Result<Table, DataError>, SourceStamp)> {
        if let Some(appended) = stamp.appended_to(&self.in_use, self.path) {
            if Some(&appended) == self.rejected.as_ref() {
                return None;
            }
            return Some((appended.read_lines(self.path, self.options)?, appended));
        }
        let is_in_a_line = self.in_use.ends_with_a_line() && !stamp.ends_with_a_line();
        let has_shrunk = stamp.bytes() < self.in_use.bytes();
        let settling = if has_shrunk { LONG_SETTLING } else { SETTLING };
        if is_in_a_line || now - self.seen.1 < settling {
            return None;
        }
        let table = Table::read(self.path, self.options, &mut |_, _| {});
        let is_unchanged = SourceStamp::of(self.path).is_ok_and(|after| after == stamp);
        is_unchanged.then_some((table, stamp))
    }

    /// The `finding`, once in each [`PATIENCE`] for as long as the trouble lasts.
    fn if_overdue(&mut self, now: Instant, finding: Finding) -> Finding {
        if now - *self.unreported_since.get_or_insert(now) < PATIENCE {
            return Finding::Nothing;
        }
        self.unreported_since = Some(now);
        finding
    }
}

#[cfg(test)]
mod tests {
    use std::fs::{self, File};
    use std::io::Write;

    use super::*;

    /// Writes each text in turn, after the whole file if it starts with `+`. Each is followed by looks
    /// over so many seconds. Returns what those found.
    fn findings(steps: &[(&str, u64)]) -> Vec<String> {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.csv");
        fs::write(&path, "id,x\na,100\nb,200\n").unwrap();
        let mut options = ReadOptions::default();
        options.id = vec!["id".into()];
        let mut detector = ChangeDetector::new(&path, &options, SourceStamp::of(&path).unwrap());
        let mut now = Instant::now();
        let mut found = Vec::new();
        for &(text, seconds) in steps {
            match text.strip_prefix('+') {
                Some(more) => File::options()
                    .append(true)
                    .open(&path)
                    .unwrap()
                    .write_all(more.as_bytes()),
                None => fs::write(&path, text),
            }
            .unwrap();
            for _ in 0..=seconds {
                match detector.look(now) {
                    Finding::Nothing => {}
                    Finding::Changed(table, stamp) => {
                        found.push(table.ids().unwrap().iter().collect());
                        detector.accept(stamp);
                    }
                    Finding::Failed(_) => found.push("failed".into()),
                    Finding::Unsettled => found.push("unsettled".into()),
                }
                now += Duration::from_secs(1);
            }
        }
        found
    }

    #[test]
    fn a_file_that_never_stops_growing_is_read_up_to_its_last_whole_line() {
        let steps = [("+c,300\nd,4", 0), ("+0", 5), ("+0\ne,5", 0), ("+00\n", 5)];
        assert_eq!(findings(&steps), ["abc", "abcd", "abcde"]);
    }

    #[test]
    fn an_export_that_is_written_in_place_is_read_only_when_it_is_whole() {
        let steps = [
            ("", 10),
            ("+id,x\nb,2", 10),
            ("+01\n", 1),
            ("+a,101\nc,301\n", 1),
        ];
        assert_eq!(findings(&steps), ["bac"]);
    }

    #[test]
    fn a_smaller_file_is_read_in_the_end_and_a_bad_one_is_tried_once() {
        let steps = [
            ("id,x\na,1\n", 4),
            ("id,x\na,1,2,3\nb,1\nc,1\n", 50),
            ("id,x\nz,123\n", 1),
        ];
        assert_eq!(findings(&steps), ["a", "failed", "z"]);
    }

    #[test]
    fn a_change_that_never_becomes_fit_to_read_is_reported() {
        assert_eq!(findings(&[("+c,3", 70)]), ["unsettled", "unsettled"]);
    }
}
