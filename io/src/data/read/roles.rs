//! Which fields are the id, the label, the time and the operation, and what they say in a row.

use std::borrow::Cow;

use super::label::LabelClasses;
use crate::data::error::DataError;
use crate::data::limits::MAX_NAME_BYTES;
use crate::data::names::{self, quoted};
use crate::data::options::ReadOptions;
use crate::data::problem::DataProblem;
use crate::data::table::{IdSource, RowKeys, TableOrigin, TableShape};
use crate::diagnostic::Parameter;

const DELETIONS: [&str; 7] = ["delete", "del", "d", "remove", "retract", "-", "-1"];
const UPSERTS: [&str; 12] = [
    "", "insert", "update", "upsert", "add", "i", "u", "c", "r", "+", "+1", "1",
];

/// Each parameter that names a column, with what it names.
pub(super) fn requested(options: &ReadOptions) -> impl Iterator<Item = (Parameter, &str)> {
    let single = [
        (Parameter::Label, &options.label),
        (Parameter::Time, &options.time),
        (Parameter::Operation, &options.operation),
    ];
    let ids = options.id.iter().map(|id| (Parameter::Id, id.as_str()));
    ids.chain(
        single
            .into_iter()
            .filter_map(|(parameter, wanted)| Some((parameter, wanted.as_deref()?))),
    )
}

/// The columns that are asked for by name, and so must be in a header.
pub(super) fn requested_names(options: &ReadOptions) -> impl Iterator<Item = &str> {
    requested(options)
        .map(|(_, wanted)| wanted)
        .filter(|wanted| wanted.trim().parse::<usize>().is_err())
}

/// How many fields a line needs for the columns that are asked for by position.
pub(super) fn requested_width(options: &ReadOptions) -> usize {
    requested(options)
        .filter_map(|(_, wanted)| names::position(wanted))
        .max()
        .map_or(0, |last| last + 1)
}

#[derive(Debug)]
pub(super) struct FieldRoles {
    pub(super) fields: Vec<String>,
    shape: TableShape,
    id: Vec<usize>,
    id_is_default: bool,
    label: Option<usize>,
    time: Option<usize>,
    operation: Option<usize>,
    /// The fields that have no role.
    pub(super) others: Vec<usize>,
    pub(super) gaps: Vec<String>,
    classes: LabelClasses,
    /// The row that was read last.
    pub(super) keys: RowKeys,
}

impl FieldRoles {
    pub(super) fn new(
        fields: Vec<String>,
        shape: TableShape,
        options: &ReadOptions,
    ) -> Result<Self, DataError> {
        if options.positive.is_some() && options.label.is_none() {
            return Err(DataProblem::PositiveWithoutLabel.into());
        }
        if let Some(name) = fields.iter().find(|name| name.len() > MAX_NAME_BYTES) {
            return Err(DataProblem::LongName(quoted(name)).into());
        }
        let mut taken: Vec<(Parameter, usize)> = Vec::new();
        for (parameter, wanted) in requested(options) {
            let index = names::find(parameter, wanted, &fields).map_err(|problem| match shape {
                TableShape::Sparse => DataProblem::NoSuchField {
                    parameter,
                    wanted: quoted(wanted),
                    leading: fields.len(),
                },
                TableShape::Unnamed => DataProblem::NoHeader {
                    parameter,
                    wanted: quoted(wanted),
                    width: fields.len(),
                },
                TableShape::Named => problem,
            })?;
            if let Some(&(earlier, _)) = taken.iter().find(|&&(_, other)| other == index) {
                return Err(DataProblem::TwoRoles(earlier, parameter).in_column(&fields[index]));
            }
            taken.push((parameter, index));
        }
        let given = |wanted| {
            taken
                .iter()
                .filter(move |&&(parameter, _)| parameter == wanted)
                .map(|&(_, index)| index)
        };
        Ok(Self {
            id: given(Parameter::Id).collect(),
            id_is_default: false,
            label: given(Parameter::Label).next(),
            time: given(Parameter::Time).next(),
            operation: given(Parameter::Operation).next(),
            others: (0..fields.len())
                .filter(|&index| taken.iter().all(|&(_, other)| other != index))
                .collect(),
            gaps: options.missing.clone(),
            classes: LabelClasses::new(options),
            keys: RowKeys::default(),
            fields,
            shape,
        })
    }

    /// The id columns as another file would have to name them: by name, or by position if they have none.
    pub(super) fn id_references(&self) -> Vec<String> {
        let reference = |&index: &usize| {
            let name = &self.fields[index];
            let is_nameless =
                *name == names::unnamed(index) || *name == names::leading_field(index);
            if is_nameless {
                (index + 1).to_string()
            } else {
                name.clone()
            }
        };
        self.id.iter().map(reference).collect()
    }

    /// Whether the id columns that were found for `options.default_id` are truly those. A position stands only for a
    /// column without a name: one with a name is some other column that happens to be there.
    pub(super) fn accept_default_id(&mut self, options: &ReadOptions) -> bool {
        let folded = |references: &[String]| {
            references
                .iter()
                .map(|name| names::folded(name))
                .collect::<Vec<_>>()
        };
        self.id_is_default = folded(&self.id_references()) == folded(&options.default_id);
        self.id_is_default
    }

    pub(super) fn origin(&self, source: &str) -> TableOrigin {
        let name = |index: usize| self.fields[index].clone();
        TableOrigin {
            source: source.into(),
            shape: self.shape,
            fields: self.fields.clone(),
            id_columns: self.id.iter().copied().map(name).collect(),
            id_source: IdSource {
                columns: self.id_references(),
                is_default: self.id_is_default,
            },
            label_column: self.label.map(name),
            time_column: self.time.map(name),
            gaps: self.gaps.clone(),
            ..TableOrigin::default()
        }
    }

    /// The names of the feature columns, where the fields are the columns.
    pub(super) fn columns(&self) -> impl Iterator<Item = String> {
        self.others
            .iter()
            .filter(|_| self.shape != TableShape::Sparse)
            .map(|&index| self.fields[index].clone())
    }

    pub(super) fn positive(&self) -> Option<String> {
        self.classes.positive().map(String::from)
    }

    /// Whether the row is a deletion, which needs no field but its id.
    pub(super) fn is_deletion<'a>(&self, field: impl Fn(usize) -> &'a str) -> bool {
        self.operation
            .is_some_and(|index| is_among(&DELETIONS, field(index)))
    }

    /// Sets `self.keys` from a row's fields.
    pub(super) fn read<'a>(
        &mut self,
        field: impl Fn(usize) -> Cow<'a, str>,
    ) -> Result<(), DataError> {
        let in_field = |index: usize, problem: DataProblem| problem.in_column(&self.fields[index]);
        let keys = &mut self.keys;
        keys.id.clear();
        let mut blank = true;
        for (part, &index) in self.id.iter().enumerate() {
            let text = field(index);
            if text.len() > MAX_NAME_BYTES {
                return Err(in_field(index, DataProblem::LongName(quoted(&text))));
            }
            blank &= text.is_empty();
            keys.id.push_str(if part > 0 { "|" } else { "" });
            match self.id.len() {
                1 => keys.id.push_str(&text),
                _ => keys
                    .id
                    .push_str(&text.replace('\\', "\\\\").replace('|', "\\|")),
            }
        }
        if let Some(&index) = self.id.first().filter(|_| blank) {
            return Err(in_field(index, DataProblem::EmptyId));
        }
        if let Some(index) = self.operation {
            let word = field(index);
            keys.deleted = is_among(&DELETIONS, &word);
            if !keys.deleted && !is_among(&UPSERTS, &word) {
                return Err(in_field(
                    index,
                    DataProblem::UnknownOperation(quoted(&word)),
                ));
            }
        }
        if let Some(index) = self.label {
            keys.label = self
                .classes
                .read(&field(index), &self.gaps)
                .map_err(|problem| in_field(index, problem))?;
        }
        if let Some(index) = self.time {
            field(index).as_ref().clone_into(&mut keys.time);
        }
        Ok(())
    }
}

fn is_among(words: &[&str], text: &str) -> bool {
    words.iter().any(|word| word.eq_ignore_ascii_case(text))
}
