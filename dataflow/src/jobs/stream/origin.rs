//! Where a stream's sources stood when it was first started.
//!
//! The first checkpoint takes the peer, who may be days away. If this party is restarted meanwhile
//! and a followed file has been rotated, only this record tells the rotations that belong to the
//! stream from those that came before it.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::sources::{Bookmarks, Sources};
use crate::diagnostics::Error;
use crate::storage::{Versioned, VersionedStore};

#[derive(Serialize, Deserialize)]
struct Origin {
    sources: Vec<String>,
    bookmarks: Bookmarks,
}

impl Versioned for Origin {
    const TAG: &'static str = "stream origin 1";
}

fn store_in(out: &Path) -> VersionedStore {
    VersionedStore::new(&out.join("origin"))
}

/// The origin that is stored in `out`, if it is of the same sources.
pub(super) fn recall(out: &Path, sources: &Sources) -> Option<Bookmarks> {
    let origin: Origin = store_in(out).load(0).ok()?;
    (origin.sources == sources.names()).then_some(origin.bookmarks)
}

/// Stores where the sources stand now.
pub(super) fn record(out: &Path, sources: &Sources) -> Result<(), Error> {
    store_in(out).save(
        0,
        &Origin {
            sources: sources.names(),
            bookmarks: sources.bookmarks(),
        },
    )
}

/// Deletes the origin, once a checkpoint with work in it has taken its place.
pub(super) fn forget(out: &Path) -> Result<(), Error> {
    store_in(out).clear()
}
