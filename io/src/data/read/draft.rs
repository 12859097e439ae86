//! The rows of a file that has been read to its end, before they become a table.

use super::label::LabelClasses;
use super::roles::FieldRoles;
use crate::data::error::DataError;
use crate::data::options::ReadOptions;
use crate::data::table::{Table, TableBuilder};
use crate::data::value::Notation;
use crate::diagnostic::Diagnostic;

pub(super) struct Draft {
    pub(super) builder: TableBuilder,
    pub(super) roles: FieldRoles,
    /// The notation that holds where neither the user nor the values say otherwise.
    pub(super) usual: Notation,
}

impl Draft {
    pub(super) fn finish(self, options: &ReadOptions) -> Result<Table, DataError> {
        JoinedDrafts::new(self, options).finish(options)
    }
}

/// The drafts of one or more files that have the same columns, in order.
pub(super) struct JoinedDrafts {
    pub(super) builder: TableBuilder,
    classes: LabelClasses,
    /// The warnings of words for a gap that none of the files has.
    unmatched_gaps: Vec<Diagnostic>,
    usual: Notation,
}

impl JoinedDrafts {
    pub(super) fn new(first: Draft, options: &ReadOptions) -> Self {
        Self {
            builder: first.builder,
            unmatched_gaps: first.roles.gaps.unmatched(options),
            classes: first.roles.classes,
            usual: first.usual,
        }
    }

    pub(super) fn append(&mut self, next: Draft, options: &ReadOptions) -> Result<(), DataError> {
        self.classes.absorb(&next.roles.classes)?;
        let unmatched = next.roles.gaps.unmatched(options);
        self.unmatched_gaps
            .retain(|warning| unmatched.contains(warning));
        self.builder.append(next.builder)
    }

    pub(super) fn finish(self, options: &ReadOptions) -> Result<Table, DataError> {
        let mut builder = self.builder;
        builder.origin.positive = self.classes.positive();
        builder.origin.other_labels = self.classes.others();
        builder.warnings.extend(self.classes.unmatched());
        builder.warnings.extend(self.unmatched_gaps);
        builder.finish(options.duplicates, Notation::stated(options), self.usual)
    }
}
