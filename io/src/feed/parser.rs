//! Turns text into rows, with a reader for each file since each may have its own header.

use std::collections::{BTreeSet, VecDeque};
use std::io;

use super::Item;
use super::tail::{Refill, Tail};
use crate::data::{DataError, InputState, LineBoundary, LineBuffer, ReadOptions, RecordReader};
use crate::diagnostic::Diagnostic;

/// The most remarks on layouts that are worth making.
const MAX_WARNINGS: usize = 32;

pub(super) struct FeedParser {
    options: ReadOptions,
    /// Whether a file without a header is taken to have that of the one before, as after a rotation.
    inherits: bool,
    header: Vec<String>,
    id_columns: Option<Vec<String>>,
    warned: BTreeSet<String>,
    notices: VecDeque<Diagnostic>,
    file: String,
    reader: Option<RecordReader>,
    /// Where the text stood before the latest row or malformed line.
    before: LineBoundary,
}

impl FeedParser {
    pub(super) fn new(options: ReadOptions, inherits: bool) -> Self {
        Self {
            options,
            inherits,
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
        *self = Self::new(self.options.clone(), self.inherits);
    }

    /// Turns to another file. If that is taken up in the middle, its layout is detected from its `start`.
    pub(super) fn begin(
        &mut self,
        file: String,
        start: Option<Box<Tail>>,
    ) -> io::Result<Result<(), DataError>> {
        self.file = file;
        self.reader = None;
        let Some(mut start) = start else {
            return Ok(Ok(()));
        };
        while self.reader.is_none() && start.text.state == InputState::Flowing {
            if start.refill()? == Refill::Rewritten {
                return Err(io::Error::other("it was rewritten while it was opened"));
            }
            if let Err(error) = self.detect(&mut start.text) {
                return Ok(Err(error));
            }
        }
        Ok(Ok(()))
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
    pub(super) fn recall(&mut self, header: Vec<Vec<u8>>) {
        if self.header.is_empty() {
            self.header = header
                .iter()
                .map(|line| decode_stored(line, &self.options))
                .collect();
        }
    }

    /// The next item that `text` has, if it has a whole one. An error means that nothing after it can be read.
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
        let inherited = if self.inherits { &self.header[..] } else { &[] };
        self.reader = RecordReader::detect(&self.file, text, &self.options, inherited)?;
        if let Some(reader) = &self.reader {
            self.header = reader.header().to_vec();
            self.id_columns = Some(reader.id_columns());
        }
        Ok(())
    }

    fn gather_warnings(&mut self) {
        for warning in self.reader.iter_mut().flat_map(RecordReader::take_warnings) {
            if self.warned.len() < MAX_WARNINGS && self.warned.insert(warning.to_string()) {
                self.notices
                    .push_back(warning.prefixed(format!("{}: ", self.file)));
            }
        }
    }
}

/// A line of a stored header. Checkpoints of version 1 have it in the file's encoding, and later ones in UTF-8.
fn decode_stored(line: &[u8], options: &ReadOptions) -> String {
    let stated = options
        .encoding
        .as_ref()
        .and_then(|label| encoding_rs::Encoding::for_label(label.as_bytes()));
    let legacy = |_| {
        stated
            .unwrap_or(encoding_rs::WINDOWS_1252)
            .decode(line)
            .0
            .into_owned()
    };
    str::from_utf8(line).map_or_else(legacy, |text| {
        text.trim_start_matches('\u{feff}').to_owned()
    })
}
