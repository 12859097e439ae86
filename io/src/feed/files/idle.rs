//! Guesses that a file's writer is done, from how long the file has stood unchanged.
//!
//! Only files whose fate depends on that are timed: those with a half-written end, and duplicates.

use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::time::{Duration, Instant};

use crate::feed::listing::ListedFile;
use crate::feed::position::FileStat;

pub(super) struct IdleTimers {
    /// A file that stands unchanged for this long has settled.
    settling_time: Duration,
    timers: HashMap<OsString, IdleTimer>,
}

#[derive(Clone, Copy)]
struct IdleTimer {
    stat: FileStat,
    since: Instant,
}

impl IdleTimers {
    pub(super) fn new(settling_time: Duration) -> Self {
        Self {
            settling_time,
            timers: HashMap::new(),
        }
    }

    /// Whether the file has settled. Starts timing it if it is new here or has changed.
    pub(super) fn has_settled(&mut self, file: &ListedFile) -> bool {
        let fresh = IdleTimer {
            stat: file.stat,
            since: Instant::now(),
        };
        let timer = self.timers.entry(file.name.clone()).or_insert(fresh);
        if timer.stat != file.stat {
            *timer = fresh;
        }
        timer.since.elapsed() >= self.settling_time
    }

    /// Whether the file is being timed, has not changed, and has yet to settle.
    pub(super) fn is_settling(&self, file: &ListedFile) -> bool {
        match self.timers.get(&file.name) {
            Some(timer) => timer.stat == file.stat && timer.since.elapsed() < self.settling_time,
            None => false,
        }
    }

    /// Forgets the files that no longer exist.
    pub(super) fn retain(&mut self, exists: impl Fn(&OsStr) -> bool) {
        self.timers.retain(|name, _| exists(name));
    }
}
