//! How a table was read and what its columns hold, for its owner to check.

use std::fmt;

use caesar_io::data::{Profile, Table};
use serde::{Serialize, Serializer};

/// What [`inspect`](crate::inspect) finds in a table. It quotes the data, so it is for the table's
/// owner only.
///
/// Its size is bounded, however large the table is. It displays as the text that `caesar inspect`
/// prints, and it serialises as that command's JSON.
#[derive(Clone, Debug)]
pub struct Inspection {
    pub(crate) profile: Profile,
    pub(crate) warnings: Vec<String>,
}

impl Inspection {
    /// What deserves a second look in the columns and the labels, a sentence each.
    ///
    /// The [warnings that came from reading the table](crate::Table::warnings) are not repeated.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Adds the hash of the `table` that was inspected, by which a report knows its data. That takes
    /// another pass over the table.
    #[must_use]
    pub fn with_hash_of(mut self, table: &Table) -> Self {
        self.profile.hash = Some(blake3::Hash::from_bytes(table.digest()).to_string());
        self
    }

    /// The text of the [`BinsFile`](crate::BinsFile) that chooses the bins, special codes and groups
    /// that were found.
    pub fn bins_csv(&self) -> &str {
        &self.profile.bins_csv
    }
}

impl fmt::Display for Inspection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.profile.fmt(f)
    }
}

impl Serialize for Inspection {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.profile.serialize(serializer)
    }
}
