//! Files that survive a crash, and that only their owner can read. Each is either whole or absent,
//! except a [`Journal`], which grows by lines.

mod atomic;
mod checkpoints;
mod error;
mod journal;
mod lock;

#[cfg(test)]
mod tests;

use std::path::Path;

pub use atomic::{check_writable, write_atomic};
pub(crate) use atomic::{folder_of, write_new};
pub use checkpoints::{Checkpoints, Listing};
pub use error::StoreError;
pub use journal::Journal;
pub use lock::{FolderLock, LOCK_FILE_NAME};

/// Whether both paths exist and lead to the same place, so that writing at one would replace what
/// is at the other.
pub fn is_same_path(a: &Path, b: &Path) -> bool {
    match (a.canonicalize(), b.canonicalize()) {
        (Ok(a), Ok(b)) => a == b,
        _ => false,
    }
}
