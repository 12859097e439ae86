//! What a file's content says about which text it holds.

use std::io::{self, ErrorKind};

use super::content::FileContent;
use super::listing::ListedFile;
use super::names::without_gz;
use super::position::{ContentMark, ReadState, Track};
use super::tail::Tail;
use crate::data::MAX_LINE_BYTES;

/// Two files are taken to hold one text if they agree for this many bytes and this many lines.
const COMPARED_BYTES: usize = 1 << 16;
const COMPARED_LINES: usize = 100;
/// How much of an old rotation is read, to know it by when it is renamed or compressed.
const IGNORED_AFTER_BYTES: u64 = 1 << 18;

/// How a file stands to a track.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ContentMatch {
    /// It holds the text up to the cursor.
    Whole,
    /// It starts as the text does, and ends before the cursor: all of it has been read elsewhere.
    Short,
    Other,
}

pub(super) fn fit(entry: &ListedFile, track: &Track) -> io::Result<ContentMatch> {
    let (Some(file), Some(landmark)) = (entry.open()?, track.landmark()) else {
        return Ok(ContentMatch::Other);
    };
    let holds = |mark: ContentMark| match FileContent::new(file.clone()).seek(mark.offset) {
        Ok(behind) => Ok(behind.map(|behind| mark.follows(&behind))),
        // Damage is reported if the file is ever read.
        Err(cause) if cause.kind() == ErrorKind::InvalidData => Ok(Some(false)),
        Err(cause) => Err(entry.blame(cause)),
    };
    // The opening is quick to check, where the cursor may be far into compressed data.
    let opening = track
        .opening
        .filter(|opening| opening.offset < landmark.offset);
    if opening
        .map(holds)
        .transpose()?
        .is_some_and(|holds| holds != Some(true))
    {
        return Ok(ContentMatch::Other);
    }
    Ok(match holds(landmark)? {
        Some(true) => ContentMatch::Whole,
        None if opening.is_some() && track.is_past_opening() => ContentMatch::Short,
        Some(false) | None => ContentMatch::Other,
    })
}

/// Whether `copy` holds the text of `original`, or so far the start of it.
pub(super) fn is_copy(copy: &ListedFile, original: &ListedFile) -> io::Result<bool> {
    let (Some((copied, _)), Some((text, is_longer))) = (start_of(copy)?, start_of(original)?)
    else {
        return Ok(false);
    };
    let is_gzip = |entry: &ListedFile| without_gz(&entry.name).is_some();
    let has_more = is_gzip(copy) == is_gzip(original) && copy.stat.length > original.stat.length;
    Ok(!has_more && (text.starts_with(&copied) || (is_longer && copied.starts_with(&text))))
}

/// Whether two files have the same first line, as they do if each was given a header.
pub(super) fn start_alike(a: &ListedFile, b: &ListedFile) -> io::Result<bool> {
    let first_line = |(bytes, _): (Vec<u8>, bool)| {
        bytes
            .split(|byte| b"\r\n".contains(byte))
            .next()
            .map(Vec::from)
    };
    Ok(start_of(a)?.and_then(first_line) == start_of(b)?.and_then(first_line))
}

/// A file's first bytes, and whether it may have more. `None` if it is gone or damaged.
fn start_of(entry: &ListedFile) -> io::Result<Option<(Vec<u8>, bool)>> {
    let Some(file) = entry.open()? else {
        return Ok(None);
    };
    let is_enough = |tail: &mut Tail| {
        let bytes = tail.text.pending();
        let lines = memchr::memchr2_iter(b'\n', b'\r', bytes).count();
        bytes.len() > MAX_LINE_BYTES || (bytes.len() >= COMPARED_BYTES && lines >= COMPARED_LINES)
    };
    let mut tail = Tail::open(file, &[])?;
    match tail.look_ahead(is_enough) {
        Ok(is_longer) => Ok(Some((tail.text.pending().to_vec(), is_longer))),
        Err(cause) if cause.kind() == ErrorKind::InvalidData => Ok(None),
        Err(cause) => Err(entry.blame(cause)),
    }
}

/// A track at the start of a file, which will know the file's text again wherever it goes before it is read.
pub(super) fn pinned(entry: &ListedFile) -> io::Result<Track> {
    let Some(file) = entry.open()? else {
        return Ok(Track::unread(entry.stat));
    };
    let mut tail = Tail::open(file, &[])?;
    let is_enough =
        |tail: &mut Tail| tail.has_whole_opening() || tail.text.pending().len() > MAX_LINE_BYTES;
    tail.look_ahead(is_enough)
        .map_err(|cause| entry.blame(cause))?;
    Ok(Track {
        opening: tail.opening(),
        ..Track::unread(entry.stat)
    })
}

/// A track that passes over what a file holds now.
pub(super) fn passed_over(entry: &ListedFile) -> Track {
    let read = || {
        let mut tail = Tail::open(entry.open().ok()??, &[]).ok()?;
        let is_long = tail.look_ahead(|tail| {
            tail.text.skip_lines();
            tail.text.boundary().offset + tail.text.pending().len() as u64 > IGNORED_AFTER_BYTES
        });
        tail.text.skip_pending();
        Some(Track {
            progress: if is_long.ok()? {
                ReadState::Ignored
            } else {
                ReadState::Drained
            },
            ..tail.track()
        })
    };
    // An archive that cannot be read is no reason to stop.
    read().unwrap_or(Track {
        progress: ReadState::Ignored,
        ..Track::unread(entry.stat)
    })
}
