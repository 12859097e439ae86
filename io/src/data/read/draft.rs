//! The rows of a file that has been read to its end, before they become a table.

use super::roles::FieldRoles;
use crate::data::error::DataError;
use crate::data::options::ReadOptions;
use crate::data::table::{Table, TableBuilder};
use crate::data::value::Notation;

pub(super) struct Draft {
    pub(super) builder: TableBuilder,
    pub(super) roles: FieldRoles,
    /// The notation that holds where neither the user nor the values say otherwise.
    pub(super) usual: Notation,
}

impl Draft {
    pub(super) fn finish(mut self, options: &ReadOptions) -> Result<Table, DataError> {
        self.builder.origin.positive = self.roles.positive();
        let stated = Notation::stated(options);
        self.builder.finish(options.duplicates, stated, self.usual)
    }
}
