//! Rows that lack an id, a label, a time or a weight: whether they are refused, left out or kept.

use crate::data::options::ReadOptions;
use crate::data::quote::{counted, listed};

/// What a row's label says.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::data) enum Label {
    /// Whether the row is of the positive class.
    Class(bool),
    #[default]
    Blank,
    /// A value of neither class, such as that of a loan that is still running.
    Other,
}

impl Label {
    pub(in crate::data) fn class(self) -> Option<bool> {
        match self {
            Self::Class(is_positive) => Some(is_positive),
            Self::Blank | Self::Other => None,
        }
    }
}

/// What the user wants done with such rows. By default they are refused.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::data) struct IncompleteRows {
    pub(in crate::data) are_skipped: bool,
    pub(super) may_be_unlabelled: bool,
}

impl IncompleteRows {
    pub(in crate::data) fn of(options: &ReadOptions) -> Self {
        Self {
            are_skipped: options.skip_incomplete,
            may_be_unlabelled: options.keep_unlabelled,
        }
    }
}

/// Why a row is left out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Omission {
    NoId,
    NoLabel,
    OtherLabel,
    NoTime,
    NoWeight,
}

/// Such as "2 rows without an id, 1 row without a label". `other_labels` are shown as examples.
pub(super) fn describe(omitted: &[(usize, Omission)], other_labels: &[String]) -> String {
    let of_neither_class = format!("with a label of neither class ({})", listed(other_labels));
    let reasons = [
        (Omission::NoId, "without an id"),
        (Omission::NoLabel, "without a label"),
        (Omission::OtherLabel, &of_neither_class),
        (Omission::NoTime, "without a time"),
        (Omission::NoWeight, "without a weight"),
    ];
    let mut clauses = Vec::new();
    for (reason, words) in reasons {
        let rows = omitted.iter().filter(|(_, found)| *found == reason).count();
        if rows > 0 {
            clauses.push(format!("{} {words}", counted(rows, "row")));
        }
    }
    clauses.join(", ")
}
