//! Reads a whole text file into a table.

use std::io::Read;

use super::detect::Syntax;
use super::draft::Draft;
use super::lines::{InputState, LineBuffer};
use super::parser::Parser;
use super::reader::TextReader;
use crate::data::error::{DataError, Location};
use crate::data::options::ReadOptions;
use crate::data::problem::DataProblem;
use crate::data::value::Cell;

/// The least that is read at once.
const CHUNK_BYTES: usize = 1 << 18;

pub(super) fn read(
    source: &str,
    mut bytes: impl Read,
    options: &ReadOptions,
) -> Result<Draft, DataError> {
    let mut text = LineBuffer::default();
    let mut reader = loop {
        match TextReader::detect(&mut text, options, &[])? {
            Some(reader) => break reader,
            None if text.state == InputState::Ended => return Err(DataProblem::NoRows.into()),
            None => refill(&mut text, &mut bytes)?,
        }
    };
    let mut builder = reader.parser.roles.builder(source);
    builder.origin.has_lines = true;
    loop {
        let sink = |index, name: &str, cell: Cell<'_>| builder.push(index, name, cell);
        match reader.next(&mut text, sink)? {
            Some(line) => builder
                .end_row(line, &reader.parser.roles.keys)
                .map_err(|error| error.at(Location::Line(line)))?,
            None if text.state == InputState::Ended => break,
            None => refill(&mut text, &mut bytes)?,
        }
    }
    builder.warnings = reader.take_warnings();
    builder.origin.format = format!("{}, {}", describe(&reader.parser), reader.charset.name());
    Ok(Draft {
        builder,
        usual: reader.parser.usual_notation(),
        roles: reader.parser.roles,
    })
}

fn refill(text: &mut LineBuffer, bytes: &mut impl Read) -> Result<(), DataError> {
    let wanted = text.next_read_size(CHUNK_BYTES);
    let mut chunk = Vec::with_capacity(wanted);
    if let Err(cause) = bytes.take(wanted as u64).read_to_end(&mut chunk) {
        let next_line = Location::Line(text.boundary().lines + 1);
        return Err(DataProblem::Io(cause).at(next_line));
    }
    text.push(&chunk);
    if chunk.len() < wanted {
        text.state = InputState::Ended;
    }
    Ok(())
}

fn describe(parser: &Parser) -> String {
    let separator = match parser.layout.syntax {
        Syntax::Pairs(_) => return "sparse column:value pairs".into(),
        Syntax::Tags(_) => return "sparse tags".into(),
        Syntax::Arff => return "ARFF".into(),
        Syntax::Delimited(dialect) => dialect.separator,
    };
    let separator = match separator {
        ',' => "comma".into(),
        ';' => "semicolon".into(),
        '\t' => "tab".into(),
        ' ' => "blank".into(),
        '\x01' => "Ctrl-A".into(),
        other => format!("{other:?}"),
    };
    match parser.layout.header {
        Some(_) => format!("{separator}-separated, with a header"),
        None => format!("{separator}-separated, no header"),
    }
}
