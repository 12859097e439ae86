//! The user's words for a gap, which an encoding remembers so that scoring need not repeat them.

use super::Encoding;
use super::bind::Binding;
use super::plan::find_column;
use crate::data::error::DataError;
use crate::data::names;
use crate::data::options::ReadOptions;
use crate::data::table::{Table, TableShape};
use crate::data::value::ColumnGaps;
use crate::diagnostic::Parameter;

impl Encoding {
    /// The words that hold in each of these `columns`, which have these `bindings`.
    pub(super) fn gaps_of(&self, columns: &[impl AsRef<str>], bindings: &[Binding]) -> ColumnGaps {
        let mut gaps = ColumnGaps::new(&self.gaps);
        if self.column_gaps.is_empty() {
            return gaps;
        }
        for (column, binding) in bindings.iter().enumerate() {
            let name_in_training = match *binding {
                Binding::Rule(rule) => self.rule(rule).0,
                Binding::Bucket(_) | Binding::Unknown => columns[column].as_ref(),
            };
            if let Some(own) = self.column_gaps.get(name_in_training) {
                gaps.set(column, &self.gaps, own);
            }
        }
        gaps
    }

    /// Remembers the [`missing_in`](ReadOptions::missing_in) of the options under which a stream's
    /// records were read. The `table` of those records does not know them.
    pub fn remember_column_gaps(
        &mut self,
        table: &Table,
        options: &ReadOptions,
    ) -> Result<(), DataError> {
        let roles = options.id.iter().chain(&options.label);
        let roles: Vec<_> = roles.chain(&options.time).cloned().collect();
        for (wanted, word) in &options.missing_in {
            let name = match find_column(table, Parameter::MissingIn, wanted) {
                Ok(Some(column)) => table.columns[column].clone(),
                // A sparse column may come later.
                _ if table.origin.shape == TableShape::Sparse => wanted.trim().to_owned(),
                Err(problem) if names::by_name(wanted, &roles).is_none() => {
                    return Err(table.error(problem));
                }
                _ => continue,
            };
            let words = self.column_gaps.entry(name).or_default();
            if !words.contains(word) {
                words.push(word.clone());
            }
        }
        Ok(())
    }
}
