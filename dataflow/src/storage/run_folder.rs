//! A run's output folder, and the checkpoints in it that both parties agree on.
//!
//! A party deletes a checkpoint only once the peer has confirmed a later one, so the two always
//! have one in common.

use std::cell::Cell;
use std::path::{Path, PathBuf};

use caesar_io::diagnostic::Phrase;
use caesar_io::model::{self, ModelFile};
use caesar_io::store::{FolderLock, write_atomic};
use serde::{Deserialize, Serialize};

use super::{Model, Versioned, VersionedStore};
use crate::diagnostics::{Cause, Error, Notifier, Violation, Warning, ensure};
use crate::report::{COEFFICIENTS_FILE, REPORT_FILE, Summary, delete};
use crate::runtime::Peer;

pub(super) const SUMMARY_FILE: &str = "summary.json";
pub(super) const CHECKPOINT_FOLDER: &str = "checkpoints";

/// What a run stores to resume from.
pub(crate) trait Checkpoint: Versioned {
    /// The name of the run.
    fn run(&self) -> &str;

    /// Whether the model of this name came from this run.
    fn made(&self, model: &str) -> bool {
        model == self.run()
    }
}

/// The checkpoints that a party could resume from.
#[derive(Serialize, Deserialize)]
struct CheckpointOffer {
    run: Option<String>,
    numbers: Vec<u64>,
}

/// What the folder's checkpoints are to the run that has opened it.
#[derive(Clone, Copy, PartialEq)]
enum CheckpointState {
    /// There is none that can be read.
    Empty,
    /// They are of another run, which is to be overwritten.
    Foreign,
    /// They are this run's, and the peer has not said which of them it has.
    Resumable,
    /// Both parties are known to have this one.
    Confirmed(u64),
}

/// A folder that this process has locked for a run.
pub(crate) struct RunFolder {
    path: PathBuf,
    checkpoints: VersionedStore,
    overwrite: bool,
    state: Cell<CheckpointState>,
    _lock: FolderLock,
}

impl RunFolder {
    /// Locks the folder, and refuses to go on if work in it would be lost, unless the user has said
    /// to `overwrite` it. `first_change` names what, if anything, differs between an unfinished run
    /// and this one.
    pub(crate) fn open<T: Checkpoint>(
        path: &Path,
        overwrite: bool,
        first_change: impl FnOnce(&T) -> Option<Phrase>,
    ) -> Result<Self, Error> {
        let folder = Self {
            _lock: FolderLock::acquire(path)?,
            path: path.into(),
            checkpoints: checkpoints_in(path),
            overwrite,
            state: Cell::new(CheckpointState::Empty),
        };
        let newest = match folder
            .checkpoints
            .newest()?
            .map(|number| folder.checkpoints.load(number))
        {
            None => None,
            Some(Ok(checkpoint)) => Some(checkpoint),
            Some(Err(_)) if overwrite => {
                folder.state.set(CheckpointState::Foreign);
                return Ok(folder);
            }
            Some(Err(error)) => return Err(error),
        };
        if !overwrite && folder.has_finished_model(newest.as_ref()) {
            return Err(Cause::Finished(path.into()).into());
        }
        if let Some(newest) = newest {
            let state = match first_change(&newest) {
                None => CheckpointState::Resumable,
                Some(_) if overwrite => CheckpointState::Foreign,
                Some(what) => return Err(folder.refuse_change(what)),
            };
            folder.state.set(state);
        }
        Ok(folder)
    }

    /// A model beside checkpoints of its own run is not finished: the peer may lack its half.
    fn has_finished_model(&self, newest: Option<&impl Checkpoint>) -> bool {
        if !self.path.join(model::FILE_NAME).exists() {
            return false;
        }
        match (newest, ModelFile::load(&self.path)) {
            (Some(checkpoint), Ok(model)) => !checkpoint.made(&model.run),
            _ => true,
        }
    }

    /// Whether a run has left checkpoints in the folder at `path`, which need not be open.
    pub(crate) fn has_checkpoints(path: &Path) -> bool {
        matches!(checkpoints_in(path).newest(), Ok(Some(_)))
    }

    /// The newest checkpoint in the folder at `path`, which need not be open, if it can be read.
    pub(crate) fn peek<T: Checkpoint>(path: &Path) -> Option<T> {
        let checkpoints = checkpoints_in(path);
        let newest = checkpoints.newest().ok()??;
        checkpoints.load(newest).ok()
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// Whether this run has a checkpoint here.
    pub(crate) fn is_resumable(&self) -> bool {
        matches!(
            self.state.get(),
            CheckpointState::Resumable | CheckpointState::Confirmed(_)
        )
    }

    /// The error for a run that differs from the unfinished one here in `what`.
    pub(crate) fn refuse_change(&self, what: Phrase) -> Error {
        Cause::Changed {
            what,
            folder: self.path.clone(),
        }
        .into()
    }

    /// The newest checkpoint that both parties have, or `None` to start anew.
    pub(crate) fn resume<T: Checkpoint>(
        &self,
        peer: &Peer,
        notifier: &Notifier,
    ) -> Result<Option<T>, Error> {
        let listing = self.checkpoints.list()?;
        for path in &listing.damaged {
            notifier.warn(Warning::DamagedCheckpoint(path.clone()));
        }
        let numbers = if self.state.get() == CheckpointState::Foreign {
            Vec::new()
        } else {
            listing.valid
        };
        let newest: Option<T> = match numbers.last() {
            Some(&number) => Some(self.checkpoints.load(number)?),
            None => None,
        };
        let own = CheckpointOffer {
            run: newest
                .as_ref()
                .map(|checkpoint| checkpoint.run().to_owned()),
            numbers,
        };
        let theirs = peer.swap(&own)?;

        let is_common = |number: &&u64| theirs.run == own.run && theirs.numbers.contains(number);
        let Some(&common) = own.numbers.iter().rfind(is_common) else {
            // Checkpoint 0 holds no work: a crash just as the run began may leave it on one side.
            let has_work =
                own.numbers.iter().any(|&number| number > 0) || !listing.damaged.is_empty();
            ensure(
                self.overwrite || !has_work,
                Cause::NoCommonCheckpoint(self.path.clone()),
            )?;
            // Nothing is deleted until the peer, too, is willing to start anew.
            peer.barrier()?;
            self.clear_checkpoints()?;
            return Ok(None);
        };

        // Later ones will be taken again with other randomness, and must never be paired with the
        // peer's new ones.
        let kept: Vec<u64> = own
            .numbers
            .iter()
            .copied()
            .filter(|&number| number <= common)
            .collect();
        self.checkpoints.retain(&kept)?;
        self.state.set(CheckpointState::Confirmed(common));
        if own.numbers.last() == Some(&common) {
            return Ok(newest);
        }
        self.checkpoints.load(common).map(Some)
    }

    /// Stores a checkpoint, waits until the peer has too, and keeps only it and the one before.
    pub(crate) fn save_checkpoint(
        &self,
        peer: &Peer,
        number: u64,
        checkpoint: &impl Checkpoint,
    ) -> Result<(), Error> {
        self.checkpoints.save(number, checkpoint)?;
        ensure(peer.swap(&number)? == number, Violation::WrongCheckpoint)?;
        match self.state.replace(CheckpointState::Confirmed(number)) {
            CheckpointState::Confirmed(before) => self.checkpoints.retain(&[before, number]),
            _ => self.checkpoints.retain(&[number]),
        }
    }

    /// Deletes every checkpoint but the one that both parties have confirmed.
    pub(crate) fn forget_earlier_checkpoints(&self) -> Result<(), Error> {
        match self.state.get() {
            CheckpointState::Confirmed(number) => self.checkpoints.retain(&[number]),
            _ => Ok(()),
        }
    }

    pub(crate) fn clear_checkpoints(&self) -> Result<(), Error> {
        self.state.set(CheckpointState::Empty);
        self.checkpoints.clear()
    }

    /// The report and the coefficients of an earlier model go, since they would pass for this one's.
    pub(crate) fn save_model(&self, model: &Model) -> Result<(), Error> {
        model.save_in_locked(&self.path)?;
        delete(&self.path.join(COEFFICIENTS_FILE))?;
        delete(&self.path.join(REPORT_FILE))
    }

    pub(crate) fn save_summary(&self, summary: &Summary) -> Result<(), Error> {
        summary.save(&self.path)
    }

    /// The summary that was saved last, if it can be read.
    pub(crate) fn load_summary(&self) -> Option<Summary> {
        Summary::load(&self.path)
    }
}

impl Summary {
    /// Reads `summary.json` in a model's `folder`, if it is there and can be read.
    pub fn load(folder: &Path) -> Option<Self> {
        let json = std::fs::read(folder.join(SUMMARY_FILE)).ok()?;
        serde_json::from_slice(&json).ok()
    }

    /// Writes `summary.json` into an existing `folder`, atomically.
    pub fn save(&self, folder: &Path) -> Result<(), Error> {
        let json = serde_json::to_string_pretty(self).expect("every key is text") + "\n";
        Ok(write_atomic(&folder.join(SUMMARY_FILE), json.as_bytes())?)
    }
}

fn checkpoints_in(run_folder: &Path) -> VersionedStore {
    VersionedStore::new(&run_folder.join(CHECKPOINT_FOLDER))
}
