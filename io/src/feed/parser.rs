//! Turns text into rows, with a reader for each file since each may have its own header.

use std::collections::{BTreeSet, VecDeque};
use std::io;

use super::Item;
use super::error::ReadError;
use super::tail::{Refill, Tail};
use crate::data::{DataError, InputState, LineBoundary, LineBuffer, ReadOptions, RecordReader};
use crate::diagnostic::Diagnostic;

/// The most warnings about layouts that are worth giving.
const MAX_WARNINGS: usize = 32;

/// What becomes of a file that has no header, after one that had.
#[derive(Clone, Copy)]
pub(super) enum MissingHeader {
    /// It goes on under the earlier header, as after a rotation.
    IsInherited,
    /// It stands by itself, as do the files of a folder.
    StaysMissing,
}

pub(super) struct FeedParser {
    options: ReadOptions,
    missing_header: MissingHeader,
    /// The lines above the first row of the latest file, if they include a header.
    header: Vec<String>,
    id_columns: Option<Vec<String>>,
    /// Many files draw the same warning, and the user hears it once.
    warned: BTreeSet<String>,
    notices: VecDeque<Diagnostic>,
    /// The name of the file in hand.
    file: String,
    /// `None` until that file's layout has been detected.
    reader: Option<RecordReader>,
    /// Where the text stood before the latest row or malformed line.
    before: LineBoundary,
}

impl FeedParser {
    pub(super) fn new(options: ReadOptions, missing_header: MissingHeader) -> Self {
        Self {
            options,
            missing_header,
            header: Vec::new(),
            id_columns: None,
            warned: BTreeSet::new(),
            notices: VecDeque::new(),
            file: String::new(),
            reader: None,
            before: LineBoundary::default(),
        }
    }

    /// Forgets the file in hand, and what has been said and seen.
    pub(super) fn reset(&mut self) {
        *self = Self::new(self.options.clone(), self.missing_header);
    }

    /// Turns to another file. If that is taken up in the middle, its layout is detected from its
    /// `start`.
    pub(super) fn begin(
        &mut self,
        file: String,
        start: Option<Box<Tail>>,
    ) -> Result<(), ReadError> {
        self.file = file;
        self.reader = None;
        let Some(mut start) = start else {
            return Ok(());
        };
        while self.reader.is_none() && start.text.state == InputState::Flowing {
            if start.refill()? == Refill::Rewritten {
                return Err(io::Error::other("it was rewritten while it was opened").into());
            }
            self.detect(&mut start.text)?;
        }
        Ok(())
    }

    pub(super) fn file(&self) -> &str {
        &self.file
    }

    pub(super) fn id_columns(&self) -> Option<&[String]> {
        self.id_columns.as_deref()
    }

    pub(super) fn header(&self) -> Vec<Vec<u8>> {
        self.header
            .iter()
            .map(|line| line.clone().into_bytes())
            .collect()
    }

    /// Takes the header from an earlier run, unless this one has seen its own.
    pub(super) fn restore_header(&mut self, header: &[Vec<u8>]) {
        if self.header.is_empty() {
            self.header = header
                .iter()
                .map(|line| decode_stored(line, &self.options))
                .collect();
        }
    }

    /// The next item that `text` has, if it has a whole one. An error means that nothing after it
    /// can be read.
    pub(super) fn next(&mut self, text: &mut LineBuffer) -> Result<Option<Item>, DataError> {
        if self.reader.is_none() {
            self.detect(text)?;
        }
        self.gather_warnings();
        if let Some(notice) = self.notices.pop_front() {
            return Ok(Some(Item::Notice(notice)));
        }
        let Some(reader) = &mut self.reader else {
            return Ok(None);
        };
        self.before = text.boundary();
        match reader.next(text) {
            Ok(Some(record)) => Ok(Some(Item::Record(record))),
            Ok(None) => {
                self.gather_warnings();
                Ok(self.notices.pop_front().map(Item::Notice))
            }
            Err(error) if error.is_long_line() => {
                self.unread(text);
                Err(error)
            }
            Err(error) => Ok(Some(Item::Malformed(error))),
        }
    }

    /// Takes back the row or malformed line that [`FeedParser::next`] has just returned.
    pub(super) fn unread(&self, text: &mut LineBuffer) {
        text.rewind(self.before);
    }

    fn detect(&mut self, text: &mut LineBuffer) -> Result<(), DataError> {
        let inherited = match self.missing_header {
            MissingHeader::IsInherited => self.header.as_slice(),
            MissingHeader::StaysMissing => &[],
        };
        self.reader = RecordReader::detect(&self.file, text, &self.options, inherited)?;
        if let Some(reader) = &self.reader {
            self.header = reader.header().to_vec();
            self.id_columns = Some(reader.id_columns());
        }
        Ok(())
    }

    fn gather_warnings(&mut self) {
        let Some(reader) = &mut self.reader else {
            return;
        };
        for warning in reader.take_warnings() {
            if self.warned.len() < MAX_WARNINGS && self.warned.insert(warning.to_string()) {
                self.notices
                    .push_back(warning.prefixed(format!("{}: ", self.file)));
            }
        }
    }
}

/// A line of a stored header. Checkpoints of version 1 have it in the file's encoding, and later
/// ones in UTF-8.
fn decode_stored(line: &[u8], options: &ReadOptions) -> String {
    if let Ok(text) = str::from_utf8(line) {
        return text.trim_start_matches('\u{feff}').to_owned();
    }
    let label = options.encoding.as_deref().unwrap_or_default();
    let stated = encoding_rs::Encoding::for_label(label.as_bytes());
    let (text, ..) = stated.unwrap_or(encoding_rs::WINDOWS_1252).decode(line);
    text.into_owned()
}
