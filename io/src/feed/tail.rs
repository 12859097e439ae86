//! One file, plain or gzipped, that may grow or be rewritten while it is read.

use std::fs::{File, Metadata};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;

use flate2::read::MultiGzDecoder;
use serde::{Deserialize, Serialize};

use super::cutter::{Cutter, Line, SEAM};
use super::{CHUNK, GZIP_MAGIC, HEAD_LINES, Step};

/// A place in a file. It knows its file by content, since names change and inodes are reused.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Cursor {
    offset: u64,
    lines: u64,
    /// The hash of the bytes just before `offset`.
    seam: [u8; 32],
    pub(super) stamp: Stamp,
}

/// What the file system says of a file.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Stamp {
    pub(super) inode: u64,
    pub(super) length: u64,
    /// Seconds and nanoseconds.
    pub(super) modified: (i64, i64),
}

impl From<&Metadata> for Stamp {
    fn from(found: &Metadata) -> Self {
        Self { inode: found.ino(), length: found.len(), modified: (found.mtime(), found.mtime_nsec()) }
    }
}

/// What reading on found.
pub(super) enum Found {
    Step(Step),
    /// No whole line, for now.
    Nothing,
    /// Gzipped data that stops short, for now.
    Unfinished,
    /// What had been read is no longer there.
    Rewritten,
}

pub(super) struct Tail {
    file: File,
    gzip: Option<MultiGzDecoder<File>>,
    /// The announcement of this file, until it is made.
    opened: Option<Step>,
    stamp: Stamp,
    pub(super) cutter: Cutter,
}

impl Tail {
    pub(super) fn open(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        let mut magic = [0];
        let is_gzip = file.read_at(&mut magic, 0)? == 1 && magic[0] == GZIP_MAGIC;
        let gzip = if is_gzip { Some(MultiGzDecoder::new(file.try_clone()?)) } else { None };
        let opened = Some(Step::Opened { name: path.display().to_string(), earlier: Vec::new() });
        Ok(Self { stamp: (&file.metadata()?).into(), file, gzip, opened, cutter: Cutter::default() })
    }

    /// Opens the file at `cursor`, unless it is not the file that the cursor was in.
    pub(super) fn resume(path: &Path, cursor: &Cursor) -> io::Result<Option<Self>> {
        let mut tail = Self::open(path)?;
        let mut seam = vec![0; cursor.offset.min(SEAM as u64) as usize];
        match tail.read_exactly(cursor.offset - seam.len() as u64, &mut seam) {
            Ok(()) if blake3::hash(&seam) == cursor.seam => {}
            Err(cause) if cause.kind() != ErrorKind::UnexpectedEof => return Err(cause),
            _ => return Ok(None),
        }
        tail.cutter = Cutter::after(seam, cursor.offset, cursor.lines);
        if let Some(Step::Opened { earlier, .. }) = &mut tail.opened {
            *earlier = Self::open(path)?.first_lines(cursor.lines)?;
        }
        Ok(Some(tail))
    }

    /// Opens the file at `cursor` if that fits, and otherwise at its start.
    pub(super) fn resume_or_open(path: &Path, cursor: Option<&Cursor>) -> io::Result<Self> {
        cursor.map(|cursor| Self::resume(path, cursor)).transpose()?.flatten().map_or_else(|| Self::open(path), Ok)
    }

    fn read_exactly(&mut self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        let Some(gzip) = &mut self.gzip else { return self.file.read_exact_at(bytes, offset) };
        io::copy(&mut gzip.take(offset), &mut io::sink())?;
        gzip.read_exact(bytes)
    }

    /// The head of the file, as far as line `last`.
    fn first_lines(mut self, last: u64) -> io::Result<Vec<Line>> {
        let mut lines = Vec::new();
        self.opened = None;
        while lines.len() < HEAD_LINES
            && let Found::Step(Step::Line(line)) = self.read()?
            && line.number <= last
        {
            lines.push(line);
        }
        Ok(lines)
    }

    pub(super) fn read(&mut self) -> io::Result<Found> {
        if let Some(opened) = self.opened.take() {
            return Ok(Found::Step(opened));
        }
        loop {
            if let Some(step) = Step::cut(&mut self.cutter) {
                return Ok(Found::Step(step));
            }
            // Taken first, so that whatever is written from now on changes it.
            let stamp = (&self.file.metadata()?).into();
            let mut chunk = Vec::with_capacity(SEAM + CHUNK);
            let fresh = if let Some(gzip) = &mut self.gzip {
                match gzip.take(CHUNK as u64).read_to_end(&mut chunk) {
                    Err(cause) if cause.kind() != ErrorKind::UnexpectedEof => return Err(cause),
                    Err(_) if chunk.is_empty() => return Ok(Found::Unfinished),
                    _ => &chunk[..],
                }
            } else {
                // Reading the seam again catches a file that was emptied and has since outgrown its old length.
                let (offset, seam) = self.cutter.pushed();
                self.file.seek(SeekFrom::Start(offset - seam.len() as u64))?;
                (&self.file).take((SEAM + CHUNK) as u64).read_to_end(&mut chunk)?;
                let Some(fresh) = chunk.strip_prefix(seam) else { return Ok(Found::Rewritten) };
                fresh
            };
            self.stamp = stamp;
            if fresh.is_empty() {
                return Ok(Found::Nothing);
            }
            self.cutter.push(fresh);
        }
    }

    pub(super) fn cursor(&self) -> Cursor {
        let (offset, seam) = self.cutter.handed_out();
        Cursor { offset, lines: self.cutter.lines(), seam: blake3::hash(seam).into(), stamp: self.stamp }
    }

    /// The file as it was when it was last read.
    pub(super) fn stamp(&self) -> Stamp {
        self.stamp
    }
}
