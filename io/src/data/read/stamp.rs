//! Tells whether a file or a folder of parts has changed, and how, without reading it.

use std::fs::{self, File, Metadata};
use std::io::{self, Read};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;

use super::folder::listing;
use super::gzip;
use crate::data::error::DataError;
use crate::data::options::ReadOptions;
use crate::data::problem::{DataProblem, FolderProblem};
use crate::data::table::Table;

/// How much of a file's end is looked at.
const TAIL_BYTES: u64 = 1 << 16;

/// What the file system says of a source. Two stamps differ if any of its files has been written,
/// replaced, added or removed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SourceStamp {
    files: blake3::Hash,
    bytes: u64,
    /// For a single file that is not gzipped, and has a line end near its end.
    lines: Option<WholeLines>,
}

/// A file up to its last line end.
#[derive(Clone, Debug, PartialEq, Eq)]
struct WholeLines {
    inode: u64,
    length: u64,
    /// The hash of their last bytes.
    tail: blake3::Hash,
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
        let mut lines = None;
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
            lines = WholeLines::of(path, &metadata).map_err(DataProblem::Io)?;
        } else {
            return Err(FolderProblem::NotFollowable.into());
        }
        Ok(Self {
            files: hasher.finalize(),
            bytes,
            lines,
        })
    }

    /// The size of all its files.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// Whether it is a single file that ends with a line end.
    pub fn ends_with_a_line(&self) -> bool {
        self.lines
            .as_ref()
            .is_some_and(|lines| lines.length == self.bytes)
    }

    /// The stamp that the file would have without its unfinished last line, if it is the very file
    /// that had the `earlier` stamp, and has only had lines added since.
    pub fn appended_to(&self, earlier: &Self, path: &Path) -> Option<Self> {
        let before = earlier
            .lines
            .as_ref()
            .filter(|_| earlier.ends_with_a_line())?;
        let now = self.lines.as_ref()?;
        let is_appended = now.length > before.length && before.are_still_in(path);
        is_appended.then(|| Self {
            bytes: now.length,
            ..self.clone()
        })
    }

    /// Reads what the source held when it had this stamp, which [`appended_to`](Self::appended_to) has
    /// given. `None` if it no longer holds that.
    pub fn read_lines(
        &self,
        path: &Path,
        options: &ReadOptions,
    ) -> Option<Result<Table, DataError>> {
        let lines = self.lines.as_ref()?;
        let file = File::open(path).ok()?;
        let table = Table::from_reader(
            &path.display().to_string(),
            file.take(lines.length),
            options,
        );
        lines.are_still_in(path).then_some(table)
    }
}

impl WholeLines {
    fn of(path: &Path, metadata: &Metadata) -> io::Result<Option<Self>> {
        let file = File::open(path)?;
        if bytes_before(&file, gzip::MAGIC.len() as u64)? == gzip::MAGIC {
            return Ok(None);
        }
        let end = bytes_before(&file, metadata.len())?;
        let Some(last) = memchr::memrchr(b'\n', &end) else {
            return Ok(None);
        };
        let length = metadata.len().saturating_sub(TAIL_BYTES) + last as u64 + 1;
        Ok(Some(Self {
            inode: metadata.ino(),
            length,
            tail: blake3::hash(&bytes_before(&file, length)?),
        }))
    }

    fn are_still_in(&self, path: &Path) -> bool {
        let check = || -> io::Result<bool> {
            let file = File::open(path)?;
            let tail = blake3::hash(&bytes_before(&file, self.length)?);
            Ok(file.metadata()?.ino() == self.inode && tail == self.tail)
        };
        check().unwrap_or(false)
    }
}

/// The last [`TAIL_BYTES`] before `end`, or fewer if the file has become shorter.
fn bytes_before(file: &File, end: u64) -> io::Result<Vec<u8>> {
    let start = end.saturating_sub(TAIL_BYTES);
    let mut bytes = vec![0; (end - start) as usize];
    let read = file.read_at(&mut bytes, start)?;
    bytes.truncate(read);
    Ok(bytes)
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
