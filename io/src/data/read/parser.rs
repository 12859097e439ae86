//! Turns the lines of a text file into rows, once its layout is known.

use super::detect::{Layout, Syntax, is_comment};
use super::fields::Fields;
use super::pairs;
use super::roles::FieldRoles;
use crate::data::error::{DataError, Location};
use crate::data::names::{leading_field, listed, make_unique, quoted, unnamed};
use crate::data::options::ReadOptions;
use crate::data::problem::DataProblem;
use crate::data::table::TableShape;
use crate::data::value::{Cell, Notation};
use crate::diagnostic::{Diagnostic, Parameter};
use crate::phrase;

/// Receives a row's cells: the column's index among the feature columns unless the file is sparse, its name, the cell.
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
    saw_repeat: bool,
}

/// Names the nameless and the repeated.
pub(super) fn column_names(header: &[String], warnings: &mut Vec<Diagnostic>) -> Vec<String> {
    let name = |(index, name): (usize, &String)| {
        if name.is_empty() {
            unnamed(index)
        } else {
            name.clone()
        }
    };
    let mut names: Vec<_> = header.iter().enumerate().map(name).collect();
    let renamed = make_unique(&mut names);
    if !renamed.is_empty() {
        warnings.push(Diagnostic::new(format!(
            "columns that repeat a name are told apart by their order, as {}",
            listed(renamed)
        )));
    }
    names
}

impl Parser {
    pub(super) fn new(mut layout: Layout, options: &ReadOptions) -> Result<Self, DataError> {
        let (shape, separator) = match (layout.syntax, &layout.header) {
            (Syntax::Delimited(separator), Some(_)) => (TableShape::Named, separator),
            (Syntax::Delimited(separator), None) => (TableShape::Unnamed, separator),
            (Syntax::Pairs | Syntax::Tags, _) => (TableShape::Sparse, ' '),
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

    /// Where commas part the fields, a comma in a number groups thousands unless the file shows otherwise.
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

    /// Gives up on a record whose quote is still open. Returns whether there was one.
    pub(super) fn abandon(&mut self) -> bool {
        let was_open = self.is_open();
        self.fields.abandon();
        was_open
    }

    /// If the line completes a row, hands its cells to `put`, sets `self.roles.keys` and returns the row's first line.
    pub(super) fn parse(
        &mut self,
        number: u64,
        line: &str,
        put: impl CellSink,
    ) -> Result<Option<u64>, DataError> {
        if !self.is_open() {
            self.first_line = number;
        }
        let is_row = match self.layout.syntax {
            _ if number <= self.layout.preamble => Ok(false),
            Syntax::Delimited(_) => self.delimited(line, put),
            Syntax::Pairs | Syntax::Tags => self.sparse(line, put),
        };
        Ok(is_row
            .map_err(|error| error.at(Location::Line(self.first_line)))?
            .then_some(self.first_line))
    }

    fn delimited(&mut self, line: &str, mut put: impl CellSink) -> Result<bool, DataError> {
        self.fields.feed(line)?;
        let fields = &self.fields;
        let width = self.layout.width;
        // Joined files repeat their header.
        let is_header =
            |names: &Vec<String>| (0..width).all(|index| fields.get(index) == names[index]);
        if fields.is_open()
            || fields.iter().all(str::is_empty)
            || self.layout.header.as_ref().is_some_and(is_header)
        {
            return Ok(false);
        }
        let fits = fields.len() >= width && fields.iter().skip(width).all(str::is_empty);
        if !fits && !self.roles.is_deletion(|index| fields.get(index)) {
            let miscounted = DataProblem::FieldCount {
                found: fields.len(),
                expected: width,
            };
            return if is_comment(line) && fields.len() == 1 {
                Ok(false)
            } else {
                Err(miscounted.into())
            };
        }
        self.roles.read(|index| fields.get(index).into())?;
        for (column, &index) in self.roles.others.iter().enumerate() {
            put(
                Some(column),
                &self.roles.fields[index],
                Cell::from_text(fields.get(index)).unless_among(&self.roles.gaps),
            )?;
        }
        Ok(true)
    }

    fn sparse(&mut self, line: &str, mut put: impl CellSink) -> Result<bool, DataError> {
        let width = self.layout.width;
        let tags = self.layout.syntax == Syntax::Tags;
        let mut tokens = pairs::tokens(line).peekable();
        if tokens.peek().is_none() {
            return Ok(false);
        }
        let leading: Vec<_> = (0..width)
            .map_while(|_| tokens.next_if(|token| !pairs::is_pair(token)))
            .collect();
        let field = |index: usize| leading.get(index).copied().unwrap_or_default();
        if leading.len() < width && !self.roles.is_deletion(field) {
            return Err(DataProblem::LeadingCount {
                found: leading.len(),
                expected: width,
            }
            .into());
        }
        self.roles.read(|index| field(index).into())?;
        let mut cells = Vec::with_capacity(32);
        for token in tokens {
            cells.extend(match tags && !pairs::is_pair(token) {
                true => Some((pairs::column_name(token)?, Cell::Number(1.0))),
                false => pairs::parse(token, &self.roles.gaps)?,
            });
        }
        if let Some(name) = pairs::keep_last(&mut cells).filter(|_| !tags && !self.saw_repeat) {
            self.saw_repeat = true;
            let line = self.first_line;
            let name = quoted(name);
            let warning = format!(
                "line {line} has column {name} twice; in every such row the last value counts"
            );
            self.layout.warnings.push(Diagnostic::new(warning));
        }
        cells
            .into_iter()
            .try_for_each(|(name, cell)| put(None, name, cell))?;
        Ok(true)
    }
}
