//! Matches the columns of a table or a record, which may be in any order, to an encoding's rules.

use std::collections::HashMap;

use super::{Encoding, TrainedShape};
use crate::data::names::folded;
use crate::data::problem::DataProblem;
use crate::data::quote::listed;
use crate::data::table::TableShape;

/// What a column is to an encoding.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Binding {
    /// It has the rule with this index.
    Rule(usize),
    /// It is hashed into this feature.
    Bucket(u32),
    Unknown,
}

impl Encoding {
    /// The binding of each of the feature `columns`. `fields` counts the id and the label too.
    pub(super) fn bind(
        &self,
        columns: &[&str],
        shape: TableShape,
        fields: usize,
    ) -> Result<Vec<Binding>, DataProblem> {
        let columns = self.names_in_training(columns, shape, fields)?;
        let mut bindings: Vec<_> = columns.iter().map(|name| self.binding_of(name)).collect();
        // A sparse column is zero where it is absent, but a table must have all of its columns.
        if shape != TableShape::Sparse && self.shape != TrainedShape::Sparse {
            self.bind_the_rest(&columns, &mut bindings)?;
        }
        Ok(bindings)
    }

    /// Without a header, columns are named by position, and they move when the label is left out.
    fn names_in_training<'a>(
        &'a self,
        columns: &[&'a str],
        shape: TableShape,
        fields: usize,
    ) -> Result<Vec<&'a str>, DataProblem> {
        if shape == TableShape::Unnamed
            && let TrainedShape::Unnamed {
                fields: trained_fields,
                columns: trained_columns,
            } = &self.shape
        {
            if trained_columns.len() == columns.len() {
                return Ok(trained_columns.iter().map(String::as_str).collect());
            }
            if *trained_fields != fields {
                return Err(DataProblem::UnnamedCount {
                    found: columns.len(),
                    expected: trained_columns.len(),
                });
            }
        }
        Ok(columns.to_vec())
    }

    fn binding_of(&self, name: &str) -> Binding {
        if let Some(rule) = self.rules.get_index_of(name) {
            return Binding::Rule(rule);
        }
        match self.other_columns {
            Some(buckets) if !self.ignored.contains(name) => {
                Binding::Bucket(buckets.feature(name, ""))
            }
            _ => Binding::Unknown,
        }
    }

    /// Looks for the rules' remaining columns under other spellings, and fails if one is not there.
    fn bind_the_rest(&self, columns: &[&str], bindings: &mut [Binding]) -> Result<(), DataProblem> {
        let mut is_bound = vec![false; self.rules.len()];
        let mut spare_columns = HashMap::new();
        for (column, binding) in bindings.iter().enumerate() {
            if let Binding::Rule(rule) = *binding {
                is_bound[rule] = true;
            } else {
                spare_columns
                    .entry(folded(columns[column]))
                    .or_insert(column);
            }
        }
        let mut absent = Vec::new();
        for (index, (name, rule)) in self.rules.iter().enumerate() {
            if is_bound[index] {
                continue;
            }
            if let Some(column) = spare_columns.remove(&folded(name)) {
                bindings[column] = Binding::Rule(index);
            } else if rule.has_features() {
                absent.push(name);
            }
        }
        if let Some(&first) = absent.first() {
            return Err(DataProblem::AbsentColumns {
                first: first.clone(),
                missing: listed(absent),
                present: listed(columns),
            });
        }
        Ok(())
    }
}
