//! Which fields are the id, the label, the time, the weight and the operation, and what they say in
//! a row.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::gaps::{FieldGaps, GapPlace};
use super::label::LabelClasses;
use super::requested::{FieldRole, requested};
use crate::data::error::DataError;
use crate::data::limits::MAX_NAME_BYTES;
use crate::data::names;
use crate::data::options::{IdFolding, ReadOptions};
use crate::data::problem::DataProblem;
use crate::data::quote::quoted;
use crate::data::table::{
    IdSource, IncompleteRows, Label, RowKeys, TableBuilder, TableOrigin, TableShape, push_key_part,
};
use crate::data::value::{Cell, is_among};
use crate::diagnostic::Parameter;

/// What the operation column may say of a row that is withdrawn, and of one that is added or
/// changed.
const DELETIONS: [&str; 7] = ["delete", "del", "d", "remove", "retract", "-", "-1"];
const UPSERTS: [&str; 12] = [
    "", "insert", "update", "upsert", "add", "i", "u", "c", "r", "+", "+1", "1",
];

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
///
/// A part of a folder has its own fields first, and then those that its path gives.
#[derive(Debug)]
pub(super) struct FieldRoles {
    /// The name of each field.
    pub(super) fields: Vec<String>,
    /// The values of the last fields, which the path gives.
    constants: Vec<String>,
    shape: TableShape,
    id: Vec<usize>,
    id_is_default: bool,
    folding: IdFolding,
    label: Option<usize>,
    time: Option<usize>,
    weight: Option<usize>,
    operation: Option<usize>,
    /// The file's own fields that have no role.
    pub(super) others: Vec<usize>,
    /// The fields of the path that have none.
    other_constants: Vec<usize>,
    /// The user's own words for a gap.
    pub(super) gaps: FieldGaps,
    pub(super) classes: LabelClasses,
    incomplete: IncompleteRows,
    /// Those of the row that was read last.
    pub(super) keys: RowKeys,
}

impl FieldRoles {
    pub(super) fn new(
        mut fields: Vec<String>,
        shape: TableShape,
        options: &ReadOptions,
    ) -> Result<Self, DataError> {
        let classes = LabelClasses::new(options)?;
        let own_fields = fields.len();
        let mut constants = Vec::new();
        for (name, value) in &options.partition {
            // Some programs leave the column in the parts too.
            if !fields.contains(name) {
                fields.push(name.clone());
                constants.push(value.clone());
            }
        }
        if let Some(name) = fields.iter().find(|name| name.len() > MAX_NAME_BYTES) {
            return Err(DataProblem::LongName(quoted(name)).into());
        }
        let gaps = FieldGaps::new(options, |wanted| gap_place(wanted, &fields, shape))?;

        let mut assigned: Vec<Option<FieldRole>> = vec![None; fields.len()];
        let mut roles = Self {
            fields,
            constants,
            shape,
            id: Vec::new(),
            id_is_default: false,
            folding: options.fold_ids,
            label: None,
            time: None,
            weight: None,
            operation: None,
            others: Vec::new(),
            other_constants: Vec::new(),
            gaps,
            classes,
            incomplete: IncompleteRows::of(options),
            keys: RowKeys::default(),
        };
        for (role, wanted) in requested(options) {
            let index = find_field(role.parameter(), wanted, &roles.fields, shape)?;
            if let Some(earlier) = assigned[index] {
                let problem = DataProblem::TwoRoles(earlier.parameter(), role.parameter());
                return Err(roles.error_in(index, problem));
            }
            assigned[index] = Some(role);
            match role {
                FieldRole::Id => roles.id.push(index),
                FieldRole::Label => roles.label = Some(index),
                FieldRole::Time => roles.time = Some(index),
                FieldRole::Weight => roles.weight = Some(index),
                FieldRole::Operation => roles.operation = Some(index),
            }
        }
        let without_role = (0..assigned.len()).filter(|&index| assigned[index].is_none());
        (roles.others, roles.other_constants) = without_role.partition(|&index| index < own_fields);
        Ok(roles)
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
        let mut builder = TableBuilder::new(self.origin(source), self.columns());
        builder.incomplete = self.incomplete;
        for &index in &self.other_constants {
            let value = self.constant(index).unwrap_or_default();
            let is_gap = self.gaps.of_field(index).matches(Cell::from_text(value));
            builder.add_constant(&self.fields[index], if is_gap { "" } else { value });
        }
        builder
    }

    /// The value of a field that the path gives.
    fn constant(&self, index: usize) -> Option<&str> {
        let own_fields = self.fields.len() - self.constants.len();
        Some(&self.constants[index.checked_sub(own_fields)?])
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
                folding: self.folding,
            },
            label_column: self.label.map(name),
            time_column: self.time.map(name),
            weight_column: self.weight.map(name),
            gaps: self.gaps.common.clone(),
            column_gaps: self.column_gaps(),
            ..TableOrigin::default()
        }
    }

    /// The feature columns that have words of their own for a gap, with those words.
    fn column_gaps(&self) -> BTreeMap<String, Vec<String>> {
        let is_feature =
            |index| self.others.contains(index) || self.other_constants.contains(index);
        let mut by_column = BTreeMap::new();
        for (place, words) in &self.gaps.own {
            let name = match place {
                GapPlace::Field(index) if is_feature(index) => &self.fields[*index],
                GapPlace::Field(_) => continue,
                GapPlace::Pair(name) => name,
            };
            by_column.insert(name.clone(), words.clone());
        }
        by_column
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

    /// Whether the row that was read last should have had an id, and has none.
    pub(super) fn lacks_id(&self) -> bool {
        !self.id.is_empty() && self.keys.id.is_empty()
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
            let word = self.text(index, &field);
            self.keys.deleted = is_among(&DELETIONS, &word);
            if !self.keys.deleted && !is_among(&UPSERTS, &word) {
                return Err(self.error_in(index, DataProblem::UnknownOperation(quoted(&word))));
            }
        }
        if let Some(index) = self.label {
            let text = self.text(index, &field);
            // A row without its id may be a note or a subtotal, with anything for a label.
            self.keys.label = if self.lacks_id() || self.gaps.is_declared_in(index, &text) {
                Label::Blank
            } else {
                let label = self.classes.read(&text, self.gaps.of_field(index));
                label.map_err(|problem| self.error_in(index, problem))?
            };
        }
        if let Some(index) = self.time {
            let text = self.text_unless_gap(index, &field);
            text.as_ref().clone_into(&mut self.keys.time);
        }
        if let Some(index) = self.weight {
            let text = self.text_unless_gap(index, &field);
            text.as_ref().clone_into(&mut self.keys.weight);
        }
        Ok(())
    }

    /// What a field says, or nothing if the user has declared that a gap.
    fn text_unless_gap<'a>(
        &self,
        index: usize,
        field: &impl Fn(usize) -> Cow<'a, str>,
    ) -> Cow<'a, str> {
        let text = self.text(index, field);
        if self.gaps.is_declared_in(index, &text) {
            return "".into();
        }
        text
    }

    /// What a field says, be it one of the file's or one of its path's.
    fn text<'a>(&self, index: usize, field: &impl Fn(usize) -> Cow<'a, str>) -> Cow<'a, str> {
        match self.constant(index) {
            Some(value) => value.to_owned().into(),
            None => field(index),
        }
    }

    /// Joins the parts of the id as [`Ids`](crate::data::Ids) describes. An id that is to be left
    /// out for being blank becomes empty.
    fn read_id<'a>(&mut self, field: &impl Fn(usize) -> Cow<'a, str>) -> Result<(), DataError> {
        let is_skipping = self.incomplete.are_skipped;
        self.keys.id.clear();
        let mut is_blank = true;
        for (part, &index) in self.id.iter().enumerate() {
            let text = self.text(index, field);
            if text.len() > MAX_NAME_BYTES {
                return Err(self.error_in(index, DataProblem::LongName(quoted(&text))));
            }
            // NULL or NA is an id like any other until the user says that some rows have none.
            is_blank &= text.is_empty()
                || self.gaps.is_declared_in(index, &text)
                || (is_skipping && Cell::from_text(&text) == Cell::Missing);
            push_key_part(&mut self.keys.id, &text, part, self.id.len());
        }
        match self.id.first() {
            Some(_) if is_blank && is_skipping => self.keys.id.clear(),
            Some(&index) if is_blank => return Err(self.error_in(index, DataProblem::EmptyId)),
            _ => {}
        }
        Ok(())
    }

    fn error_in(&self, field: usize, problem: DataProblem) -> DataError {
        problem.in_column(&self.fields[field])
    }
}

/// The index of a field. Where the names are made up, listing them in an error would not help.
fn find_field(
    parameter: Parameter,
    wanted: &str,
    fields: &[String],
    shape: TableShape,
) -> Result<usize, DataProblem> {
    names::find(parameter, wanted, fields).map_err(|problem| match shape {
        TableShape::Named => problem,
        TableShape::Unnamed => DataProblem::NoHeader {
            parameter,
            wanted: quoted(wanted),
            width: fields.len(),
        },
        TableShape::Sparse => DataProblem::NoSuchField {
            parameter,
            wanted: quoted(wanted),
            leading: fields.len(),
        },
    })
}

/// In a sparse file a number is the index of a pair, and not the position of a field.
fn gap_place(wanted: &str, fields: &[String], shape: TableShape) -> Result<GapPlace, DataProblem> {
    if shape != TableShape::Sparse {
        return find_field(Parameter::MissingIn, wanted, fields, shape).map(GapPlace::Field);
    }
    match names::by_name(wanted, fields) {
        Some(index) => Ok(GapPlace::Field(index)),
        None => Ok(GapPlace::Pair(wanted.trim().into())),
    }
}
