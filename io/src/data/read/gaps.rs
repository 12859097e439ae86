//! Which of the user's words for a gap hold in which field.

use crate::data::options::ReadOptions;
use crate::data::value::GapWords;

#[derive(Debug)]
pub(super) struct FieldGaps {
    pub(super) everywhere: GapWords,
}

impl FieldGaps {
    pub(super) fn new(options: &ReadOptions) -> Self {
        Self {
            everywhere: GapWords::new(&options.missing),
        }
    }

    /// The words for the field with this index.
    pub(super) fn of_field(&self, _index: usize) -> &GapWords {
        &self.everywhere
    }

    /// The words for the column that a sparse file's pair names.
    pub(super) fn of_column(&self, _name: &str) -> &GapWords {
        &self.everywhere
    }
}
