//! What a file's content says about which text it holds.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::sync::Arc;

use super::content::FileContent;
use super::listing::ListedFile;
use super::names::is_gz;
use super::position::{ContentMark, FileStat, ReadState, Track};
use super::tail::Tail;
use crate::data::MAX_LINE_BYTES;

/// Two files are taken to hold one text if they agree for this many bytes and this many lines.
const COMPARED_BYTES: usize = 1 << 16;
const COMPARED_LINES: usize = 100;
/// How much of an old rotation is read, to know it by when it is renamed or compressed.
const IGNORED_AFTER_BYTES: u64 = 1 << 18;

/// How a file stands to a text.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ContentMatch {
    /// It holds the text up to the cursor.
    Whole,
    /// It starts as the text does, and ends before the cursor: all of it has been read elsewhere.
    Short,
    /// It holds another text.
    Other,
}

/// What a file has at the offset of a [`ContentMark`].
#[derive(PartialEq)]
enum AtMark {
    SameBytes,
    OtherBytes,
    /// It ends before there.
    Nothing,
}

pub(super) fn content_match(file: &ListedFile, track: &Track) -> io::Result<ContentMatch> {
    let Some(handle) = file.open()? else {
        return Ok(ContentMatch::Other);
    };
    let Some(landmark) = track.landmark() else {
        return Ok(ContentMatch::Other);
    };
    let look_at = |mark| look_at(&handle, mark).map_err(|cause| file.name_in(cause));
    // The opening is quick to check, where the cursor may be far into compressed data.
    let earlier_opening = track
        .opening
        .filter(|opening| opening.offset < landmark.offset);
    if let Some(opening) = earlier_opening
        && look_at(opening)? != AtMark::SameBytes
    {
        return Ok(ContentMatch::Other);
    }
    let is_start_telling = earlier_opening.is_some() && track.is_past_opening();
    Ok(match look_at(landmark)? {
        AtMark::SameBytes => ContentMatch::Whole,
        AtMark::Nothing if is_start_telling => ContentMatch::Short,
        AtMark::Nothing | AtMark::OtherBytes => ContentMatch::Other,
    })
}

fn look_at(file: &Arc<File>, mark: ContentMark) -> io::Result<AtMark> {
    match FileContent::new(Arc::clone(file)).seek(mark.offset) {
        Ok(Some(behind)) if mark.follows(&behind) => Ok(AtMark::SameBytes),
        Ok(Some(_)) => Ok(AtMark::OtherBytes),
        Ok(None) => Ok(AtMark::Nothing),
        // Damage is reported if the file is ever read.
        Err(cause) if cause.kind() == ErrorKind::InvalidData => Ok(AtMark::OtherBytes),
        Err(cause) => Err(cause),
    }
}

/// The gzip files that have been found to hold a track's text. Finding that means inflating one up
/// to the cursor, which a scan that only confirms the one before need not do again.
///
/// Plain files are always looked at: that is cheap, and they are the ones that get rewritten in
/// place.
#[derive(Default)]
pub(super) struct MatchCache(Vec<(FileStat, Track)>);

impl MatchCache {
    /// As [`content_match`].
    pub(super) fn content_match(
        &mut self,
        file: &ListedFile,
        track: &Track,
    ) -> io::Result<ContentMatch> {
        if !is_gz(&file.name) {
            return content_match(file, track);
        }
        if self
            .0
            .iter()
            .any(|(stat, matched)| *stat == file.stat && matched == track)
        {
            return Ok(ContentMatch::Whole);
        }
        let found = content_match(file, track)?;
        if found == ContentMatch::Whole {
            self.0.push((file.stat, track.clone()));
        }
        Ok(found)
    }
}

/// Whether `copy` holds the text of `original`, or so far the start of it.
pub(super) fn is_copy(copy: &ListedFile, original: &ListedFile) -> io::Result<bool> {
    let (Some(copied), Some(text)) = (FirstBytes::of(copy)?, FirstBytes::of(original)?) else {
        return Ok(false);
    };
    let are_lengths_comparable = is_gz(&copy.name) == is_gz(&original.name);
    if are_lengths_comparable && copy.stat.length > original.stat.length {
        return Ok(false);
    }
    // More may have been read of the copy than of the original, if that was not read to its end.
    Ok(text.bytes.starts_with(&copied.bytes)
        || (text.may_go_on && copied.bytes.starts_with(&text.bytes)))
}

/// Whether two files have the same first line, as they do if each was given a header.
pub(super) fn start_alike(one: &ListedFile, other: &ListedFile) -> io::Result<bool> {
    let one = FirstBytes::of(one)?.map(FirstBytes::into_first_line);
    let other = FirstBytes::of(other)?.map(FirstBytes::into_first_line);
    Ok(one == other)
}

/// As much of a file's text as it takes to compare it with another.
struct FirstBytes {
    bytes: Vec<u8>,
    may_go_on: bool,
}

impl FirstBytes {
    /// `None` if the file is gone or damaged.
    fn of(file: &ListedFile) -> io::Result<Option<Self>> {
        let Some(handle) = file.open()? else {
            return Ok(None);
        };
        let is_enough = |tail: &mut Tail| {
            let bytes = tail.text.pending();
            let lines = memchr::memchr2_iter(b'\n', b'\r', bytes).count();
            bytes.len() > MAX_LINE_BYTES
                || (bytes.len() >= COMPARED_BYTES && lines >= COMPARED_LINES)
        };
        let mut tail = Tail::open(handle, &[])?;
        match tail.look_ahead(is_enough) {
            Ok(may_go_on) => Ok(Some(Self {
                bytes: tail.text.pending().to_vec(),
                may_go_on,
            })),
            Err(cause) if cause.kind() == ErrorKind::InvalidData => Ok(None),
            Err(cause) => Err(file.name_in(cause)),
        }
    }

    fn into_first_line(mut self) -> Vec<u8> {
        if let Some(end) = memchr::memchr2(b'\n', b'\r', &self.bytes) {
            self.bytes.truncate(end);
        }
        self.bytes
    }
}

/// A track at the start of a file, which will know the file's text again wherever it goes before it
/// is read.
pub(super) fn track_at_start(file: &ListedFile) -> io::Result<Track> {
    let mut track = Track::unread(file.stat);
    if let Some(handle) = file.open()? {
        let mut tail = Tail::open(handle, &[])?;
        let is_enough = |tail: &mut Tail| {
            tail.has_whole_opening() || tail.text.pending().len() > MAX_LINE_BYTES
        };
        tail.look_ahead(is_enough)
            .map_err(|cause| file.name_in(cause))?;
        track.opening = tail.opening();
    }
    Ok(track)
}

/// A track that passes over what a file holds now.
pub(super) fn track_at_end(file: &ListedFile) -> Track {
    match read_to_end(file) {
        Ok(Some(track)) => track,
        // An archive that cannot be read is no reason to stop.
        Ok(None) | Err(_) => Track {
            read_state: ReadState::Ignored,
            ..Track::unread(file.stat)
        },
    }
}

/// A long file is not read to its end, so it must be ignored for good. `None` if the file is gone.
fn read_to_end(file: &ListedFile) -> io::Result<Option<Track>> {
    let Some(handle) = file.open()? else {
        return Ok(None);
    };
    let mut tail = Tail::open(handle, &[])?;
    let is_long = tail.look_ahead(|tail| {
        tail.text.skip_lines();
        tail.text.boundary().offset + tail.text.pending().len() as u64 > IGNORED_AFTER_BYTES
    })?;
    tail.text.skip_pending();
    let mut track = tail.track();
    track.read_state = if is_long {
        ReadState::Ignored
    } else {
        ReadState::Drained
    };
    Ok(Some(track))
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;
    use crate::feed::listing::Scope;
    use crate::feed::tests::gzipped;

    #[test]
    fn a_gzip_file_is_inflated_again_only_if_it_is_listed_as_changed() {
        let folder = tempfile::TempDir::new().unwrap();
        let path = folder.path().join("rows.csv.gz");
        let list = || {
            Scope::Once(path.clone())
                .list(|_| false)
                .unwrap()
                .files
                .remove(0)
        };
        fs::write(&path, gzipped(b"id,x\na,1\n")).unwrap();
        let before = list();
        let track = track_at_end(&before);
        let mut cache = MatchCache::default();
        assert!(cache.content_match(&before, &track).unwrap() == ContentMatch::Whole);

        fs::write(&path, gzipped(b"id,x\nb,1\nc,2\n")).unwrap();
        assert!(cache.content_match(&before, &track).unwrap() == ContentMatch::Whole);
        assert!(cache.content_match(&list(), &track).unwrap() == ContentMatch::Other);
    }
}
