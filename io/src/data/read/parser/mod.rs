//! Turns the lines of a text file into rows, once its layout is known.
//!
//! A line goes through two steps. [`Parser::judge`] says what it is, and has no lasting effect, so
//! the reader can look ahead with it. [`Parser::take`] then makes a row of it, or skips it.

mod sparse;

use super::arff;
use super::detect::{Layout, Syntax};
use super::escapes::Splitter;
use super::fields::Dialect;
use super::remarks::{Remark, Remarks};
use super::roles::FieldRoles;
use super::sieve::{Above, Sieve, Verdict};
use crate::data::error::{DataError, Location};
use crate::data::names::{self, column_names, leading_field, unnamed};
use crate::data::options::ReadOptions;
use crate::data::problem::{DataProblem, Suspect, TextProblem};
use crate::data::quote::listed;
use crate::data::table::TableShape;
use crate::data::value::{Cell, Notation};
use crate::diagnostic::{Diagnostic, Parameter};
use crate::phrase;

/// Receives a row's cells: the column's index among the feature columns unless the file is sparse,
/// its name, the cell.
pub(super) trait CellSink:
    FnMut(Option<usize>, &str, Cell<'_>) -> Result<(), DataProblem>
{
}
impl<F: FnMut(Option<usize>, &str, Cell<'_>) -> Result<(), DataProblem>> CellSink for F {}

/// Where a record stands in its text.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    /// A row follows it, or that has not been asked.
    Inside,
    /// No row follows it.
    End,
}

#[derive(Debug)]
pub(super) struct Parser {
    pub(super) layout: Layout,
    pub(super) shape: TableShape,
    pub(super) roles: FieldRoles,
    splitter: Splitter,
    sieve: Sieve,
    remarks: Remarks,
    /// The line on which the record in hand began.
    first_line: u64,
    /// The line on which the latest row ended.
    last_row_line: Option<u64>,
    /// The first line of the latest record whose quote was never closed.
    unclosed_line: Option<u64>,
}

impl Parser {
    pub(super) fn new(mut layout: Layout, options: &ReadOptions) -> Result<Self, DataError> {
        let shape = match layout.syntax {
            Syntax::Pairs(_) | Syntax::Tags(_) => TableShape::Sparse,
            _ if layout.header.is_some() => TableShape::Named,
            _ => TableShape::Unnamed,
        };
        let dialect = match layout.syntax {
            Syntax::Delimited(dialect) => dialect,
            _ => Dialect::plain(','),
        };
        let names = match &layout.header {
            Some(header) => column_names(header, &mut layout.warnings),
            None if shape == TableShape::Sparse => (0..layout.width).map(leading_field).collect(),
            None => (0..layout.width).map(unnamed).collect(),
        };
        let mut roles = FieldRoles::new(names, shape, options)?;
        if shape == TableShape::Sparse && !roles.others.is_empty() {
            let unused = listed(roles.others.iter().map(|&index| &roles.fields[index]));
            layout.warnings.push(Diagnostic::new(phrase!(
                "not used, as neither {} nor {} names it: {}",
                Parameter::Id,
                Parameter::Label,
                unused
            )));
        }
        if layout.has_row_names && roles.others.first() == Some(&0) {
            roles.others.remove(0);
            let problem = "the header is one name short, so the first field of each row was taken \
                           for one of R's row names, and left out";
            let remedy = phrase!(
                "use {} if they are the ids, or add the missing name",
                Parameter::Id.set_to("1")
            );
            layout
                .warnings
                .push(Diagnostic::new(problem).with_remedy(remedy));
        }
        let find_label = |label| names::find(Parameter::Label, label, &roles.fields).ok();
        let label = options.label.as_deref().and_then(find_label);
        Ok(Self {
            splitter: Splitter::new(dialect, layout.width, options),
            sieve: Sieve::new(!options.id.is_empty(), label),
            layout,
            shape,
            roles,
            remarks: Remarks::default(),
            first_line: 0,
            last_row_line: None,
            unclosed_line: None,
        })
    }

    /// Where commas part the fields, a comma in a number groups thousands unless the file shows
    /// otherwise.
    pub(super) fn usual_notation(&self) -> Notation {
        match self.layout.syntax {
            Syntax::Delimited(Dialect { separator: ',', .. }) | Syntax::Arff => Notation::POINT,
            _ => Notation::default(),
        }
    }

    /// Whether a quoted field goes on in the next line.
    pub(super) fn is_open(&self) -> bool {
        self.splitter.fields.is_open()
    }

    /// Gives up on a record whose quote is still open.
    pub(super) fn abandon(&mut self) {
        self.splitter.fields.abandon();
    }

    /// Takes note that the latest record's quote is never closed. True if it is worth a second try,
    /// with backslashes for escapes.
    pub(super) fn note_unclosed(&mut self) -> bool {
        let earlier = self.unclosed_line.replace(self.first_line);
        earlier != Some(self.first_line) && self.splitter.fields.has_backslash()
    }

    /// What was guessed or skipped since the last call.
    pub(super) fn take_warnings(&mut self) -> Vec<Diagnostic> {
        let mut warnings = std::mem::take(&mut self.layout.warnings);
        warnings.extend(self.remarks.take());
        warnings
    }

    /// What the record that this line ends is.
    pub(super) fn judge(
        &mut self,
        number: u64,
        line: &str,
        follows_closing: bool,
    ) -> Result<Verdict, DataError> {
        if !self.is_open() {
            self.first_line = number;
        }
        if number <= self.layout.preamble {
            return Ok(Verdict::Nothing);
        }
        let location = Location::Line(self.first_line);
        let verdict = match self.layout.syntax {
            Syntax::Delimited(_) => {
                let will_not_close = self.unclosed_line == Some(self.first_line);
                self.splitter
                    .feed(line, will_not_close)
                    .map_err(|problem| problem.at(location))?;
                if self.is_open() {
                    return Ok(Verdict::Open);
                }
                let above = self.above(follows_closing);
                self.sieve
                    .judge(line, &self.splitter.fields, &self.layout, above)
            }
            Syntax::Arff if arff::is_blank_or_comment(line) => Verdict::Nothing,
            Syntax::Arff => {
                let fields = &mut self.splitter.fields;
                arff::split(line, fields).map_err(|problem| problem.at(location))?;
                Verdict::Row
            }
            _ if line.trim_start().is_empty() => self.sieve.judge_empty_line(&self.layout),
            _ => Verdict::Row,
        };
        Ok(verdict)
    }

    fn above(&self, follows_closing: bool) -> Above {
        let line_above = self.first_line - 1;
        let is_apart = self.last_row_line.is_some_and(|line| line < line_above);
        if follows_closing {
            Above::Closing
        } else if self.layout.header.is_some() && line_above == self.layout.preamble {
            Above::Header
        } else if is_apart && !self.layout.is_double_spaced {
            Above::Break
        } else {
            Above::Row
        }
    }

    /// Acts on the `verdict` that this line has just had. If it completes a row, hands its cells to
    /// `sink`, sets `self.roles.keys` and returns the row's first line.
    pub(super) fn take(
        &mut self,
        number: u64,
        line: &str,
        verdict: Verdict,
        place: Place,
        sink: impl CellSink,
    ) -> Result<Option<u64>, DataError> {
        let first_line = self.first_line;
        match (verdict, place) {
            (Verdict::Open | Verdict::Nothing, _) => return Ok(None),
            (Verdict::Summary, _) | (Verdict::Closing, Place::End) => {
                self.remarks.skip_summary(first_line, line);
                return Ok(None);
            }
            (Verdict::Gaps, Place::End) => {
                self.remarks.skip_padding(first_line);
                return Ok(None);
            }
            (Verdict::Gaps, Place::Inside) => {
                self.remarks.make(Remark::RowOfGaps, first_line, line)
            }
            (Verdict::Closing, Place::Inside) => {
                if self.sieve.accept(line, &self.splitter.fields, &self.layout)
                    == Verdict::DoubtfulRow
                {
                    self.remarks.make(Remark::RowLikeTotal, first_line, line);
                }
            }
            (Verdict::DoubtfulRow, _) => self.remarks.make(Remark::RowLikeTotal, first_line, line),
            (Verdict::Row, _) => {}
        }
        self.last_row_line = Some(number);
        let is_row = match self.layout.syntax {
            Syntax::Delimited(_) | Syntax::Arff => self.take_fields(line, sink).map(|()| true),
            Syntax::Pairs(breaks) | Syntax::Tags(breaks) => self.take_words(line, breaks, sink),
        };
        let is_row = is_row.map_err(|error| error.at(Location::Line(first_line)))?;
        Ok(is_row.then_some(first_line))
    }

    fn take_fields(&mut self, line: &str, mut sink: impl CellSink) -> Result<(), DataError> {
        let fields = &self.splitter.fields;
        if !fields.fit(self.layout.width) && !self.roles.is_deletion(|index| fields.get(index)) {
            let problem = TextProblem::FieldCount {
                found: fields.len(),
                expected: self.layout.width,
                suspect: self.suspect(line),
            };
            return Err(problem.into());
        }
        if self.splitter.has_unexpected_backslash() {
            self.remarks
                .make(Remark::LateBackslash, self.first_line, line);
        }
        self.roles.read_keys(|index| fields.get(index).into())?;
        for (column, &index) in self.roles.others.iter().enumerate() {
            let cell = Cell::from_text(fields.get(index)).or_gap(self.roles.gaps.of_field(index));
            sink(Some(column), &self.roles.fields[index], cell)?;
        }
        Ok(())
    }

    fn suspect(&self, line: &str) -> Suspect {
        if self.layout.syntax == Syntax::Arff {
            Suspect::ArffLine
        } else if line.contains("\\\"") {
            Suspect::Backslash
        } else if self.layout.is_ragged || self.layout.header.is_none() {
            Suspect::Tags
        } else {
            Suspect::Line
        }
    }
}
