//! What a stream opens before it calls its peer, and keeps from one connection to the next.

use std::path::Path;

use caesar_io::diagnostic::Parameter;
use caesar_io::feed::Source;
use caesar_io::store::is_same_path;

use super::checkpoint::{StreamCheckpoint, StreamInputs};
use super::sources::{Bookmarks, Sources, paths_of};
use super::{StreamOptions, origin};
use crate::diagnostics::{Cause, Error};
use crate::session::Session;
use crate::storage::RunFolder;

pub(super) struct LocalState {
    pub(super) folder: RunFolder,
    pub(super) sources: Sources,
    pub(super) inputs: StreamInputs,
    /// Where to read from if the parties have no checkpoint in common.
    pub(super) origin: Bookmarks,
    /// Whether the folder had a checkpoint to go on from when it was opened.
    pub(super) had_checkpoint: bool,
}

impl LocalState {
    pub(super) fn open(
        session: &Session,
        rows: Source,
        labels: Option<Source>,
        out: &Path,
        options: &StreamOptions,
    ) -> Result<Self, Error> {
        options.check(labels.as_ref())?;
        if paths_of(&rows, labels.as_ref())
            .iter()
            .any(|source| is_same_path(source, out))
        {
            let allowed = "another folder than the one that is watched";
            return Err(Cause::out_of_range(Parameter::Out, allowed).into());
        }
        let mut sources = Sources::open(rows, labels, out, options, session.connect_options())
            .map_err(|error| {
                // A source that has been read before is not misspelt: it has become unavailable.
                let has_run = !options.overwrite && RunFolder::has_checkpoints(out);
                if has_run {
                    error.of_known_source()
                } else {
                    error
                }
            })?;

        let inputs = StreamInputs::of(options);
        let listed = session.topology.peers.current();
        let folder = RunFolder::open(out, options.overwrite, |stored: &StreamCheckpoint| {
            // A stream is never finished, so overwriting one starts anew even if nothing differs.
            if options.overwrite {
                Some(Parameter::Overwrite.into())
            } else if !stored.plan.can_recognise_peer(out, &listed) {
                Some(Parameter::Peer.into())
            } else {
                stored.first_change(&inputs)
            }
        })?;
        let had_checkpoint = folder.is_resumable();

        let recalled = if options.overwrite {
            None
        } else {
            origin::recall(out, &sources)
        };
        if !had_checkpoint {
            sources.probe()?;
            if recalled.is_none() {
                origin::record(out, &sources)?;
                sources.warn_of_old_rotations();
            }
        }
        let origin = recalled.unwrap_or_else(|| sources.bookmarks());
        Ok(Self {
            folder,
            sources,
            inputs,
            origin,
            had_checkpoint,
        })
    }
}
