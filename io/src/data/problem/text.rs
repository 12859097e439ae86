//! What can be wrong with a text's encoding, lines and fields.

use super::DataProblem;
use crate::data::error::{DataError, DataErrorKind, Location};
use crate::data::limits::MAX_LINE_BYTES;
use crate::data::quote::counted;
use crate::diagnostic::{Diagnostic, Parameter, Phrase};
use crate::phrase;

/// Users' text in these variants has been through [`quoted`](crate::data::quote::quoted).
#[derive(Debug)]
pub(in crate::data) enum TextProblem {
    Undecodable(&'static str),
    OpenQuote,
    NoBorder,
    FieldCount {
        found: usize,
        expected: usize,
        suspect: Suspect,
    },
    LeadingCount {
        found: usize,
        expected: usize,
    },
    NotAPair(String),
    UnknownEncoding(String),
    BadSeparator,
    LongLine,
    ManyFields,
    LargeIndex(String),
    ArffDeclaration,
    ArffQuote,
    ArffClasses(String),
    ArffFeature(&'static str),
}

/// The likeliest reason that a record has the wrong number of fields.
#[derive(Clone, Copy, Debug)]
pub(in crate::data) enum Suspect {
    /// The line itself, or the separator that was detected.
    Line,
    /// The line itself, as the file has declared its columns.
    ArffLine,
    /// A backslash that was meant otherwise than it was read.
    Backslash,
    /// The file is no table, as it has no header or its first lines also differ in length.
    Tags,
}

impl Suspect {
    fn remedy(self) -> Phrase {
        match self {
            Self::Line => phrase!(
                "mend or remove the line, and quote values that hold the separator, or correct \
                 what was detected with {}, {} or {}",
                Parameter::Separator,
                Parameter::SkipRows,
                Parameter::Format
            ),
            Self::ArffLine => "give one value for each attribute of the ARFF file".into(),
            Self::Backslash => phrase!(
                "mend the line, or say whether its backslash is an escape with {} or {}",
                Parameter::Backslash.set_to("yes"),
                Parameter::Backslash.set_to("no")
            ),
            Self::Tags => phrase!(
                "if each line lists tags, use {}; otherwise {}",
                Parameter::Format.set_to("tags"),
                Self::Line.remedy()
            ),
        }
    }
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
                    "name the file's encoding with {}, or mend the line if the others are right",
                    Parameter::Encoding
                ))
            }
            Self::OpenQuote => {
                Diagnostic::new("a quote opens here and is not closed at the end of a field")
                    .with_remedy(phrase!(
                        "close it, and double any quote inside it, or use {} if those have a \
                         backslash before them",
                        Parameter::Backslash.set_to("yes")
                    ))
            }
            Self::NoBorder => Diagnostic::new("the line ends before the table's right border")
                .with_remedy("mend or remove it"),
            Self::FieldCount {
                found,
                expected,
                suspect,
            } => {
                let found = counted(*found, "field");
                Diagnostic::new(format!("{found} where the table has {expected}"))
                    .with_remedy(suspect.remedy())
            }
            Self::LeadingCount { found, expected } => {
                let found = counted(*found, "field");
                Diagnostic::new(format!(
                    "{found} before the column:value pairs where other lines have {expected}"
                ))
                .with_remedy(phrase!(
                    "mend the line, or use {} if the file is a table",
                    Parameter::Format.set_to("csv")
                ))
            }
            Self::NotAPair(token) => {
                Diagnostic::new(format!("{token} is not a column:value pair such as 3:0.5"))
                    .with_remedy(phrase!(
                        "mend it, or use {} if the file is a table, or {} if a bare name is a 1",
                        Parameter::Format.set_to("csv"),
                        Parameter::Format.set_to("tags")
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
            Self::ArffDeclaration => {
                Diagnostic::new("an ARFF file has only @attribute lines before @data")
                    .with_remedy("mend the line, or make it a comment with %")
            }
            Self::ArffQuote => Diagnostic::new("a quote opens here and is not closed")
                .with_remedy("close it; in ARFF, any quote inside it needs a backslash"),
            Self::ArffClasses(classes) => Diagnostic::new(format!(
                "the ARFF file declares the classes {classes}, and none is evidently positive"
            ))
            .with_remedy(phrase!("name it with {}", Parameter::Positive)),
            Self::ArffFeature(feature) => {
                Diagnostic::new(format!("ARFF with {feature} cannot be read"))
                    .with_remedy("save it as CSV or LIBSVM")
            }
        }
    }
}
