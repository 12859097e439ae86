//! Everything that can be wrong with a data file, and the words for it.

mod bins;
mod container;
mod folder;
mod text;

use std::io;

pub(super) use bins::BinsProblem;
pub(super) use container::ContainerProblem;
pub(super) use folder::FolderProblem;
pub(super) use text::{Suspect, TextProblem};

use super::error::DataErrorKind;
use super::limits::{MAX_BINS, MAX_COLUMNS, MAX_MAGNITUDE, MAX_NAME_BYTES, MAX_ROWS};
use super::quote::counted;
use crate::diagnostic::{Diagnostic, Operation, Parameter};
use crate::phrase;

/// What is wrong, without saying where. Users' text in these variants has been through
/// [`quoted`](super::quote::quoted).
#[derive(Debug)]
pub(super) enum DataProblem {
    Io(io::Error),
    Bins(BinsProblem),
    Container(ContainerProblem),
    Folder(FolderProblem),
    Text(TextProblem),

    // The content is malformed, ambiguous or unfit for the model.
    NoRows,
    /// Every row was left out, for these reasons.
    NoRowsLeft(String),
    EmptyId,
    DuplicateId {
        id: String,
        first: String,
        repeats: usize,
        damage: Option<Diagnostic>,
    },
    MissingLabel,
    UnclearLabel(String),
    ThirdClass {
        value: String,
        known: String,
    },
    SingleClass(&'static str),
    UnknownOperation(String),
    DeletionInTable,
    MissingTime,
    MissingWeight,
    InvalidWeight(f64),
    /// All rows of this class have the weight 0.
    NoWeight(&'static str),
    Unparsable {
        value: String,
        unit: &'static str,
    },
    StrayText {
        value: String,
        unit: &'static str,
        readable: usize,
    },
    AmbiguousNumber(String),
    AmbiguousDate(String),
    Infinite(String),
    AbsentColumns {
        /// The name of the first that is `missing`, as it is.
        first: String,
        missing: String,
        present: String,
    },
    OtherShape {
        trained: &'static str,
    },
    UnnamedCount {
        found: usize,
        expected: usize,
    },
    LengthMismatch {
        what: &'static str,
        given: usize,
        expected: String,
    },
    NoSuchRow(u32),
    DamagedEncoding(&'static str),
    NewerEncoding(u32),

    // The options contradict each other or the file.
    NoSuchColumn {
        parameter: Parameter,
        wanted: String,
        columns: String,
    },
    NoSuchField {
        parameter: Parameter,
        wanted: String,
        leading: usize,
    },
    NoHeader {
        parameter: Parameter,
        wanted: String,
        width: usize,
    },
    TwoRoles(Parameter, Parameter),
    ClassWithoutLabel(Parameter),
    InBothClasses(String),
    NoLabels,
    BadBound {
        value: String,
        unit: &'static str,
    },
    CrossedBounds,
    ClippedCategories,
    BadBins,
    BadBuckets,

    // A limit is passed.
    LongName(String),
    LargeValue(String),
    ManyColumns,
    ManyFeatures,
    ManyRows,
}

impl From<io::Error> for DataProblem {
    fn from(cause: io::Error) -> Self {
        Self::Io(cause)
    }
}

impl DataProblem {
    pub(super) fn kind(&self) -> DataErrorKind {
        match self {
            Self::Io(_) => DataErrorKind::Unreadable,
            Self::Bins(problem) => problem.kind(),
            Self::Container(problem) => problem.kind(),
            Self::Folder(problem) => problem.kind(),
            Self::Text(problem) => problem.kind(),
            Self::NoSuchColumn { .. }
            | Self::NoSuchField { .. }
            | Self::NoHeader { .. }
            | Self::TwoRoles(..)
            | Self::ClassWithoutLabel(_)
            | Self::InBothClasses(_)
            | Self::NoLabels
            | Self::BadBound { .. }
            | Self::CrossedBounds
            | Self::ClippedCategories
            | Self::BadBins
            | Self::BadBuckets => DataErrorKind::Options,
            Self::LongName(_)
            | Self::LargeValue(_)
            | Self::ManyColumns
            | Self::ManyFeatures
            | Self::ManyRows => DataErrorKind::Limit,
            _ => DataErrorKind::Invalid,
        }
    }

    pub(super) fn diagnostic(&self) -> Diagnostic {
        match self {
            Self::Io(cause) => Diagnostic::new(format!("cannot be read: {cause}")),
            Self::Bins(problem) => problem.diagnostic(),
            Self::Container(problem) => problem.diagnostic(),
            Self::Folder(problem) => problem.diagnostic(),
            Self::Text(problem) => problem.diagnostic(),
            Self::NoRows => {
                Diagnostic::new("there are no rows").with_remedy("check the export that wrote it")
            }
            Self::NoRowsLeft(reasons) => Diagnostic::new(format!("no row is left: {reasons}"))
                .with_remedy(phrase!(
                    "check {}, {}, {} and {}",
                    Parameter::Id,
                    Parameter::Label,
                    Parameter::Positive,
                    Parameter::Negative
                )),
            Self::EmptyId => incomplete("the id is empty"),
            Self::DuplicateId {
                id,
                first,
                repeats,
                damage,
            } => {
                let repeats = counted(*repeats, "row");
                let problem =
                    format!("id {id} is also on {first} ({repeats} with a repeated id in all)");
                let mut remedy = phrase!(
                    "if an id rightly has several rows, the label party keeps them all with {}; \
                     otherwise keep one of each with {} or {}, or give {} more columns that both \
                     parties have",
                    Parameter::Duplicates.set_to("keep"),
                    Parameter::Duplicates.set_to("first"),
                    Parameter::Duplicates.set_to("last"),
                    Parameter::Id
                );
                if let Some(damage) = damage {
                    remedy = phrase!("{}. Note: {}", remedy, damage);
                }
                Diagnostic::new(problem).with_remedy(remedy)
            }
            Self::MissingLabel => incomplete("the label is missing"),
            Self::UnclearLabel(value) => Diagnostic::new(format!(
                "label {value} is not one of 0/1, -1/+1, true/false or yes/no"
            ))
            .with_remedy(phrase!(
                "name the positive class with {}, and with {} the negative one if some rows are \
                 of neither",
                Parameter::Positive,
                Parameter::Negative
            )),
            Self::ThirdClass { value, known } => Diagnostic::new(format!(
                "label {value} is one class too many beside {known}"
            ))
            .with_remedy(phrase!(
                "mend it, or repeat {} and {} for each value of the two classes, which leaves \
                 out rows with any other",
                Parameter::Positive,
                Parameter::Negative
            )),
            Self::SingleClass(class) => Diagnostic::new(format!("every label is {class}"))
                .with_remedy(phrase!(
                    "training needs rows of both classes, so check {} and {}",
                    Parameter::Label,
                    Parameter::Positive
                )),
            Self::UnknownOperation(word) => Diagnostic::new(format!("{word} is not an operation"))
                .with_remedy("write insert, update or delete"),
            Self::DeletionInTable => {
                Diagnostic::new(phrase!("deletions are for {}", Operation::Stream))
                    .with_remedy("remove the rows from a file that is read whole")
            }
            Self::MissingTime => incomplete("the time is missing"),
            Self::MissingWeight => incomplete("the weight is missing"),
            Self::InvalidWeight(value) => {
                Diagnostic::new(format!("{value} cannot be a row's weight"))
                    .with_remedy("weights are numbers from 0 to 1e9")
            }
            Self::NoWeight(class) => {
                Diagnostic::new(format!("no row of the {class} class has a weight above 0"))
                    .with_remedy("give each class some weight")
            }
            Self::Unparsable { value, unit } => Diagnostic::new(format!("{value} is not a {unit}"))
                .with_remedy(phrase!(
                    "mend it, or declare it a gap with {}",
                    Parameter::Missing
                )),
            Self::StrayText {
                value,
                unit,
                readable,
            } => Diagnostic::new(format!(
                "{value} is not a {unit}, unlike {readable} other values"
            ))
            .with_remedy(phrase!(
                "mend it, declare it a gap with {}, or give the column to {} (all such text \
                     is missing), {} or {}",
                Parameter::Missing,
                Parameter::Numeric,
                Parameter::Categorical,
                Parameter::Ignore
            )),
            Self::AmbiguousNumber(value) => Diagnostic::new(format!(
                "{value} could have a decimal comma or a thousands separator"
            ))
            .with_remedy(phrase!(
                "settle it with {} or {}",
                Parameter::Decimal.set_to("comma"),
                Parameter::Decimal.set_to("point")
            )),
            Self::AmbiguousDate(value) => {
                Diagnostic::new(format!("{value} could have the day or the month first"))
                    .with_remedy(phrase!(
                        "settle it with {} or {}",
                        Parameter::DateOrder.set_to("dmy"),
                        Parameter::DateOrder.set_to("mdy")
                    ))
            }
            Self::Infinite(value) => {
                Diagnostic::new(format!("{value} is infinite")).with_remedy(phrase!(
                    "replace it, or declare it a gap with {}",
                    Parameter::Missing
                ))
            }
            Self::AbsentColumns {
                missing, present, ..
            } => Diagnostic::new(format!(
                "the model needs columns that are not here: {missing}; the columns are {present}"
            )),
            Self::OtherShape { trained } => Diagnostic::new(format!(
                "the model was trained on {trained} data and none of its columns is here"
            ))
            .with_remedy(phrase!(
                "check {} and {}",
                Parameter::Data,
                Parameter::Format
            )),
            Self::UnnamedCount { found, expected } => Diagnostic::new(format!(
                "the model was trained on {expected} unnamed feature columns and here are {found}"
            ))
            .with_remedy(phrase!(
                "give the same columns, and name the others with {} and {}",
                Parameter::Id,
                Parameter::Label
            )),
            Self::LengthMismatch {
                what,
                given,
                expected,
            } => Diagnostic::new(format!("{given} {what} were given for {expected}")),
            Self::NoSuchRow(row) => {
                Diagnostic::new(format!("row index {row} is past the end of the table"))
            }
            Self::DamagedEncoding(fault) => {
                Diagnostic::new(format!("the encoding is damaged: {fault}"))
            }
            Self::NewerEncoding(version) => Diagnostic::new(format!(
                "the encoding has version {version}, which needs a newer caesar"
            )),

            Self::NoSuchColumn {
                parameter,
                wanted,
                columns,
            } => Diagnostic::new(phrase!(
                "{} is neither the name nor the position of a column; the columns are {}",
                parameter.set_to(wanted),
                columns
            )),
            Self::NoSuchField {
                parameter,
                wanted,
                leading,
            } => Diagnostic::new(phrase!(
                "{} is not the position of a field before the column:value pairs; each line has {}",
                parameter.set_to(wanted),
                leading
            )),
            Self::NoHeader {
                parameter,
                wanted,
                width,
            } => Diagnostic::new(phrase!(
                "{} is not a position from 1 to {}, and no header was found",
                parameter.set_to(wanted),
                width
            ))
            .with_remedy(phrase!(
                "if there is one, use {}",
                Parameter::Header.set_to("yes")
            )),
            Self::TwoRoles(first, second) => {
                Diagnostic::new(phrase!("it is given to both {} and {}", first, second))
                    .with_remedy("choose one")
            }
            Self::ClassWithoutLabel(parameter) => {
                Diagnostic::new(phrase!("{} needs {}", parameter, Parameter::Label))
            }
            Self::InBothClasses(value) => Diagnostic::new(phrase!(
                "{} is given to both {} and {}",
                value,
                Parameter::Positive,
                Parameter::Negative
            ))
            .with_remedy("choose one"),
            Self::NoLabels => Diagnostic::new("there are no labels")
                .with_remedy(phrase!("name their column with {}", Parameter::Label)),
            Self::BadBound { value, unit } => Diagnostic::new(phrase!(
                "the bound {} of {} is not a {}",
                value,
                Parameter::Clip,
                unit
            ))
            .with_remedy("write a number as in -1234.5, and a date as in 2024-01-31"),
            Self::CrossedBounds => Diagnostic::new(phrase!(
                "the lower bound of {} is above the upper",
                Parameter::Clip
            )),
            Self::ClippedCategories => Diagnostic::new(phrase!(
                "{} is for numbers and dates, and these are categories",
                Parameter::Clip
            ))
            .with_remedy(phrase!(
                "leave it out, or give the column to {}",
                Parameter::Numeric
            )),
            Self::BadBins => Diagnostic::new(phrase!(
                "{} must be from 2 to {}",
                Parameter::Bins,
                MAX_BINS
            )),
            Self::BadBuckets => Diagnostic::new(phrase!(
                "{} must be from 1 to {}",
                Parameter::Hashing,
                MAX_COLUMNS
            )),

            Self::LongName(name) => Diagnostic::new(format!(
                "{name} is longer than the limit of {MAX_NAME_BYTES} bytes for ids and column names"
            )),
            Self::LargeValue(value) => {
                Diagnostic::new(format!("{value} is past the limit of ±{MAX_MAGNITUDE:e}"))
                    .with_remedy(phrase!(
                        "rescale the column, or declare it a gap with {}",
                        Parameter::Missing
                    ))
            }
            Self::ManyColumns => {
                Diagnostic::new(format!("more columns than the limit of {MAX_COLUMNS}"))
                    .with_remedy("drop the rarest ones")
            }
            Self::ManyFeatures => {
                Diagnostic::new(format!("more features than the limit of {MAX_COLUMNS}"))
                    .with_remedy(phrase!(
                        "use {}, {} or {}",
                        Parameter::Hashed,
                        Parameter::Hashing,
                        Parameter::Ignore
                    ))
            }
            Self::ManyRows => Diagnostic::new(format!("more rows than the limit of {MAX_ROWS}"))
                .with_remedy(phrase!("use a sample, or {}", Operation::Stream)),
        }
    }
}

/// A row lacks a field that it cannot do without.
fn incomplete(problem: &'static str) -> Diagnostic {
    Diagnostic::new(problem).with_remedy(phrase!(
        "fill it in, or leave such rows out with {}",
        Parameter::SkipIncomplete
    ))
}
