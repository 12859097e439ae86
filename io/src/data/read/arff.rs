//! Weka's ARFF: `@attribute` lines that name the columns, then `@data` and a row on each line.
//!
//! Only the names are taken from the declarations. A column's type is inferred as in any other
//! file.

use super::detect::{Layout, NumberedLine, Syntax};
use super::fields::{Dialect, Fields};
use super::roles::FieldRoles;
use crate::data::error::{DataError, Location};
use crate::data::limits::MAX_COLUMNS;
use crate::data::names;
use crate::data::options::ReadOptions;
use crate::data::problem::{DataProblem, TextProblem};
use crate::data::quote::listed;
use crate::data::table::TableShape;
use crate::diagnostic::{Diagnostic, Parameter};
use crate::phrase;

pub(super) fn is_blank_or_comment(line: &str) -> bool {
    let line = line.trim_start();
    line.is_empty() || line.starts_with('%')
}

pub(super) fn is_attribute(line: &str) -> bool {
    after_keyword(line, "@attribute").is_some()
}

pub(super) fn is_arff(lines: &[NumberedLine]) -> bool {
    let first = lines.iter().find(|line| !is_blank_or_comment(&line.text));
    first.is_some_and(|line| after_keyword(&line.text, "@relation").is_some())
}

/// The rest of a line that starts with this keyword, in any letter case.
fn after_keyword<'a>(line: &'a str, keyword: &str) -> Option<&'a str> {
    let (start, rest) = line.trim_start().split_at_checked(keyword.len())?;
    let is_whole_word = rest.is_empty() || rest.starts_with(char::is_whitespace);
    (is_whole_word && start.eq_ignore_ascii_case(keyword)).then(|| rest.trim_start())
}

/// `None` if `@data` has not come.
pub(super) fn layout(
    lines: &[NumberedLine],
    options: &ReadOptions,
) -> Result<Option<Layout>, DataError> {
    let mut names = Vec::new();
    let mut numbered_categories = Vec::new();
    let mut categories_of = Vec::new();
    let declarations = lines.iter().filter(|line| !is_blank_or_comment(&line.text));
    // The first is `@relation`.
    for line in declarations.skip(1) {
        if after_keyword(&line.text, "@data").is_some() && !names.is_empty() {
            check_classes(&names, &categories_of, options)?;
            let mut layout = Layout::new(Syntax::Arff, names.len(), line.number);
            layout.header = Some(names);
            layout.warnings.extend(warning_of(&numbered_categories));
            return Ok(Some(layout));
        }
        let (name, kind) =
            attribute(&line.text).map_err(|problem| problem.at(Location::Line(line.number)))?;
        let categories = categories(kind);
        if are_several_numbers(&categories) {
            numbered_categories.push(name.clone());
        }
        names.push(name);
        categories_of.push(categories);
    }
    Ok(None)
}

/// The name and the type that a line declares.
fn attribute(line: &str) -> Result<(String, &str), TextProblem> {
    let declared = after_keyword(line, "@attribute").ok_or(TextProblem::ArffDeclaration)?;
    let mut name = String::new();
    let kind = take_value(declared, &[' ', '\t', '{'], &mut name)?.trim();
    if after_keyword(kind, "relational").is_some() {
        return Err(TextProblem::ArffFeature("relational attributes"));
    }
    Ok((name, kind))
}

/// The values of a type such as `{own,rent}`. Any other type has none.
fn categories(kind: &str) -> Vec<String> {
    let Some((list, _)) = kind
        .strip_prefix('{')
        .and_then(|rest| rest.rsplit_once('}'))
    else {
        return Vec::new();
    };
    let mut values = Fields::new(Dialect::plain(','));
    match split(list, &mut values) {
        Ok(()) => values.iter().map(String::from).collect(),
        Err(_) => Vec::new(),
    }
}

/// Two numbers give the same model as two categories, so they do not count.
fn are_several_numbers(categories: &[String]) -> bool {
    categories.len() > 2 && categories.iter().all(|value| value.parse::<f64>().is_ok())
}

/// Refuses a label whose declared classes all need the user's word. Unlike the first row, the
/// declaration shows what there is to choose from.
fn check_classes(
    names: &[String],
    categories_of: &[Vec<String>],
    options: &ReadOptions,
) -> Result<(), DataError> {
    let Some(wanted) = &options.label else {
        return Ok(());
    };
    let Ok(label) = names::find(Parameter::Label, wanted, names) else {
        return Ok(());
    };
    let only_label = ReadOptions {
        id: Vec::new(),
        time: None,
        weight: None,
        operation: None,
        ..options.clone()
    };
    let mut roles = FieldRoles::new(names.to_vec(), TableShape::Named, &only_label)?;
    let classes = &categories_of[label];
    let is_evident = |class: &String| roles.read_keys(|_| class.into()).is_ok();
    if classes.is_empty() || classes.iter().any(is_evident) {
        return Ok(());
    }
    let problem = DataProblem::from(TextProblem::ArffClasses(listed(classes)));
    Err(problem.in_column(&names[label]))
}

fn warning_of(numbered_categories: &[String]) -> Option<Diagnostic> {
    if numbered_categories.is_empty() {
        return None;
    }
    let names = listed(numbered_categories);
    let problem = format!("{names}: declared as categories, but the values are numbers");
    let remedy = phrase!(
        "they are read as such unless given to {}",
        Parameter::Categorical
    );
    Some(Diagnostic::new(problem).with_remedy(remedy))
}

/// Puts a row's values in `fields`. Commas part them, or blanks in a line that has no comma.
pub(super) fn split(line: &str, fields: &mut Fields) -> Result<(), TextProblem> {
    let ends: &[char] = if line.contains(',') {
        &[',']
    } else {
        &[' ', '\t']
    };
    fields.clear();
    let mut value = String::new();
    let mut rest = line.trim_start();
    loop {
        if rest.starts_with('{') {
            return Err(TextProblem::ArffFeature(match fields.len() {
                0 => "sparse rows",
                _ => "weighted rows",
            }));
        }
        if fields.len() > MAX_COLUMNS {
            return Err(TextProblem::ManyFields);
        }
        value.clear();
        rest = take_value(rest, ends, &mut value)?.trim_start();
        fields.push(&value);
        if is_blank_or_comment(rest) {
            return Ok(());
        }
        rest = rest.strip_prefix(',').unwrap_or(rest).trim_start();
    }
}

/// Appends the value that `text` starts with, and returns the rest. One without quotes goes up to
/// any of the `ends`, or to a comment.
fn take_value<'a>(
    text: &'a str,
    ends: &[char],
    value: &mut String,
) -> Result<&'a str, TextProblem> {
    let mut characters = text.chars();
    let Some(quote @ ('\'' | '"')) = characters.next() else {
        let bare = &text[..text.find(ends).unwrap_or(text.len())];
        let comment = bare.find(" %").or_else(|| bare.find("\t%"));
        let (bare, rest) = text.split_at(comment.unwrap_or(bare.len()));
        value.push_str(bare);
        return Ok(rest);
    };
    while let Some(character) = characters.next() {
        match character {
            '\\' => value.extend(characters.next().map(unescaped)),
            _ if character == quote => return Ok(characters.as_str()),
            _ => value.push(character),
        }
    }
    Err(TextProblem::ArffQuote)
}

fn unescaped(character: char) -> char {
    match character {
        'n' => '\n',
        'r' => '\r',
        't' => '\t',
        other => other,
    }
}
