//! Where a party's audit log is kept, and how it is read back.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

use caesar_io::store::{Journal, StoreError};
use serde::Deserialize;

use super::budget::Usage;
use super::entry::{AuditEvent, Entry, FORMAT, LINE_START, Meeting};
use crate::diagnostics::{Cause, Error, ensure};

/// A party's record of its runs: a file of JSON lines that is only ever added to.
///
/// It says when this party met which peer, for what and with which settings, how many rows were
/// matched and scored, and whose weights were released. The line for scores or weights is on the
/// disk before they leave. The budgets in [`Limits`](crate::Limits) are counted from it, and any
/// number of sessions and processes may share it.
#[derive(Clone)]
pub struct AuditLog {
    place: Place,
    pub(super) is_optional: bool,
}

#[derive(Clone)]
enum Place {
    File(PathBuf),
    /// A session that has no file keeps only what its budgets need.
    Memory(Arc<Mutex<Vec<Entry>>>),
}

impl AuditLog {
    /// Opens the log at `path`, or creates it for its owner alone. Any other file is refused.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let is_other_file = path.is_file() && !starts_as_log(&first_bytes(path));
        ensure(!is_other_file, Cause::NotAnAuditLog(path.into()))?;
        Journal::lock(path)?;
        // The program may change its working directory.
        let absolute = path.canonicalize().unwrap_or_else(|_| path.into());
        Ok(Self::at(Place::File(absolute)))
    }

    /// Where the log of the key in the file `identity` lies unless another is named. Links are followed,
    /// so that a key has one log and one budget by whichever path and program it is used.
    #[doc(hidden)]
    pub fn path_beside(identity: &Path) -> Result<PathBuf, &'static str> {
        match identity.canonicalize() {
            Ok(file) if file.is_file() => Ok(file.with_extension("audit.jsonl")),
            _ => Err("the identity is not a file that a log could lie beside"),
        }
    }

    /// Lets a run go on, with a warning, when a line cannot be written. A run with a budget stops all
    /// the same.
    #[must_use]
    pub fn optional(self) -> Self {
        Self {
            is_optional: true,
            ..self
        }
    }

    fn at(place: Place) -> Self {
        Self {
            place,
            is_optional: false,
        }
    }

    pub(crate) fn in_memory() -> Self {
        Self::at(Place::Memory(Arc::default()))
    }

    /// The file is opened anew each time, so a run that lasts for months follows its rotation.
    pub(super) fn lock(&self) -> Result<LockedLog<'_>, Error> {
        Ok(match &self.place {
            Place::File(path) => LockedLog::File(Journal::lock(path)?, path),
            Place::Memory(entries) => {
                LockedLog::Memory(entries.lock().unwrap_or_else(PoisonError::into_inner))
            }
        })
    }
}

/// A log to which nobody else can add, so that two runs cannot both spend the last of a budget.
pub(super) enum LockedLog<'a> {
    File(Journal, &'a Path),
    Memory(MutexGuard<'a, Vec<Entry>>),
}

impl LockedLog<'_> {
    pub(super) fn append(&mut self, entry: Entry) -> Result<(), Error> {
        match self {
            Self::File(journal, _) => {
                journal.append(&serde_json::to_vec(&entry).expect("every key is text"))?;
            }
            Self::Memory(entries) if matches!(entry.event, AuditEvent::Scoring(_)) => {
                entries.push(entry);
            }
            Self::Memory(_) => {}
        }
        Ok(())
    }

    /// The scores that the peer of a `meeting` has had under any of its keys, `since` some time or
    /// else ever.
    pub(super) fn usage(
        &self,
        meeting: &Meeting,
        since: Option<SystemTime>,
    ) -> Result<Usage, Error> {
        let mut usage = Usage::default();
        let mut count = |entry: Entry| {
            if let AuditEvent::Scoring(charge) = entry.event
                && meeting.is_key_of_peer(entry.meeting.peer)
                && since.is_none_or(|since| entry.time >= since)
            {
                usage.add(charge);
            }
        };
        match self {
            Self::Memory(entries) => entries.iter().cloned().for_each(count),
            Self::File(journal, path) => {
                for (number, line) in (1..).zip(journal.lines()?) {
                    if let Some(entry) = parse(&line?, path, number)? {
                        count(entry);
                    }
                }
            }
        }
        Ok(usage)
    }
}

/// A line that a crash cut short gives `None`. It never reached the disk whole, so what it was about
/// to announce did not happen. Any other damage might hide a charge, and is an error.
fn parse(line: &[u8], path: &Path, number: usize) -> Result<Option<Entry>, Error> {
    #[derive(Deserialize)]
    struct Version {
        audit_format: u32,
    }
    let damaged = || Cause::DamagedAuditLog {
        path: path.into(),
        line: number,
    };
    let line = without_trailing_zeros(line);
    let format = match serde_json::from_slice(line) {
        Ok(Version { audit_format }) => audit_format,
        Err(error) if error.is_eof() => return Ok(None),
        // The parser takes a number that is cut off at its point for a malformed one.
        Err(error) if error.column() == line.len() && line.ends_with(b".") => return Ok(None),
        Err(_) => return Err(damaged().into()),
    };
    if format > FORMAT {
        let path = path.into();
        return Err(StoreError::Newer { path, format }.into());
    }
    Ok(Some(serde_json::from_slice(line).map_err(|_| damaged())?))
}

/// After a power cut, some file systems show zeros in place of what they had not yet written.
fn without_trailing_zeros(bytes: &[u8]) -> &[u8] {
    let last = bytes.iter().rposition(|&byte| byte != 0);
    &bytes[..last.map_or(0, |last| last + 1)]
}

/// Whether the file at `path` has an audit log's lines in it.
pub(crate) fn is_audit_log(path: &Path) -> bool {
    path.is_file() && first_bytes(path) == LINE_START
}

/// A log may also be empty, or have had its very first line cut short. Another line then follows at
/// once, which tells it from indented JSON.
fn starts_as_log(first_bytes: &[u8]) -> bool {
    let mut lines = first_bytes.split(|&byte| byte == b'\n');
    let is_start = |line: &[u8]| LINE_START.starts_with(without_trailing_zeros(line));
    !first_bytes.starts_with(b"\n") && lines.all(is_start)
}

/// As many as [`LINE_START`] has, or those that can be read.
fn first_bytes(path: &Path) -> Vec<u8> {
    let mut bytes = Vec::new();
    if let Ok(file) = File::open(path) {
        // Whoever goes on to use the file reports why it cannot be read.
        let _ = file.take(LINE_START.len() as u64).read_to_end(&mut bytes);
    }
    bytes
}
