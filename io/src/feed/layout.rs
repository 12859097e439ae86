//! Turns lines into rows, with a parser for each file since each may have its own header.

use std::collections::BTreeSet;

use super::cutter::Line;
use super::{HEAD_LINES, Item};
use crate::data::{DataError, ReadOptions, RowParser};

/// The most remarks on layouts that are worth making.
const MAX_WARNINGS: usize = 32;

pub(super) struct Layout {
    options: ReadOptions,
    /// Whether a file without a header is taken to have that of the one before, as after a rotation.
    inherits: bool,
    header: Vec<Vec<u8>>,
    warned: BTreeSet<String>,
    file: File,
}

#[derive(Default)]
struct File {
    name: String,
    /// The lines that came before there was a parser.
    head: Vec<Line>,
    parser: Option<RowParser>,
    /// The lines of an inherited header, which the parser counts although they are not there.
    borrowed: u64,
}

impl Layout {
    pub(super) fn new(options: ReadOptions, inherits: bool) -> Self {
        Self { options, inherits, header: Vec::new(), warned: BTreeSet::new(), file: File::default() }
    }

    pub(super) fn reset(&mut self) {
        *self = Self::new(self.options.clone(), self.inherits);
    }

    /// Starts on a file, of which the lines `earlier` have been dealt with.
    pub(super) fn begin(&mut self, name: String, earlier: Vec<Line>) {
        self.file = File { name, head: earlier, ..File::default() };
    }

    pub(super) fn file(&self) -> &str {
        &self.file.name
    }

    pub(super) fn header(&self) -> &[Vec<u8>] {
        &self.header
    }

    /// Takes the header from an earlier run, unless this one has seen its own.
    pub(super) fn recall(&mut self, header: Vec<Vec<u8>>) {
        if self.header.is_empty() {
            self.header = header;
        }
    }

    /// What `line` is, if anything. `ahead` gives the lines after it that have arrived.
    ///
    /// A notice comes instead of the line, which must be given again.
    pub(super) fn parse(&mut self, line: Line, ahead: impl FnOnce() -> Vec<Line>) -> Result<Option<Item>, DataError> {
        if self.file.parser.is_none() {
            let lines = self.file.head.iter().cloned().chain([line.clone()]).chain(ahead());
            self.detect(&lines.map(|line| line.text).collect::<Vec<_>>())?;
            let warnings = self.file.parser.iter().flat_map(RowParser::warnings);
            let unheard = |text: &String| self.warned.len() < MAX_WARNINGS && self.warned.insert(text.clone());
            let warnings: Vec<_> = warnings.filter(unheard).collect();
            if !warnings.is_empty() {
                return Ok(Some(Item::Notice(format!("{}: {}", self.file.name, warnings.join("; ")))));
            }
        }
        let Some(parser) = &mut self.file.parser else {
            self.file
                .head
                .extend((self.file.head.len() < HEAD_LINES + self.options.skip_rows.unwrap_or(0)).then_some(line));
            return Ok(None);
        };
        Ok(match parser.parse(line.number.max(self.file.borrowed + 1), &line.text) {
            Ok(record) => record.map(Item::Record),
            Err(error) => Some(Item::Malformed(error)),
        })
    }

    fn detect(&mut self, lines: &[Vec<u8>]) -> Result<(), DataError> {
        let own = self.parser_for(lines);
        let lacks_header = own.as_ref().map_or(true, |own| own.as_ref().is_some_and(|(_, above)| *above == 0));
        if lacks_header
            && self.inherits
            && !self.header.is_empty()
            && let Ok(Some((parser, above))) = self.parser_for(&[&self.header, lines].concat())
            && above == self.header.len()
        {
            (self.file.parser, self.file.borrowed) = (Some(parser), above as u64);
        } else if let Some((parser, above)) = own? {
            (self.file.parser, self.header) = (Some(parser), lines[..above].to_vec());
        }
        Ok(())
    }

    /// A parser for input that starts with `lines`, and how many of them are above the first row.
    fn parser_for(&self, lines: &[Vec<u8>]) -> Result<Option<(RowParser, usize)>, DataError> {
        Ok(RowParser::new(&self.file.name, &self.options, lines)?.map(|mut parser| {
            let above = (1..).zip(lines).take_while(|&(number, line)| matches!(parser.parse(number, line), Ok(None)));
            let above = above.count();
            (parser, above)
        }))
    }
}
