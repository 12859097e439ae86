//! Tracks whose texts are in no file: which of them to warn of, and which to keep looking for.

use std::ffi::OsString;

use super::matching::UnmatchedTrack;
use crate::feed::listing::{ListedFile, Scope};
use crate::feed::names;
use crate::feed::position::{GoneTrack, ReadState};

/// How many tracks of missing files are remembered, unless more went missing at once.
const GONE_KEPT: usize = 256;

/// The names of the texts that have just gone, and may have taken rows with them. The `new` files
/// are read from their starts.
pub(super) fn lost_names(
    missing: &[UnmatchedTrack<'_>],
    new: &[ListedFile],
    scope: &Scope,
) -> Vec<OsString> {
    missing
        .iter()
        .filter(|missing| !missing.was_gone && may_have_had_rows(missing, new, scope))
        .map(|missing| missing.name.into())
        .collect()
}

fn may_have_had_rows(missing: &UnmatchedTrack<'_>, new: &[ListedFile], scope: &Scope) -> bool {
    let track = missing.track;
    let length = track.cursor.stat.length;
    if track.landmark().is_none() {
        // None of it was read, so it is safe in any new file that it may have become.
        let may_hold_it = |file: &ListedFile| {
            file.stat.inode == missing.inode() || names::are_related(missing.name, &file.name)
        };
        return track.read_state != ReadState::Ignored
            && length > 0
            && !new.iter().any(may_hold_it);
    }
    let had_more = match track.read_state {
        ReadState::Behind => true,
        ReadState::Unknown => length > track.cursor.boundary().offset,
        ReadState::Drained | ReadState::Ignored => false,
    };
    // The live file may have been written to since it was last seen.
    had_more || scope.live_name() == Some(missing.name)
}

/// The missing tracks that a later scan should look for, oldest first.
pub(super) fn worth_keeping(mut missing: Vec<UnmatchedTrack<'_>>) -> Vec<GoneTrack> {
    missing.retain(|UnmatchedTrack { track, .. }| {
        track.landmark().is_some() || track.read_state == ReadState::Ignored
    });
    missing.sort_by_key(|missing| (!missing.was_gone, missing.track.cursor.stat.modified));

    // The oldest are forgotten only to make room for others.
    let newly_missing = missing.iter().filter(|missing| !missing.was_gone).count();
    if newly_missing > 0 {
        let surplus = missing.len().saturating_sub(GONE_KEPT.max(newly_missing));
        missing.drain(..surplus);
    }
    missing
        .into_iter()
        .map(|missing| GoneTrack {
            name: missing.name.into(),
            track: missing.track.clone(),
        })
        .collect()
}
