//! The start of any job that uses a trained model: do the parties have two halves of the same one?

use std::sync::Arc;

use caesar_io::model::is_run_name;
use serde::{Deserialize, Serialize};

use crate::diagnostics::{Cause, Error, Violation, ensure};
use crate::runtime::Peer;
use crate::settings::Sealing;
use crate::storage::{Model, SealedModel};

/// A running stream can delete a version between its listing and its loading, but hardly this many
/// times in a row.
const VERSION_ATTEMPTS: usize = 5;

/// What a party says of its half.
#[derive(PartialEq, Serialize, Deserialize)]
struct ModelOffer {
    run: String,
    sealing: Sealing,
}

/// Checks that the two halves belong together. If either is sealed, returns the newest version that
/// both parties have.
pub(super) fn agree_on_model(
    peer: &Peer,
    model: &Model,
) -> Result<Option<Arc<SealedModel>>, Error> {
    require_same_model(peer, model)?;
    if model.sealing() == Sealing::Neither {
        return Ok(None);
    }
    let newest = newest_common_version(peer, model, |_| true)?;
    Ok(Some(newest.ok_or(Cause::NoCommonVersion)?))
}

pub(super) fn require_same_model(peer: &Peer, model: &Model) -> Result<(), Error> {
    let own = ModelOffer {
        run: model.run().to_owned(),
        sealing: model.sealing(),
    };
    let theirs = peer.swap(&own)?;
    ensure(is_run_name(&theirs.run), Violation::InvalidRunName)?;
    if theirs != own {
        return Err(Cause::OtherRun {
            own: own.run,
            peer: theirs.run,
        }
        .into());
    }
    Ok(())
}

/// The newest version of a sealed model that both parties have, and that `is_wanted`. Both must want
/// the same ones.
pub(super) fn newest_common_version(
    peer: &Peer,
    model: &Model,
    is_wanted: impl Fn(u64) -> bool,
) -> Result<Option<Arc<SealedModel>>, Error> {
    for _ in 0..VERSION_ATTEMPTS {
        let own = model.sealed_versions()?;
        let theirs = peer.swap(&own)?;
        let is_candidate = |version: &u64| theirs.contains(version) && is_wanted(*version);
        let Some(newest) = own.into_iter().filter(is_candidate).max() else {
            break;
        };
        let sealed = model.sealed_version(newest);
        if peer.both(sealed.is_some())? {
            return Ok(sealed);
        }
    }
    Ok(None)
}
