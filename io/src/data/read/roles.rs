//! Which fields are the id, the label, the time and the operation, and what they say in a row.

use std::borrow::Cow;

use super::gaps::FieldGaps;
use super::label::LabelClasses;
use crate::data::error::DataError;
use crate::data::limits::MAX_NAME_BYTES;
use crate::data::names;
use crate::data::options::ReadOptions;
use crate::data::problem::DataProblem;
use crate::data::quote::quoted;
use crate::data::table::{IdSource, RowKeys, TableBuilder, TableOrigin, TableShape};
use crate::data::value::is_among;
use crate::diagnostic::Parameter;

/// What the operation column may say of a row that is withdrawn, and of one that is added or
/// changed.
const DELETIONS: [&str; 7] = ["delete", "del", "d", "remove", "retract", "-", "-1"];
const UPSERTS: [&str; 12] = [
    "", "insert", "update", "upsert", "add", "i", "u", "c", "r", "+", "+1", "1",
];

/// What a field that is no feature is for.
#[derive(Clone, Copy)]
enum FieldRole {
    Id,
    Label,
    Time,
    Operation,
}

impl FieldRole {
    fn parameter(self) -> Parameter {
        match self {
            Self::Id => Parameter::Id,
            Self::Label => Parameter::Label,
            Self::Time => Parameter::Time,
            Self::Operation => Parameter::Operation,
        }
    }
}

/// Each role that the user gives, with the name or the position of its column.
fn requested(options: &ReadOptions) -> Vec<(FieldRole, &str)> {
    let lists = [
        (FieldRole::Id, options.id.as_slice()),
        (FieldRole::Label, options.label.as_slice()),
        (FieldRole::Time, options.time.as_slice()),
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

/// The columns that are asked for by name, and so must be in a header.
pub(super) fn requested_names(options: &ReadOptions) -> impl Iterator<Item = &str> {
    requested(options)
        .into_iter()
        .map(|(_, wanted)| wanted)
        .filter(|wanted| wanted.trim().parse::<usize>().is_err())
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

/// Builds something with the [`default_id`](ReadOptions::default_id) as the id, if the user names
/// no id and the file has those columns. Otherwise builds it from the options as they are.
///
/// `roles_in` finds the roles in what was built, if it has any.
pub(super) fn with_default_id<T>(
    options: &ReadOptions,
    build: impl Fn(&ReadOptions) -> Result<T, DataError>,
    roles_in: impl Fn(&mut T) -> Option<&mut FieldRoles>,
) -> Result<T, DataError> {
    if options.id.is_empty() && !options.default_id.is_empty() {
        let assumed = ReadOptions {
            id: options.default_id.clone(),
            ..options.clone()
        };
        if let Ok(mut built) = build(&assumed)
            && let Some(roles) = roles_in(&mut built)
            && roles.has_id_columns(&options.default_id)
        {
            roles.id_is_default = true;
            return Ok(built);
        }
    }
    build(options)
}

/// The fields of a row. Those with a role are known by their indices.
#[derive(Debug)]
pub(super) struct FieldRoles {
    /// The name of each field.
    pub(super) fields: Vec<String>,
    shape: TableShape,
    id: Vec<usize>,
    id_is_default: bool,
    label: Option<usize>,
    time: Option<usize>,
    operation: Option<usize>,
    /// The fields that have no role.
    pub(super) others: Vec<usize>,
    /// The user's own words for a gap.
    pub(super) gaps: FieldGaps,
    classes: LabelClasses,
    /// Those of the row that was read last.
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
        let mut assigned: Vec<Option<FieldRole>> = vec![None; fields.len()];
        let mut roles = Self {
            fields,
            shape,
            id: Vec::new(),
            id_is_default: false,
            label: None,
            time: None,
            operation: None,
            others: Vec::new(),
            gaps: FieldGaps::new(options),
            classes: LabelClasses::new(options),
            keys: RowKeys::default(),
        };
        for (role, wanted) in requested(options) {
            let index = roles.find(role.parameter(), wanted)?;
            if let Some(earlier) = assigned[index] {
                let problem = DataProblem::TwoRoles(earlier.parameter(), role.parameter());
                return Err(roles.error_in(index, problem));
            }
            assigned[index] = Some(role);
            match role {
                FieldRole::Id => roles.id.push(index),
                FieldRole::Label => roles.label = Some(index),
                FieldRole::Time => roles.time = Some(index),
                FieldRole::Operation => roles.operation = Some(index),
            }
        }
        roles.others = (0..assigned.len())
            .filter(|&index| assigned[index].is_none())
            .collect();
        Ok(roles)
    }

    /// The index of a field. Where the names are made up, listing them in an error would not help.
    fn find(&self, parameter: Parameter, wanted: &str) -> Result<usize, DataProblem> {
        let width = self.fields.len();
        names::find(parameter, wanted, &self.fields).map_err(|problem| match self.shape {
            TableShape::Named => problem,
            TableShape::Unnamed => DataProblem::NoHeader {
                parameter,
                wanted: quoted(wanted),
                width,
            },
            TableShape::Sparse => DataProblem::NoSuchField {
                parameter,
                wanted: quoted(wanted),
                leading: width,
            },
        })
    }

    /// The id columns as another file would have to name them: by name, or by position if they have
    /// none.
    pub(super) fn id_references(&self) -> Vec<String> {
        let mut references = Vec::new();
        for &index in &self.id {
            let name = &self.fields[index];
            if *name == names::unnamed(index) || *name == names::leading_field(index) {
                references.push((index + 1).to_string());
            } else {
                references.push(name.clone());
            }
        }
        references
    }

    /// Whether the id columns are truly these `references`. A position stands only for a
    /// column without a name: one with a name is some other column that happens to be there.
    fn has_id_columns(&self, references: &[String]) -> bool {
        let fold = |name: &String| names::folded(name);
        self.id_references()
            .iter()
            .map(fold)
            .eq(references.iter().map(fold))
    }

    /// A builder for rows with these fields. `source` names them in messages.
    pub(super) fn builder(&self, source: &str) -> TableBuilder {
        TableBuilder::new(self.origin(source), self.columns())
    }

    fn origin(&self, source: &str) -> TableOrigin {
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
            gaps: self.gaps.everywhere.words().to_vec(),
            ..TableOrigin::default()
        }
    }

    /// The names of the feature columns that are known in advance. A sparse file's come with its
    /// rows.
    fn columns(&self) -> Vec<String> {
        if self.shape == TableShape::Sparse {
            return Vec::new();
        }
        self.others
            .iter()
            .map(|&index| self.fields[index].clone())
            .collect()
    }

    /// The positive class as the file spells it.
    pub(super) fn positive(&self) -> Option<String> {
        self.classes.positive().map(String::from)
    }

    /// Whether the row is a deletion, which needs no field but its id.
    pub(super) fn is_deletion<'a>(&self, field: impl Fn(usize) -> &'a str) -> bool {
        self.operation
            .is_some_and(|index| is_among(&DELETIONS, field(index)))
    }

    /// Sets `self.keys` from a row's fields.
    pub(super) fn read_keys<'a>(
        &mut self,
        field: impl Fn(usize) -> Cow<'a, str>,
    ) -> Result<(), DataError> {
        self.read_id(&field)?;
        if let Some(index) = self.operation {
            let word = field(index);
            self.keys.deleted = is_among(&DELETIONS, &word);
            if !self.keys.deleted && !is_among(&UPSERTS, &word) {
                return Err(self.error_in(index, DataProblem::UnknownOperation(quoted(&word))));
            }
        }
        if let Some(index) = self.label {
            let label = self.classes.read(&field(index), self.gaps.of_field(index));
            self.keys.label = label.map_err(|problem| self.error_in(index, problem))?;
        }
        if let Some(index) = self.time {
            self.keys.time.clear();
            self.keys.time.push_str(&field(index));
        }
        Ok(())
    }

    /// Joins the parts of the id as [`Ids`](crate::data::Ids) describes.
    fn read_id<'a>(&mut self, field: &impl Fn(usize) -> Cow<'a, str>) -> Result<(), DataError> {
        self.keys.id.clear();
        let mut is_blank = true;
        for (part, &index) in self.id.iter().enumerate() {
            let mut text = field(index);
            if text.len() > MAX_NAME_BYTES {
                return Err(self.error_in(index, DataProblem::LongName(quoted(&text))));
            }
            is_blank &= text.is_empty();
            if self.id.len() > 1 {
                text = text.replace('\\', "\\\\").replace('|', "\\|").into();
            }
            if part > 0 {
                self.keys.id.push('|');
            }
            self.keys.id.push_str(&text);
        }
        match self.id.first() {
            Some(&index) if is_blank => Err(self.error_in(index, DataProblem::EmptyId)),
            _ => Ok(()),
        }
    }

    fn error_in(&self, field: usize, problem: DataProblem) -> DataError {
        problem.in_column(&self.fields[field])
    }
}
