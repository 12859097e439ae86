//! Where a stream's sources stood when it was first started.
//!
//! The first checkpoint takes the peer, who may be days away. If this party is restarted meanwhile and a followed file
//! has been rotated, only this record tells the rotations that belong to the stream from those that came before it.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::intake::{Bookmarks, Intake};
use crate::Error;
use crate::storage::stored::{Body, Shelf};

#[derive(Serialize, Deserialize)]
struct Origin {
    sources: Vec<String>,
    bookmarks: Bookmarks,
}

impl Body for Origin {
    const TAG: &'static str = "stream origin 1";
}

fn shelf(out: &Path) -> Shelf {
    Shelf::new(&out.join("origin"))
}

/// The origin that is stored in `out`, if it is of the same sources.
pub(super) fn recall(out: &Path, intake: &Intake) -> Option<Bookmarks> {
    let origin: Origin = shelf(out).load(0).ok()?;
    (origin.sources == intake.names()).then_some(origin.bookmarks)
}

/// Stores where the sources stand now.
pub(super) fn record(out: &Path, intake: &Intake) -> Result<(), Error> {
    shelf(out).save(
        0,
        &Origin {
            sources: intake.names(),
            bookmarks: intake.bookmarks(),
        },
    )
}

/// Deletes the origin, once a checkpoint with work in it has taken its place.
pub(super) fn forget(out: &Path) -> Result<(), Error> {
    Ok(shelf(out).files.clear()?)
}
