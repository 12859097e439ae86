//! Files that are held open, so that they can be read to their ends even if they are deleted.

use std::io;

use crate::feed::listing::{FileRole, ListedFile};
use crate::feed::position::{ReadState, Track, Tracks};

/// Each file that has been the live one since the latest checkpoint, oldest first.
#[derive(Default)]
pub(super) struct HeldFiles(Vec<ListedFile>);

impl HeldFiles {
    pub(super) fn as_slice(&self) -> &[ListedFile] {
        &self.0
    }

    /// Holds the `live` file open, unless it is held already.
    pub(super) fn hold(&mut self, live: &ListedFile) -> io::Result<()> {
        let inode = live.stat.inode;
        if self.0.iter().any(|held| held.stat.inode == inode) {
            return Ok(());
        }
        if let Some(handle) = live.open()? {
            // It is read under this name only once no path leads to it.
            let name = format!("{} (moved away; inode {inode})", live.name.display());
            self.0.push(ListedFile {
                name: name.into(),
                role: FileRole::Unrelated,
                held: Some(handle),
                ..live.clone()
            });
        }
        Ok(())
    }

    /// Lets go of the files that have been read to their ends, and that a later one has replaced.
    pub(super) fn release_finished(&mut self, tracks: &Tracks, last_listed: Option<&ListedFile>) {
        let Some(latest) = self.0.pop() else {
            return;
        };
        self.0.retain(|held| {
            let inode = held.stat.inode;
            let is_live = last_listed.is_some_and(|live| live.stat.inode == inode);
            let is_unfinished = |track: &Track| {
                track.cursor.stat.inode == inode && track.read_state != ReadState::Drained
            };
            is_live || tracks.present.values().any(is_unfinished)
        });
        self.0.push(latest);
    }
}
