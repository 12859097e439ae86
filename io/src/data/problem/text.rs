//! What can be wrong with a text's encoding, lines and fields.

use super::DataProblem;
use crate::data::error::{DataError, DataErrorKind, Location};
use crate::data::limits::MAX_LINE_BYTES;
use crate::data::quote::counted;
use crate::diagnostic::{Diagnostic, Parameter};
use crate::phrase;

/// Users' text in these variants has been through [`quoted`](crate::data::quote::quoted).
#[derive(Debug)]
pub(in crate::data) enum TextProblem {
    Undecodable(&'static str),
    OpenQuote,
    FieldCount { found: usize, expected: usize },
    LeadingCount { found: usize, expected: usize },
    NotAPair(String),
    UnknownEncoding(String),
    BadSeparator,
    LongLine,
    ManyFields,
    LargeIndex(String),
}

impl From<TextProblem> for DataProblem {
    fn from(problem: TextProblem) -> Self {
        Self::Text(problem)
    }
}

impl From<TextProblem> for DataError {
    fn from(problem: TextProblem) -> Self {
        DataProblem::from(problem).into()
    }
}

impl TextProblem {
    pub(in crate::data) fn at(self, location: Location) -> DataError {
        DataError::from(self).at(location)
    }

    pub(super) fn kind(&self) -> DataErrorKind {
        match self {
            Self::UnknownEncoding(_) | Self::BadSeparator => DataErrorKind::Options,
            Self::LongLine | Self::ManyFields | Self::LargeIndex(_) => DataErrorKind::Limit,
            _ => DataErrorKind::Invalid,
        }
    }

    pub(super) fn diagnostic(&self) -> Diagnostic {
        match self {
            Self::Undecodable(encoding) => {
                Diagnostic::new(format!("the text is not valid {encoding}")).with_remedy(phrase!(
                    "name the file's encoding with {}, or save it as UTF-8",
                    Parameter::Encoding
                ))
            }
            Self::OpenQuote => {
                Diagnostic::new("a quote opens here and is not closed at the end of a field")
                    .with_remedy("close it, and double any quote inside it")
            }
            Self::FieldCount { found, expected } => {
                let found = counted(*found, "field");
                Diagnostic::new(format!("{found} where the table has {expected}")).with_remedy(
                    phrase!(
                        "quote values that hold the separator, or correct what was detected with \
                     {}, {} or {}",
                        Parameter::Separator,
                        Parameter::SkipRows,
                        Parameter::Format
                    ),
                )
            }
            Self::LeadingCount { found, expected } => {
                let found = counted(*found, "field");
                Diagnostic::new(format!(
                    "{found} before the column:value pairs where other lines have {expected}"
                ))
                .with_remedy("mend the line")
            }
            Self::NotAPair(token) => {
                Diagnostic::new(format!("{token} is not a column:value pair such as 3:0.5"))
                    .with_remedy(phrase!(
                        "mend it, or name the file's format with {}",
                        Parameter::Format
                    ))
            }
            Self::UnknownEncoding(label) => {
                Diagnostic::new(phrase!("{} is unknown", Parameter::Encoding.set_to(label)))
                    .with_remedy("try utf-8, utf-16le, windows-1252 or gbk")
            }
            Self::BadSeparator => Diagnostic::new(phrase!(
                "{} must be one ASCII character other than a quote or a line end",
                Parameter::Separator
            )),
            Self::LongLine => Diagnostic::new(format!(
                "longer than the limit of {} MiB",
                MAX_LINE_BYTES >> 20
            ))
            .with_remedy("check the line ends and quotes"),
            Self::ManyFields => DataProblem::ManyColumns.diagnostic(),
            Self::LargeIndex(index) => Diagnostic::new(format!(
                "column index {index} is past the limit of {}",
                u64::MAX
            ))
            .with_remedy("renumber the columns"),
        }
    }
}
