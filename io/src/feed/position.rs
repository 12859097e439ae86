//! How far a feed has been read. Checkpoints store these types, so a variant or a field never
//! changes or moves.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;

use serde::{Deserialize, Serialize};

use crate::data::{LineBoundary, LineBuffer};

/// A text's opening goes this far: past any titles and header, and into rows that no other text
/// has.
const OPENING_LINES: u64 = 40;
const OPENING_BYTES: u64 = 256;

pub(super) fn is_past_opening(boundary: LineBoundary) -> bool {
    boundary.lines >= OPENING_LINES && boundary.offset >= OPENING_BYTES
}

/// How far a feed has been read. The default is the start.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Position {
    pub(super) input: InputPosition,
    /// The lines above the first row, for input that goes on without them.
    pub(super) header: Vec<Vec<u8>>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) enum InputPosition {
    #[default]
    Pipe,
    /// This and the next are found only in checkpoints of version 1.
    File(Option<FileCursor>),
    Folder(BTreeMap<OsString, FileCursor>),
    Files(Tracks),
}

/// What is known of the files of one source.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Tracks {
    /// By the name under which each was last seen.
    pub(super) present: BTreeMap<OsString, Track>,
    /// Those that went missing lately, oldest first. One may yet turn up under another name.
    pub(super) gone: Vec<GoneTrack>,
    /// Set while nothing is known of a file's rotations: those last written up to this time are not
    /// to be read.
    pub(super) ignore_until: Option<FileTime>,
}

/// A track whose text is in no file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct GoneTrack {
    /// The name under which it was last seen.
    pub(super) name: OsString,
    pub(super) track: Track,
}

/// One text, followed from file to file as it is renamed, copied or compressed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Track {
    pub(super) cursor: FileCursor,
    /// A place some lines in, or the end of a shorter text. It tells the text from others while the
    /// cursor is still at the start, and it knows a copy that ends before the cursor.
    pub(super) opening: Option<ContentMark>,
    pub(super) read_state: ReadState,
    /// The beginning of the first line, if a rotation left that in the file before.
    pub(super) first_line_prefix: Vec<u8>,
    /// Whether the text may have been copied out of a file that was then emptied, perhaps in the
    /// middle of a line.
    pub(super) is_cut: bool,
}

/// How the cursor stands to the file as it was at the cursor's `stat`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum ReadState {
    /// There is more to read.
    Behind,
    /// The `stat` cannot be relied on: it is from an earlier release, or the cursor was not found
    /// in its file.
    Unknown,
    /// There is nothing more to read.
    Drained,
    /// The text is from before the stream began, and is never read.
    Ignored,
}

/// A place to go on from.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct FileCursor {
    offset: u64,
    lines: u64,
    lookbehind_hash: [u8; 32],
    pub(super) stat: FileStat,
}

/// A place in a text. It knows its text by content, since names change and inodes are reused.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct ContentMark {
    pub(super) offset: u64,
    /// The hash of the bytes just before `offset`.
    pub(super) lookbehind_hash: [u8; 32],
}

/// The time since 1970 began.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct FileTime {
    seconds: i64,
    nanoseconds: i64,
}

impl FileTime {
    /// Later than any file's.
    pub(super) const MAX: Self = Self {
        seconds: i64::MAX,
        nanoseconds: 0,
    };
}

/// What the file system says of a file.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct FileStat {
    pub(super) inode: u64,
    pub(super) length: u64,
    pub(super) modified: FileTime,
}

impl From<&Metadata> for FileStat {
    fn from(found: &Metadata) -> Self {
        Self {
            inode: found.ino(),
            length: found.len(),
            modified: FileTime {
                seconds: found.mtime(),
                nanoseconds: found.mtime_nsec(),
            },
        }
    }
}

impl ContentMark {
    /// The place of the next line of `text`.
    pub(super) fn of(text: &LineBuffer) -> Self {
        Self {
            offset: text.boundary().offset,
            lookbehind_hash: blake3::hash(text.lookbehind()).into(),
        }
    }

    /// Whether `behind`, the bytes before this offset in some file, are those of this mark's text.
    pub(super) fn follows(&self, behind: &[u8]) -> bool {
        blake3::hash(behind) == self.lookbehind_hash
    }
}

impl FileCursor {
    /// The place of the next line of `text`, which is in a file with this `stat`.
    pub(super) fn of(text: &LineBuffer, stat: FileStat) -> Self {
        let ContentMark {
            offset,
            lookbehind_hash,
        } = ContentMark::of(text);
        Self {
            offset,
            lines: text.boundary().lines,
            lookbehind_hash,
            stat,
        }
    }

    pub(super) fn mark(&self) -> ContentMark {
        ContentMark {
            offset: self.offset,
            lookbehind_hash: self.lookbehind_hash,
        }
    }

    pub(super) fn boundary(&self) -> LineBoundary {
        LineBoundary {
            offset: self.offset,
            lines: self.lines,
        }
    }
}

impl Track {
    /// A text of which nothing has been read.
    pub(super) fn unread(stat: FileStat) -> Self {
        Self {
            read_state: ReadState::Behind,
            ..Self::at(FileCursor::of(&LineBuffer::default(), stat))
        }
    }

    /// A text of which only the cursor is known.
    pub(super) fn at(cursor: FileCursor) -> Self {
        Self {
            cursor,
            opening: None,
            read_state: ReadState::Unknown,
            first_line_prefix: Vec::new(),
            is_cut: false,
        }
    }

    /// The place by which the text is known, unless nothing of it has been seen.
    pub(super) fn landmark(&self) -> Option<ContentMark> {
        if self.cursor.offset > 0 {
            Some(self.cursor.mark())
        } else {
            self.opening
        }
    }

    /// Whether more has been read than could be just a header.
    pub(super) fn has_rows(&self) -> bool {
        self.cursor.lines > 1
    }

    /// Whether enough has been read that no other text can pass for this one.
    pub(super) fn is_past_opening(&self) -> bool {
        is_past_opening(self.cursor.boundary())
    }

    /// Whether a file with this `stat` may hold something that has not been read.
    pub(super) fn is_behind(&self, stat: FileStat) -> bool {
        match self.read_state {
            ReadState::Behind | ReadState::Unknown => true,
            ReadState::Drained => self.cursor.stat != stat,
            ReadState::Ignored => false,
        }
    }
}
