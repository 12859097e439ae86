//! The columns that the user asks for, before any file is looked at.

use crate::data::names;
use crate::data::options::ReadOptions;
use crate::diagnostic::Parameter;

/// What a field that is no feature is for.
#[derive(Clone, Copy)]
pub(super) enum FieldRole {
    Id,
    Label,
    Time,
    Weight,
    Operation,
}

impl FieldRole {
    pub(super) fn parameter(self) -> Parameter {
        match self {
            Self::Id => Parameter::Id,
            Self::Label => Parameter::Label,
            Self::Time => Parameter::Time,
            Self::Weight => Parameter::Weight,
            Self::Operation => Parameter::Operation,
        }
    }
}

/// Each role that the user gives, with the name or the position of its column.
pub(super) fn requested(options: &ReadOptions) -> Vec<(FieldRole, &str)> {
    let lists = [
        (FieldRole::Id, options.id.as_slice()),
        (FieldRole::Label, options.label.as_slice()),
        (FieldRole::Time, options.time.as_slice()),
        (FieldRole::Weight, options.weight.as_slice()),
        (FieldRole::Operation, options.operation.as_slice()),
    ];
    let mut requested = Vec::new();
    for (role, columns) in lists {
        for column in columns {
            requested.push((role, column.as_str()));
        }
    }
    requested
}

/// The columns that are asked for by name and that no folder's name gives, and so must be in a
/// header.
pub(super) fn requested_names(options: &ReadOptions) -> impl Iterator<Item = &str> {
    requested(options)
        .into_iter()
        .map(|(_, wanted)| wanted)
        .filter(|wanted| wanted.trim().parse::<usize>().is_err())
        .filter(|wanted| {
            let mut partition = options.partition.iter();
            !partition.any(|(name, _)| names::folded(name) == names::folded(wanted))
        })
}

/// How many fields a line needs for the columns that are asked for by position.
pub(super) fn requested_width(options: &ReadOptions) -> usize {
    let mut width = 0;
    for (_, wanted) in requested(options) {
        if let Some(index) = names::position(wanted) {
            width = width.max(index + 1);
        }
    }
    width
}
