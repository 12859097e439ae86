//! Keeps A's rows up to date with its file or folder.
//!
//! The source is read whole each time, so it may be of any format, and rows may be changed and removed
//! as well as added. The trap is a source that is still being written, which would pass for one that
//! has lost rows. So it is read only once it has stood still.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::sleep;
use std::time::{Duration, Instant};

use caesar_io::data::{DataError, SourceStamp, Table};

use super::rows::{Rows, private};
use super::threads::lock;
use super::{Service, TICK};
use crate::diagnostics::{Error, Notifier, Warning};
use crate::jobs::dataset::all_rows;

const LOOK_INTERVAL: Duration = Duration::from_millis(250);
/// How long a source must stand still.
const SETTLING: Duration = Duration::from_millis(500);
/// So long, if it seems to end in the middle of a line. One that does nothing but grow is read after
/// so long too, without standing still.
const LONG_SETTLING: Duration = Duration::from_secs(5);

/// A's latest rows.
pub(super) struct FollowedRows(Mutex<Arc<Rows>>);

pub(super) struct Watcher<'a> {
    service: &'a Service,
    notifier: &'a Notifier,
    path: &'a Path,
    /// That of the source when it was last read, whether or not its rows could be used.
    last_read: SourceStamp,
    change: Option<Change>,
    /// Whether the user has been told that the source cannot be looked at.
    is_known_to_be_gone: bool,
}

/// What has been seen of a change that has yet to be read.
struct Change {
    began: Instant,
    latest: SourceStamp,
    latest_since: Instant,
    has_only_grown: bool,
}

impl FollowedRows {
    /// Reads the rows for the first time.
    pub(super) fn open<'a>(
        service: &'a Service,
        notifier: &'a Notifier,
    ) -> Result<(Self, Watcher<'a>), Error> {
        let path = service.options().data.as_deref().expect("A has data");
        let watcher = Watcher {
            service,
            notifier,
            path,
            last_read: SourceStamp::of(path).map_err(private)?,
            change: None,
            is_known_to_be_gone: false,
        };
        let table = Table::read(path, &service.options().read, &mut |_, _| {});
        let rows = table.and_then(|table| watcher.admit(table, false));
        Ok((Self(Mutex::new(Arc::new(rows.map_err(private)?))), watcher))
    }

    pub(super) fn latest(&self) -> Arc<Rows> {
        Arc::clone(&lock(&self.0))
    }
}

impl Watcher<'_> {
    pub(super) fn run(mut self, rows: &FollowedRows, has_ended: &AtomicBool) {
        let mut last_look = Instant::now();
        while !has_ended.load(Ordering::Relaxed) {
            sleep(TICK);
            if last_look.elapsed() < LOOK_INTERVAL {
                continue;
            }
            let had_drifted = rows.latest().has_drifted;
            match self.look().transpose() {
                None => {}
                Some(read) => match read.and_then(|table| self.admit(table, had_drifted)) {
                    Ok(new_rows) => {
                        // The old rows are freed after the lock, which look-ups need.
                        let old_rows = std::mem::replace(&mut *lock(&rows.0), Arc::new(new_rows));
                        drop(old_rows);
                    }
                    Err(error) => self.report(error),
                },
            }
            last_look = Instant::now();
        }
    }

    /// The source's table, if it has changed and is now fit to be read.
    fn look(&mut self) -> Result<Option<Table>, DataError> {
        let stamp = match SourceStamp::of(self.path) {
            Ok(stamp) => stamp,
            Err(_) if self.is_known_to_be_gone => return Ok(None),
            Err(error) => {
                self.is_known_to_be_gone = true;
                return Err(error);
            }
        };
        self.is_known_to_be_gone = false;
        if stamp == self.last_read {
            return Ok(None);
        }

        let now = Instant::now();
        let change = self.change.get_or_insert_with(|| Change {
            began: now,
            latest: self.last_read.clone(),
            latest_since: now,
            has_only_grown: true,
        });
        if stamp != change.latest {
            change.has_only_grown &= stamp.bytes() >= change.latest.bytes();
            change.latest = stamp.clone();
            change.latest_since = now;
        }
        let is_in_a_line = self.last_read.ends_with_a_line() && !stamp.ends_with_a_line();
        let settling = if is_in_a_line {
            LONG_SETTLING
        } else {
            SETTLING
        };
        if now - change.latest_since >= settling {
            self.read_settled(stamp)
        } else if change.has_only_grown && now - change.began >= LONG_SETTLING + SETTLING {
            // It counts as unread, since its last line may have been left out.
            change.began = now;
            let options = &self.service.options().read;
            stamp.read_whole_lines(self.path, options).map(Some)
        } else {
            Ok(None)
        }
    }

    /// `None` if the source has changed again meanwhile.
    fn read_settled(&mut self, stamp: SourceStamp) -> Result<Option<Table>, DataError> {
        let table = Table::read(self.path, &self.service.options().read, &mut |_, _| {});
        if !SourceStamp::of(self.path).is_ok_and(|after| after == stamp) {
            return Ok(None);
        }
        self.last_read = stamp;
        self.change = None;
        table.map(Some)
    }

    /// Checks that the model can score every row, and tells the user what it can without quoting any.
    fn admit(&self, table: Table, had_drifted: bool) -> Result<Rows, DataError> {
        let model = self.service.model();
        let warnings = table.warnings().len() + model.encoding().accepts(&table)?.len();
        let is_first = self.service.status().table_updates == 0;
        if is_first && warnings > 0 {
            self.notifier.warn(Warning::UnshownWarnings(warnings));
        }
        let drift = model
            .encoding()
            .drift_without_values(&table, &all_rows(&table))?;
        let has_drifted = drift.is_some();
        if let Some(warning) = drift.filter(|_| !had_drifted) {
            self.notifier.warn(warning);
        }

        let rows = Rows::new(table, has_drifted);
        self.notifier.note(format!("read {} rows", rows.len()));
        self.service.update_status(|status| {
            status.table_rows = rows.len() as u64;
            status.table_updates += 1;
        });
        Ok(rows)
    }

    fn report(&self, error: DataError) {
        self.service
            .update_status(|status| status.failed_reads += 1);
        let failure = private(error).diagnostic();
        self.notifier.warn(Warning::StaleRows(failure));
    }
}
