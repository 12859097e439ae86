//! The bytes of one file, plain or gzipped, which may grow or be rewritten while they are read.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use flate2::{Decompress, FlushDecompress, Status};

use super::{CHUNK, GZIP_MAGIC};
use crate::data::LOOKBEHIND_BYTES;

/// The largest window that a gzip member may use, in bits.
const GZIP_WINDOW_BITS: u8 = 15;

/// What reading on found.
pub(super) enum ReadOutcome {
    Bytes(Vec<u8>),
    /// The end of the file, for now.
    Nothing,
    /// The end of the file, in the middle of a gzip member.
    Unfinished,
    /// What had been read is no longer there.
    Rewritten,
}

pub(super) struct FileContent {
    stored: StoredBytes,
    compression: Compression,
}

enum Compression {
    /// The file has had nothing in it to tell by.
    Unknown,
    Plain,
    Gzip(Inflater),
}

/// A file's bytes as they are stored.
struct StoredBytes {
    file: Arc<File>,
    offset: u64,
    /// The bytes just before `offset`. Reading them again catches a file that was emptied and has
    /// grown back.
    recent: Vec<u8>,
}

/// Inflates any number of gzip members, and can stop and go on at any byte.
#[derive(Default)]
struct Inflater {
    /// `None` between two members.
    member: Option<Decompress>,
    input: Vec<u8>,
}

impl FileContent {
    pub(super) fn new(file: Arc<File>) -> Self {
        Self {
            stored: StoredBytes {
                file,
                offset: 0,
                recent: Vec::new(),
            },
            compression: Compression::Unknown,
        }
    }

    /// At most `wanted` more bytes.
    pub(super) fn read(&mut self, wanted: usize) -> io::Result<ReadOutcome> {
        self.detect_compression()?;
        match &mut self.compression {
            Compression::Unknown => Ok(ReadOutcome::Nothing),
            Compression::Plain => self.stored.read(wanted),
            Compression::Gzip(inflater) => inflater.read(&mut self.stored, wanted),
        }
    }

    /// Goes from the start to `offset`, and returns the [`LOOKBEHIND_BYTES`] bytes before it.
    /// `None` if the content is shorter.
    pub(super) fn seek(&mut self, offset: u64) -> io::Result<Option<Vec<u8>>> {
        self.detect_compression()?;
        let lookbehind_length = offset.min(LOOKBEHIND_BYTES as u64) as usize;
        let mut left = offset;
        // Gzip data has to be inflated from its start.
        if let Compression::Plain = self.compression {
            self.stored.offset = offset - lookbehind_length as u64;
            left = lookbehind_length as u64;
        }
        let mut lookbehind = Vec::new();
        while left > 0 {
            let ReadOutcome::Bytes(bytes) = self.read(left.min(CHUNK as u64) as usize)? else {
                return Ok(None);
            };
            left -= bytes.len() as u64;
            keep_last(&mut lookbehind, &bytes);
        }
        Ok(Some(lookbehind))
    }

    /// Passes over a hole that the file system knows of, which may be far too long to read. Returns
    /// the offset after it.
    pub(super) fn skip_hole(&mut self) -> Option<u64> {
        let Compression::Plain = self.compression else {
            return None;
        };
        let data = next_data(&self.stored.file, self.stored.offset)?;
        // Only after a hole this long are the bytes before the data known to be zeros.
        if data < self.stored.offset + LOOKBEHIND_BYTES as u64 {
            return None;
        }
        self.stored.offset = data;
        self.stored.recent = vec![0; LOOKBEHIND_BYTES];
        Some(data)
    }

    /// Whether the file still holds what was last read from it.
    pub(super) fn is_intact(&self) -> io::Result<bool> {
        Ok(self.stored.read_with_recent(0)? == self.stored.recent)
    }

    /// Tells gzip from text by the first byte after any hole.
    fn detect_compression(&mut self) -> io::Result<()> {
        let mut offset = 0;
        while let Compression::Unknown = self.compression {
            offset = next_data(&self.stored.file, offset).unwrap_or(offset);
            let bytes = read_up_to(&self.stored.file, offset, LOOKBEHIND_BYTES)?;
            match bytes.iter().position(|&byte| byte != 0) {
                None if bytes.is_empty() => break,
                None => offset += bytes.len() as u64,
                Some(at) if bytes[at] == GZIP_MAGIC => {
                    self.stored.offset = offset + at as u64;
                    self.compression = Compression::Gzip(Inflater::default());
                }
                Some(_) => self.compression = Compression::Plain,
            }
        }
        Ok(())
    }
}

impl StoredBytes {
    /// The `recent` bytes as they are now, and at most `wanted` after them.
    fn read_with_recent(&self, wanted: usize) -> io::Result<Vec<u8>> {
        let start = self.offset - self.recent.len() as u64;
        read_up_to(&self.file, start, self.recent.len() + wanted)
    }

    fn read(&mut self, wanted: usize) -> io::Result<ReadOutcome> {
        let mut bytes = self.read_with_recent(wanted)?;
        if !bytes.starts_with(&self.recent) {
            return Ok(ReadOutcome::Rewritten);
        }
        bytes.drain(..self.recent.len());
        self.offset += bytes.len() as u64;
        keep_last(&mut self.recent, &bytes);
        Ok(if bytes.is_empty() {
            ReadOutcome::Nothing
        } else {
            ReadOutcome::Bytes(bytes)
        })
    }
}

impl Inflater {
    fn read(&mut self, stored: &mut StoredBytes, wanted: usize) -> io::Result<ReadOutcome> {
        let mut output = vec![0; wanted];
        loop {
            let written = self.inflate(&mut output)?;
            if written > 0 {
                output.truncate(written);
                return Ok(ReadOutcome::Bytes(output));
            }
            if self.input.is_empty() {
                match stored.read(CHUNK)? {
                    ReadOutcome::Bytes(bytes) => self.input = bytes,
                    ReadOutcome::Nothing if self.member.is_some() => {
                        return Ok(ReadOutcome::Unfinished);
                    }
                    other => return Ok(other),
                }
            }
        }
    }

    /// Inflates what input there is, up to the end of a member. Returns the bytes written.
    fn inflate(&mut self, output: &mut [u8]) -> io::Result<usize> {
        if self.member.is_none() {
            let padding = self.input.iter().take_while(|&&byte| byte == 0).count();
            self.input.drain(..padding);
            if !self.input.is_empty() {
                self.member = Some(Decompress::new_gzip(GZIP_WINDOW_BITS));
            }
        }
        let Some(member) = &mut self.member else {
            return Ok(0);
        };
        let read_before = member.total_in();
        let written_before = member.total_out();
        let status = member
            .decompress(&self.input, output, FlushDecompress::None)
            .map_err(|_| io::Error::new(ErrorKind::InvalidData, "the gzip data is damaged"))?;
        let read = (member.total_in() - read_before) as usize;
        self.input.drain(..read);
        let written = (member.total_out() - written_before) as usize;
        if status == Status::StreamEnd {
            self.member = None;
        }
        Ok(written)
    }
}

/// Appends `bytes`, and keeps only the last [`LOOKBEHIND_BYTES`] of all.
fn keep_last(kept: &mut Vec<u8>, bytes: &[u8]) {
    kept.extend_from_slice(&bytes[bytes.len().saturating_sub(LOOKBEHIND_BYTES)..]);
    kept.drain(..kept.len().saturating_sub(LOOKBEHIND_BYTES));
}

/// The first offset from `offset` on that is not in a hole, if there is one and the file system can
/// tell.
fn next_data(file: &File, offset: u64) -> Option<u64> {
    rustix::fs::seek(file, rustix::fs::SeekFrom::Data(offset)).ok()
}

/// `count` bytes from `offset` on, or as many as the file has.
fn read_up_to(file: &File, offset: u64, count: usize) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; count];
    let mut filled = 0;
    while filled < count {
        match file.read_at(&mut bytes[filled..], offset + filled as u64) {
            Ok(0) => break,
            Ok(read) => filled += read,
            Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
            Err(cause) => return Err(cause),
        }
    }
    bytes.truncate(filled);
    Ok(bytes)
}
