//! Reads a whole text file into a table.

use std::io::Read;

use super::cutter::{Cutter, Supply};
use super::detect::Syntax;
use super::parser::Parser;
use super::reader::Reader;
use crate::data::error::{DataError, Place};
use crate::data::options::ReadOptions;
use crate::data::problem::Problem;
use crate::data::table::{Builder, Origin, Table};
use crate::data::value::{Cell, Notation};

/// The least that is read at once.
const CHUNK_BYTES: usize = 1 << 18;

pub(super) fn read(
    source: &str,
    mut bytes: impl Read,
    options: &ReadOptions,
) -> Result<Table, DataError> {
    let mut text = Cutter::default();
    let mut reader = loop {
        match Reader::detect(&mut text, options, &[])? {
            Some(reader) => break reader,
            None if text.supply == Supply::Ended => return Err(Problem::NoRows.into()),
            None => refill(&mut text, &mut bytes)?,
        }
    };
    let roles = &reader.parser.roles;
    let mut builder = Builder::new(
        Origin {
            has_lines: true,
            ..roles.origin(source)
        },
        roles.columns(),
    );
    loop {
        let put = |index, name: &str, cell: Cell<'_>| builder.push(index, name, cell);
        match reader.next(&mut text, put)? {
            Some(line) => builder
                .end_row(line, &reader.parser.roles.keys)
                .map_err(|error| error.at(Place::Line(line)))?,
            None if text.supply == Supply::Ended => break,
            None => refill(&mut text, &mut bytes)?,
        }
    }
    builder.warnings = reader.take_warnings();
    builder.origin.format = format!("{}, {}", describe(&reader.parser), reader.charset.name());
    builder.origin.positive = reader.parser.roles.positive();
    builder.finish(
        options.duplicates,
        Notation::stated(options),
        reader.parser.usual_notation(),
    )
}

fn refill(text: &mut Cutter, bytes: &mut impl Read) -> Result<(), DataError> {
    let wanted = text.appetite(CHUNK_BYTES);
    let mut chunk = Vec::with_capacity(wanted);
    let read = bytes.take(wanted as u64).read_to_end(&mut chunk);
    read.map_err(|cause| Problem::Io(cause).at(Place::Line(text.spot().lines + 1)))?;
    text.push(&chunk);
    if chunk.len() < wanted {
        text.supply = Supply::Ended;
    }
    Ok(())
}

fn describe(parser: &Parser) -> String {
    let syntax = match parser.layout.syntax {
        Syntax::Pairs => return "sparse column:value pairs".into(),
        Syntax::Tags => return "sparse tags".into(),
        Syntax::Delimited(',') => "comma".into(),
        Syntax::Delimited(';') => "semicolon".into(),
        Syntax::Delimited('\t') => "tab".into(),
        Syntax::Delimited(' ') => "blank".into(),
        Syntax::Delimited(other) => format!("{other:?}"),
    };
    format!(
        "{syntax}-separated, {}",
        if parser.layout.header.is_some() {
            "with a header"
        } else {
            "no header"
        }
    )
}
