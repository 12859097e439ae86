//! Turns the lines of a text file into rows, once its layout is known.

use super::detect::{Layout, Syntax, is_comment};
use super::fields::Fields;
use super::pairs;
use super::roles::FieldRoles;
use crate::data::error::{DataError, Location};
use crate::data::names::{column_names, leading_field, unnamed};
use crate::data::options::ReadOptions;
use crate::data::problem::{DataProblem, TextProblem};
use crate::data::quote::{listed, quoted};
use crate::data::table::TableShape;
use crate::data::value::{Cell, Notation};
use crate::diagnostic::{Diagnostic, Parameter};
use crate::phrase;

/// Most sparse rows have no more pairs than this, and so take a single allocation.
const USUAL_PAIRS: usize = 32;

/// Receives a row's cells: the column's index among the feature columns unless the file is sparse,
/// its name, the cell.
pub(super) trait CellSink:
    FnMut(Option<usize>, &str, Cell<'_>) -> Result<(), DataProblem>
{
}
impl<F: FnMut(Option<usize>, &str, Cell<'_>) -> Result<(), DataProblem>> CellSink for F {}

#[derive(Debug)]
pub(super) struct Parser {
    pub(super) layout: Layout,
    pub(super) shape: TableShape,
    pub(super) roles: FieldRoles,
    fields: Fields,
    /// The line on which the record in hand began.
    first_line: u64,
    /// Whether the user has been warned of a row that names a column twice.
    saw_repeat: bool,
}

impl Parser {
    pub(super) fn new(mut layout: Layout, options: &ReadOptions) -> Result<Self, DataError> {
        let shape = match layout.syntax {
            Syntax::Delimited(_) if layout.header.is_some() => TableShape::Named,
            Syntax::Delimited(_) => TableShape::Unnamed,
            Syntax::Pairs | Syntax::Tags => TableShape::Sparse,
        };
        let separator = match layout.syntax {
            Syntax::Delimited(separator) => separator,
            Syntax::Pairs | Syntax::Tags => ' ',
        };
        let names = match &layout.header {
            Some(header) => column_names(header, &mut layout.warnings),
            None if shape == TableShape::Sparse => (0..layout.width).map(leading_field).collect(),
            None => (0..layout.width).map(unnamed).collect(),
        };
        let roles = FieldRoles::new(names, shape, options)?;
        if shape == TableShape::Sparse && !roles.others.is_empty() {
            let unused = listed(roles.others.iter().map(|&index| &roles.fields[index]));
            layout.warnings.push(Diagnostic::new(phrase!(
                "not used, as neither {} nor {} names it: {}",
                Parameter::Id,
                Parameter::Label,
                unused
            )));
        }
        Ok(Self {
            layout,
            shape,
            roles,
            fields: Fields::new(separator),
            first_line: 0,
            saw_repeat: false,
        })
    }

    /// Where commas part the fields, a comma in a number groups thousands unless the file shows
    /// otherwise.
    pub(super) fn usual_notation(&self) -> Notation {
        if self.layout.syntax == Syntax::Delimited(',') {
            Notation::POINT
        } else {
            Notation::default()
        }
    }

    /// Whether a quoted field goes on in the next line.
    pub(super) fn is_open(&self) -> bool {
        self.fields.is_open()
    }

    /// Gives up on a record whose quote is still open.
    pub(super) fn abandon(&mut self) {
        self.fields.abandon();
    }

    /// If the line completes a row, hands its cells to `sink`, sets `self.roles.keys` and returns
    /// the row's first line.
    pub(super) fn parse(
        &mut self,
        number: u64,
        line: &str,
        sink: impl CellSink,
    ) -> Result<Option<u64>, DataError> {
        if !self.is_open() {
            self.first_line = number;
        }
        if number <= self.layout.preamble {
            return Ok(None);
        }
        let is_row = match self.layout.syntax {
            Syntax::Delimited(_) => self.parse_delimited(line, sink),
            Syntax::Pairs | Syntax::Tags => self.parse_sparse(line, sink),
        };
        match is_row {
            Ok(true) => Ok(Some(self.first_line)),
            Ok(false) => Ok(None),
            Err(error) => Err(error.at(Location::Line(self.first_line))),
        }
    }

    /// Returns whether the line completed a row.
    fn parse_delimited(&mut self, line: &str, mut sink: impl CellSink) -> Result<bool, DataError> {
        self.fields.feed(line)?;
        let fields = &self.fields;
        if fields.is_open() || fields.are_all_empty() || self.is_header_again() {
            return Ok(false);
        }
        let width = self.layout.width;
        let fits = fields.len() >= width
            && (width..fields.len()).all(|index| fields.get(index).is_empty());
        if !fits && !self.roles.is_deletion(|index| fields.get(index)) {
            if is_comment(line) && fields.len() == 1 {
                return Ok(false);
            }
            let problem = TextProblem::FieldCount {
                found: fields.len(),
                expected: width,
            };
            return Err(problem.into());
        }
        self.roles.read_keys(|index| fields.get(index).into())?;
        for (column, &index) in self.roles.others.iter().enumerate() {
            let cell = Cell::from_text(fields.get(index)).or_gap(self.roles.gaps.of_field(index));
            sink(Some(column), &self.roles.fields[index], cell)?;
        }
        Ok(true)
    }

    /// Files that were joined repeat their header.
    fn is_header_again(&self) -> bool {
        let Some(names) = &self.layout.header else {
            return false;
        };
        (0..self.layout.width).all(|index| self.fields.get(index) == names[index])
    }

    /// Returns whether the line is a row.
    fn parse_sparse(&mut self, line: &str, mut sink: impl CellSink) -> Result<bool, DataError> {
        let mut tokens = pairs::tokens(line).peekable();
        if tokens.peek().is_none() {
            return Ok(false);
        }
        let width = self.layout.width;
        let mut leading = Vec::with_capacity(width);
        while leading.len() < width
            && let Some(token) = tokens.next_if(|token| !pairs::is_pair(token))
        {
            leading.push(token);
        }
        let field = |index: usize| leading.get(index).copied().unwrap_or_default();
        if leading.len() < width && !self.roles.is_deletion(field) {
            let problem = TextProblem::LeadingCount {
                found: leading.len(),
                expected: width,
            };
            return Err(problem.into());
        }
        self.roles.read_keys(|index| field(index).into())?;

        let has_tags = self.layout.syntax == Syntax::Tags;
        let mut cells = Vec::with_capacity(USUAL_PAIRS);
        for token in tokens {
            if has_tags && !pairs::is_pair(token) {
                cells.push((pairs::column_name(token)?, Cell::Number(1.0)));
            } else if let Some(pair) = pairs::parse(token, &self.roles.gaps)? {
                cells.push(pair);
            }
        }
        let repeated = pairs::keep_last(&mut cells);
        // A tag that stands twice loses nothing.
        if let Some(name) = repeated
            && !has_tags
        {
            self.warn_of_repeat(name);
        }
        for (name, cell) in cells {
            sink(None, name, cell)?;
        }
        Ok(true)
    }

    fn warn_of_repeat(&mut self, column: &str) {
        if self.saw_repeat {
            return;
        }
        self.saw_repeat = true;
        self.layout.warnings.push(Diagnostic::new(format!(
            "line {} has column {} twice; in every such row the last value counts",
            self.first_line,
            quoted(column)
        )));
    }
}
