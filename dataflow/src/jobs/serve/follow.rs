//! Keeps A's rows up to date with its file or folder.
//!
//! The source is read whole at each of its [`changes`](super::changes), so it may be of any format,
//! and rows may be changed and removed as well as added.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::sleep;
use std::time::{Duration, Instant};

use caesar_io::data::{DataError, SourceStamp, Table};

use super::changes::{ChangeDetector, Finding};
use super::rows::{Rows, private};
use super::threads::lock;
use super::{Service, TICK};
use crate::diagnostics::{Error, Notifier, Warning};
use crate::jobs::dataset::all_rows;

const LEAST_PAUSE: Duration = Duration::from_millis(250);
/// After a reading, the watcher pauses for this many times as long as that took. A file that never
/// stops growing then leaves most of a core to the look-ups.
const PAUSE_PER_READING: u32 = 2;

/// A's latest rows.
pub(super) struct FollowedRows(Mutex<Arc<Rows>>);

pub(super) struct Watcher<'a> {
    service: &'a Service,
    notifier: &'a Notifier,
    detector: ChangeDetector<'a>,
}

impl FollowedRows {
    /// Reads the rows for the first time.
    pub(super) fn open<'a>(
        service: &'a Service,
        notifier: &'a Notifier,
    ) -> Result<(Self, Watcher<'a>), Error> {
        let options = service.options();
        let path = options.data.as_deref().expect("A has data");
        let stamp = SourceStamp::of(path).map_err(private)?;
        let watcher = Watcher {
            service,
            notifier,
            detector: ChangeDetector::new(path, &options.read, stamp),
        };
        let table = Table::read(path, &options.read, &mut |_, _| {});
        let rows = table.and_then(|table| watcher.admit(table, None));
        Ok((Self(Mutex::new(Arc::new(rows.map_err(private)?))), watcher))
    }

    pub(super) fn latest(&self) -> Arc<Rows> {
        Arc::clone(&lock(&self.0))
    }
}

impl Watcher<'_> {
    pub(super) fn run(mut self, rows: &FollowedRows, has_ended: &AtomicBool) {
        let mut next_look = Instant::now();
        while !has_ended.load(Ordering::Relaxed) {
            sleep(TICK);
            let now = Instant::now();
            if now >= next_look {
                self.look(rows, now);
                next_look = Instant::now() + LEAST_PAUSE.max(PAUSE_PER_READING * now.elapsed());
            }
        }
    }

    fn look(&mut self, rows: &FollowedRows, now: Instant) {
        let (table, stamp) = match self.detector.look(now) {
            Finding::Nothing => return,
            Finding::Unsettled => return self.report(Warning::UnsettledRows),
            Finding::Failed(error) => return self.report(stale(error)),
            Finding::Changed(table, stamp) => (table, stamp),
        };
        // Holding these also keeps them from being freed under the lock, which look-ups need.
        let earlier = rows.latest();
        match self.admit(*table, Some(&earlier)) {
            Ok(new_rows) => {
                *lock(&rows.0) = Arc::new(new_rows);
                self.detector.accept(stamp);
            }
            Err(error) => {
                self.detector.reject(stamp);
                self.report(stale(error));
            }
        }
    }

    /// Checks that the model can score every row, and tells the user what it can without quoting any.
    fn admit(&self, table: Table, earlier: Option<&Rows>) -> Result<Rows, DataError> {
        let model = self.service.model();
        let encoding = model.encoding();
        let warnings = table.warnings().len() + encoding.accepts(&table)?.len();
        if earlier.is_none() && warnings > 0 {
            self.notifier.warn(Warning::UnshownWarnings(warnings));
        }
        let drift = encoding.drift_without_values(&table, &all_rows(&table))?;
        let has_drifted = drift.is_some();
        let had_drifted = earlier.is_some_and(|rows| rows.has_drifted);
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

    fn report(&self, warning: Warning) {
        self.service
            .update_status(|status| status.failed_reads += 1);
        self.notifier.warn(warning);
    }
}

fn stale(error: DataError) -> Warning {
    Warning::StaleRows(private(error).diagnostic())
}
