//! What can be wrong with the bins, special codes and groups that a user asks for.

use crate::data::error::DataErrorKind;
use crate::data::limits::{MAX_BIN_PERCENT, MAX_BINS, MAX_BINS_FILE_BYTES, MAX_SPECIAL_CODES};
use crate::diagnostic::{Diagnostic, Parameter};
use crate::phrase;

/// Users' text in these variants has been through [`quoted`](crate::data::quote::quoted).
#[derive(Debug)]
pub(in crate::data) enum BinsProblem {
    // The file of bins is malformed.
    LongFile,
    NotUtf8,
    NoHeader(&'static str),
    UnknownKind(String),
    EmptyField,

    // What is chosen does not suit its column.
    BadValue { value: String, unit: &'static str },
    FallingEdge(String),
    EdgesTwice,
    ManyEdges,
    ManyCodes,
    CodeIsGap(String),
    NotNumbers,
    NotCategories,
    GapInGroup(String),
    GroupedTwice(String),

    // The options do not suit each other or the table.
    MonotoneWithoutLabels,
    PercentWithoutMonotone,
    BadPercent,
}

impl BinsProblem {
    pub(super) fn kind(&self) -> DataErrorKind {
        match self {
            Self::LongFile | Self::ManyEdges | Self::ManyCodes => DataErrorKind::Limit,
            _ => DataErrorKind::Options,
        }
    }

    pub(super) fn diagnostic(&self) -> Diagnostic {
        let monotone = || Parameter::Binning.set_to("monotone");
        match self {
            Self::LongFile => Diagnostic::new(phrase!(
                "it is longer than the limit of {} MiB for {}",
                MAX_BINS_FILE_BYTES >> 20,
                Parameter::BinsFile
            )),
            Self::NotUtf8 => {
                Diagnostic::new("it is not UTF-8 text").with_remedy("save it as CSV in UTF-8")
            }
            Self::NoHeader(header) => Diagnostic::new(phrase!(
                "{} takes a CSV file whose first line is {}",
                Parameter::BinsFile,
                *header
            )),
            Self::UnknownKind(word) => Diagnostic::new(format!("{word} is not a kind of line"))
                .with_remedy("after the column's name, write edges, special or group"),
            Self::EmptyField => Diagnostic::new("a field is empty")
                .with_remedy("write a column, a kind and its values, as in age,edges,30,45"),
            Self::BadValue { value, unit } => {
                Diagnostic::new(format!("{value} is not plainly a {unit}")).with_remedy(
                    "write an edge or a special code as in -1234.5, or in a column of dates as in \
                     2024-01-31",
                )
            }
            Self::FallingEdge(edge) => {
                Diagnostic::new(format!("the edge {edge} is not above the one before it"))
                    .with_remedy("write rising edges, without separators for thousands")
            }
            Self::EdgesTwice => Diagnostic::new("an earlier line has given its edges")
                .with_remedy("put them all on one line"),
            Self::ManyEdges => Diagnostic::new(format!("more bins than the limit of {MAX_BINS}")),
            Self::ManyCodes => Diagnostic::new(format!(
                "more special codes than the limit of {MAX_SPECIAL_CODES}"
            )),
            Self::CodeIsGap(code) => Diagnostic::new(phrase!(
                "{} is a special code, and also a gap by {} or {}",
                code,
                Parameter::Missing,
                Parameter::MissingIn
            ))
            .with_remedy("choose one"),
            Self::NotNumbers => Diagnostic::new(
                "edges and special codes are for numbers and dates, and these are categories",
            )
            .with_remedy(phrase!(
                "leave them out, or give the column to {}",
                Parameter::Numeric
            )),
            Self::NotCategories => Diagnostic::new(
                "only categories that are not hashed have groups",
            )
            .with_remedy(phrase!(
                "give it edges, or give the column to {}",
                Parameter::Categorical
            )),
            Self::GapInGroup(value) => {
                Diagnostic::new(format!("{value} is a gap, and gaps have their own feature"))
                    .with_remedy("leave it out of the group")
            }
            Self::GroupedTwice(value) => Diagnostic::new(format!("{value} is in a group already"))
                .with_remedy("name each category once"),
            Self::MonotoneWithoutLabels => Diagnostic::new(phrase!(
                "{} follows the labels, so it needs {}",
                monotone(),
                Parameter::Label
            ))
            .with_remedy(phrase!(
                "the party without labels can use {} or {}",
                Parameter::Binning.set_to("round"),
                Parameter::BinsFile
            )),
            Self::PercentWithoutMonotone => {
                Diagnostic::new(phrase!("{} needs {}", Parameter::MinBinPercent, monotone()))
            }
            Self::BadPercent => Diagnostic::new(phrase!(
                "{} must be from 1 to {}",
                Parameter::MinBinPercent,
                MAX_BIN_PERCENT
            )),
        }
    }
}
