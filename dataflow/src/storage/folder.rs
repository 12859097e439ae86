//! A run's output folder, and the checkpoints in it that both parties agree on.
//!
//! A party deletes a checkpoint only once the peer has confirmed a later one, so the two always have one in common.

use std::cell::Cell;
use std::path::{Path, PathBuf};

use caesar_io::model::{self, ModelFile};
use caesar_io::store::{FolderLock, write_atomic};

use crate::diagnostics::error::{Cause, Error};
use crate::session::Meeting;
use crate::storage::stored::{Body, Shelf};
use crate::{Event, Summary};

pub(crate) const SUMMARY_FILE: &str = "summary.json";

/// What a run stores to resume from.
pub(crate) trait Checkpoint: Body {
    /// The name of the run.
    fn run(&self) -> &str;

    /// Whether the model of this name came from this run.
    fn made(&self, model: &str) -> bool {
        model == self.run()
    }
}

pub(crate) struct RunFolder {
    pub(crate) path: PathBuf,
    shelf: Shelf,
    overwrite: bool,
    /// False while the checkpoints here are those of a run that is to be overwritten.
    resumable: Cell<bool>,
    /// The latest step that both parties are known to have.
    confirmed: Cell<Option<u64>>,
    _lock: FolderLock,
}

impl RunFolder {
    /// Locks the folder, and refuses to go on if work in it would be lost. `changed` names what, if anything, differs
    /// between an unfinished run and this one.
    pub(crate) fn open<T: Checkpoint>(
        path: &Path,
        overwrite: bool,
        changed: impl FnOnce(&T) -> Option<String>,
    ) -> Result<Self, Error> {
        let lock = FolderLock::acquire(path)?;
        let shelf = Self::shelf(path);
        let newest = shelf
            .files
            .steps()?
            .valid
            .iter()
            .max()
            .map(|&step| shelf.load::<T>(step))
            .transpose();
        let (newest, unreadable) = if overwrite && newest.is_err() {
            (None, true)
        } else {
            (newest?, false)
        };
        let change = newest.as_ref().and_then(changed);
        if !overwrite {
            // A model beside checkpoints of its own run is one that the peer may still lack its half of.
            let is_unfinished = |checkpoint: &T| {
                ModelFile::load(path).is_ok_and(|model| checkpoint.made(&model.run))
            };
            if path.join(model::FILE_NAME).exists() && !newest.as_ref().is_some_and(is_unfinished) {
                return Err(Cause::Finished(path.into()).into());
            }
            if let Some(what) = change {
                return Err(Cause::Changed {
                    what,
                    folder: path.into(),
                }
                .into());
            }
        }
        let resumable = Cell::new(change.is_none() && !unreadable);
        Ok(Self {
            path: path.into(),
            shelf,
            overwrite,
            resumable,
            confirmed: Cell::new(None),
            _lock: lock,
        })
    }

    fn shelf(path: &Path) -> Shelf {
        Shelf::new(&path.join("checkpoints"))
    }

    /// Whether a run has left checkpoints in the folder at `path`.
    pub(crate) fn has_checkpoints(path: &Path) -> bool {
        Self::shelf(path)
            .files
            .steps()
            .is_ok_and(|listing| !listing.valid.is_empty())
    }

    /// The newest checkpoint that both parties have, or `None` to start anew.
    pub(crate) fn resume<T: Checkpoint>(&self, meeting: &Meeting) -> Result<Option<T>, Error> {
        let listing = self.shelf.files.steps()?;
        for path in &listing.damaged {
            meeting.tell(Event::Warning(format!(
                "the checkpoint {} is damaged, and is passed over",
                path.display()
            )));
        }
        let steps = if self.resumable.get() {
            listing.valid
        } else {
            Vec::new()
        };
        let newest = steps
            .iter()
            .max()
            .map(|&step| {
                self.shelf
                    .load::<T>(step)
                    .map(|checkpoint| (step, checkpoint))
            })
            .transpose()?;
        let run = newest
            .as_ref()
            .map(|(_, checkpoint)| checkpoint.run().to_owned());
        let (their_run, theirs) = meeting.swap(&(run.clone(), steps.clone()))?;
        let Some(step) = steps
            .iter()
            .copied()
            .filter(|step| their_run == run && theirs.contains(step))
            .max()
        else {
            // Step 0 holds no work: a crash just as the run began may have left it on one side only.
            if !self.overwrite
                && (steps.iter().any(|&step| step > 0) || !listing.damaged.is_empty())
            {
                return Err(Cause::NoCommonCheckpoint(self.path.clone()).into());
            }
            meeting.swap(&())?;
            self.clear()?;
            return Ok(None);
        };
        // Later ones will be taken again with other randomness, and must never be paired with the peer's new ones.
        self.shelf.files.retain(
            &steps
                .into_iter()
                .filter(|&kept| kept <= step)
                .collect::<Vec<_>>(),
        )?;
        self.confirmed.set(Some(step));
        match newest {
            Some((newest, checkpoint)) if newest == step => Ok(Some(checkpoint)),
            _ => self.shelf.load(step).map(Some),
        }
    }

    /// Stores a checkpoint, waits until the peer has too, and keeps only it and the one before.
    pub(crate) fn save(
        &self,
        meeting: &Meeting,
        step: u64,
        checkpoint: &impl Checkpoint,
    ) -> Result<(), Error> {
        self.shelf.save(step, checkpoint)?;
        meeting.require(meeting.swap(&step)? == step)?;
        let before = self.confirmed.replace(Some(step));
        Ok(self.shelf.files.retain(&[step, before.unwrap_or(step)])?)
    }

    /// Deletes the checkpoints.
    pub(crate) fn clear(&self) -> Result<(), Error> {
        self.resumable.set(true);
        self.confirmed.set(None);
        Ok(self.shelf.files.clear()?)
    }

    pub(crate) fn save_summary(&self, summary: &Summary) -> Result<(), Error> {
        let json = serde_json::to_string_pretty(summary).expect("every key is text") + "\n";
        Ok(write_atomic(
            &self.path.join(SUMMARY_FILE),
            json.as_bytes(),
        )?)
    }

    /// The summary that was saved last, if it can be read.
    pub(crate) fn load_summary(&self) -> Option<Summary> {
        serde_json::from_slice(&std::fs::read(self.path.join(SUMMARY_FILE)).ok()?).ok()
    }
}
