//! Naming columns, and finding them by what users call them.

use std::collections::{HashMap, HashSet};

use unicode_normalization::UnicodeNormalization;

use super::problem::DataProblem;
use super::quote::{listed, quoted};
use crate::diagnostic::{Diagnostic, Parameter};

/// What remains of a name when letter case, Unicode form and the spelling of gaps between words are
/// set aside.
pub(super) fn folded(name: &str) -> String {
    if name.is_ascii() {
        return name.replace([' ', '_'], "").to_ascii_lowercase();
    }
    name.nfkc()
        .filter(|c| !matches!(c, ' ' | '_'))
        .flat_map(char::to_lowercase)
        .collect()
}

/// The index that `wanted` stands for, if it is a position counted from 1.
pub(super) fn position(wanted: &str) -> Option<usize> {
    wanted.trim().parse::<usize>().ok()?.checked_sub(1)
}

/// The index of the name that is exactly `wanted`, or else of the only one that is so when both are
/// folded.
pub(super) fn by_name(wanted: &str, names: &[String]) -> Option<usize> {
    if let Some(index) = names.iter().position(|name| name == wanted.trim()) {
        return Some(index);
    }
    let wanted = folded(wanted);
    let mut alike = (0..names.len()).filter(|&index| folded(&names[index]) == wanted);
    match (alike.next(), alike.next()) {
        (Some(only), None) => Some(only),
        _ => None,
    }
}

/// The index of the column that `parameter` asks for by name or by position.
pub(super) fn find(
    parameter: Parameter,
    wanted: &str,
    names: &[String],
) -> Result<usize, DataProblem> {
    if let Some(index) = by_name(wanted, names) {
        return Ok(index);
    }
    match position(wanted) {
        Some(index) if index < names.len() => Ok(index),
        _ => Err(no_such_column(parameter, wanted, names)),
    }
}

pub(super) fn no_such_column(parameter: Parameter, wanted: &str, names: &[String]) -> DataProblem {
    DataProblem::NoSuchColumn {
        parameter,
        wanted: quoted(wanted),
        columns: listed(names),
    }
}

/// The name of a column that has none.
pub(super) fn unnamed(index: usize) -> String {
    format!("column {}", index + 1)
}

/// The name of a field that comes before the pairs of a sparse file with no header.
pub(super) fn leading_field(index: usize) -> String {
    format!("field {}", index + 1)
}

/// Numbers the later uses of a name: `a`, `a (2)`. Returns the new names that it gave.
pub(super) fn make_unique(names: &mut [String]) -> Vec<String> {
    let mut taken = HashSet::with_capacity(names.len());
    let mut repeats = Vec::new();
    for (index, name) in names.iter().enumerate() {
        if !taken.insert(name.as_str()) {
            repeats.push(index);
        }
    }

    let mut last_numbers = HashMap::new();
    let mut new_names = Vec::new();
    for &index in &repeats {
        let name = &names[index];
        let number = last_numbers.entry(name).or_insert(1);
        // The file may have an `a (2)` of its own.
        let new_name = loop {
            *number += 1;
            let numbered = format!("{name} ({number})");
            if !taken.contains(numbered.as_str()) {
                break numbered;
            }
        };
        new_names.push(new_name);
    }

    for (index, new_name) in repeats.into_iter().zip(&new_names) {
        names[index].clone_from(new_name);
    }
    new_names
}

/// Names the nameless and the repeated.
pub(super) fn column_names(header: &[String], warnings: &mut Vec<Diagnostic>) -> Vec<String> {
    let mut names = header.to_vec();
    for (index, name) in names.iter_mut().enumerate() {
        if name.is_empty() {
            *name = unnamed(index);
        }
    }
    let renamed = make_unique(&mut names);
    if !renamed.is_empty() {
        warnings.push(Diagnostic::new(format!(
            "columns that repeat a name are told apart by their order, as {}",
            listed(renamed)
        )));
    }
    names
}
