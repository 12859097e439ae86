//! Tells whether a file or a folder of parts has changed, without reading it.

use std::fs::{self, File, Metadata};
use std::io::{self, Read};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;

use super::folder::listing;
use crate::data::error::DataError;
use crate::data::options::ReadOptions;
use crate::data::problem::{DataProblem, FolderProblem};
use crate::data::table::Table;

/// How far back from a file's end its last line end is looked for.
const TAIL_BYTES: u64 = 1 << 16;

/// What the file system says of a source. Two stamps differ if any of its files has been written,
/// replaced, added or removed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SourceStamp {
    files: blake3::Hash,
    bytes: u64,
    /// For a single file, its bytes up to its last line end, if it has one near its end.
    whole_lines: Option<u64>,
}

impl SourceStamp {
    /// The stamp of a regular file, or of a folder.
    pub fn of(path: &Path) -> Result<Self, DataError> {
        Self::take(path).map_err(|error| error.in_source(&path.display().to_string()))
    }

    fn take(path: &Path) -> Result<Self, DataError> {
        let metadata = fs::metadata(path).map_err(DataProblem::Io)?;
        let mut hasher = blake3::Hasher::new();
        let mut bytes = 0;
        let mut whole_lines = None;
        if metadata.is_dir() {
            for part in listing::list(path)? {
                let metadata = fs::metadata(&part.path).map_err(DataProblem::Io)?;
                hasher.update(part.path.as_os_str().as_encoded_bytes());
                hash_metadata(&mut hasher, &metadata);
                bytes += metadata.len();
            }
        } else if metadata.is_file() {
            hash_metadata(&mut hasher, &metadata);
            bytes = metadata.len();
            whole_lines = last_line_end(path, bytes).map_err(DataProblem::Io)?;
        } else {
            return Err(FolderProblem::NotFollowable.into());
        }
        Ok(Self {
            files: hasher.finalize(),
            bytes,
            whole_lines,
        })
    }

    /// The size of all its files.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// Whether it is a single file that ends with a line end.
    pub fn ends_with_a_line(&self) -> bool {
        self.whole_lines == Some(self.bytes)
    }

    /// Reads the source that has this stamp while it is still being added to. Of a single file it
    /// takes only the lines that were whole then.
    pub fn read_whole_lines(&self, path: &Path, options: &ReadOptions) -> Result<Table, DataError> {
        let Some(length) = self.whole_lines else {
            return Table::read(path, options, &mut |_, _| {});
        };
        let source = path.display().to_string();
        let file = File::open(path).map_err(|cause| DataProblem::Io(cause).in_source(&source))?;
        Table::from_reader(&source, file.take(length), options)
    }
}

/// The time of the last change to the inode counts too, since a copy may keep the other.
fn hash_metadata(hasher: &mut blake3::Hasher, metadata: &Metadata) {
    for number in [metadata.ino(), metadata.len()] {
        hasher.update(&number.to_le_bytes());
    }
    let modified = [metadata.mtime(), metadata.mtime_nsec()];
    let changed = [metadata.ctime(), metadata.ctime_nsec()];
    for number in modified.into_iter().chain(changed) {
        hasher.update(&number.to_le_bytes());
    }
}

fn last_line_end(path: &Path, length: u64) -> io::Result<Option<u64>> {
    let start = length.saturating_sub(TAIL_BYTES);
    let mut tail = vec![0; (length - start) as usize];
    // The file may have become shorter meanwhile, which the next stamp will show.
    let read = File::open(path)?.read_at(&mut tail, start)?;
    Ok(memchr::memrchr(b'\n', &tail[..read]).map(|at| start + at as u64 + 1))
}
