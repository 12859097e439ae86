//! All that a stream does before it calls its peer: opening its sources and its folder, and finding where it began.

use std::path::Path;

use caesar_io::feed::Source;
use caesar_io::store::is_same_path;

use super::intake::{Bookmarks, Intake, path_of};
use super::saved::{Inputs, Saved};
use super::{StreamOptions, origin};
use crate::Session;
use crate::diagnostics::error::{Cause, Error};
use crate::storage::folder::RunFolder;

/// What outlives every meeting of a stream.
pub(super) struct Start {
    pub(super) folder: RunFolder,
    pub(super) intake: Intake,
    pub(super) inputs: Inputs,
    /// Where to read from if the parties have no checkpoint in common.
    pub(super) origin: Bookmarks,
    /// Whether the folder has a checkpoint to go on from.
    pub(super) resumes: bool,
}

impl Start {
    pub(super) fn open(
        session: &Session,
        rows: Source,
        labels: Option<Source>,
        out: &Path,
        options: &StreamOptions,
    ) -> Result<Self, Error> {
        options.check(labels.is_some())?;
        let is_out = |source: &Path| is_same_path(source, out);
        if [Some(&rows), labels.as_ref()]
            .into_iter()
            .flatten()
            .filter_map(path_of)
            .any(is_out)
        {
            let allowed = "another folder than the one that is watched";
            return Err(Cause::OutOfRange {
                flag: "--out",
                allowed,
            }
            .into());
        }
        let has_run = || !options.overwrite && RunFolder::has_checkpoints(out);
        let opened = Intake::open(
            rows,
            labels,
            out,
            options,
            session.retry,
            session.observer.clone(),
        );
        let mut intake = opened.map_err(|error| {
            if has_run() {
                error.of_known_source()
            } else {
                error
            }
        })?;

        let inputs = Inputs::of(options, session.peer);
        let mut resumes = false;
        // A stream is never finished, so only --overwrite keeps it from being resumed.
        let folder = RunFolder::open(out, options.overwrite, |saved: &Saved| {
            resumes = !options.overwrite;
            if resumes {
                saved.first_change(&inputs)
            } else {
                Some("--overwrite".to_owned())
            }
        })?;

        let recalled = if options.overwrite {
            None
        } else {
            origin::recall(out, &intake)
        };
        if !resumes {
            intake.probe()?;
            if recalled.is_none() {
                origin::record(out, &intake)?;
                intake.warn_of_old_rotations();
            }
        }
        let origin = recalled.unwrap_or_else(|| intake.bookmarks());
        Ok(Self {
            folder,
            intake,
            inputs,
            origin,
            resumes,
        })
    }
}
