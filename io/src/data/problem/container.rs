//! What can be wrong with a file that is not plain text.

use super::DataProblem;
use crate::data::error::{DataError, DataErrorKind};
use crate::diagnostic::{Diagnostic, Parameter};
use crate::phrase;

/// Users' text in these variants has been through [`quoted`](crate::data::quote::quoted).
#[derive(Debug)]
pub(in crate::data) enum ContainerProblem {
    ForeignFormat(&'static str),
    NotStreamable(&'static str),
    /// An id that is stored as a floating-point number, and is too large to be exact as one.
    InexactId(String),

    Parquet(String),
    /// The codec's name.
    ParquetCodec(&'static str),
    ParquetChecksum,
    JoinedParquet,
    NoFlatColumn,

    Workbook(String),
    EncryptedWorkbook,
    ZipArchive,
    /// It would take more bytes than this to unpack.
    LargeWorkbook(u64),
    /// The rectangle around a sheet's values is too large.
    LargeSheet {
        /// Its bottom right corner, such as `XFD9`, where that is known.
        corner: Option<String>,
        most_cells: u64,
    },
    NoWorkbook,
    SheetWithoutWorkbook,
    /// The sheets that have values.
    SeveralSheets(String),
    /// The sheets that have values.
    HiddenSheets(String),
    NoSuchSheet {
        wanted: String,
        sheets: String,
    },
    EmptySheet(String),
    /// A value to the right of the table, in a cell such as `H900`.
    StrayCell(String),
}

impl From<ContainerProblem> for DataProblem {
    fn from(problem: ContainerProblem) -> Self {
        Self::Container(problem)
    }
}

impl From<ContainerProblem> for DataError {
    fn from(problem: ContainerProblem) -> Self {
        DataProblem::from(problem).into()
    }
}

impl ContainerProblem {
    pub(super) fn kind(&self) -> DataErrorKind {
        match self {
            Self::NotStreamable(_)
            | Self::NoWorkbook
            | Self::SheetWithoutWorkbook
            | Self::NoSuchSheet { .. } => DataErrorKind::Options,
            Self::LargeWorkbook(_) | Self::LargeSheet { .. } => DataErrorKind::Limit,
            _ => DataErrorKind::Invalid,
        }
    }

    pub(super) fn diagnostic(&self) -> Diagnostic {
        match self {
            Self::ForeignFormat(what) => Diagnostic::new(format!("this is {what}"))
                .with_remedy("export the data as CSV or Parquet, plain or gzipped"),
            Self::NotStreamable(format) => Diagnostic::new(format!(
                "a stream is read line by line, so it cannot be {format}"
            ))
            .with_remedy("convert it to CSV or LIBSVM"),
            Self::InexactId(id) => Diagnostic::new(format!(
                "the id {id} is stored as a floating-point number, which cannot hold all its digits"
            ))
            .with_remedy("export the ids again from where they are whole, as text"),

            Self::Parquet(cause) => {
                Diagnostic::new(format!("not a readable Parquet file ({cause})"))
                    .with_remedy("copy or export it again")
            }
            Self::ParquetCodec(codec) => {
                Diagnostic::new(format!("this Parquet file is compressed with {codec}"))
                    .with_remedy("export it again with Snappy, gzip, LZ4, Zstandard or Brotli")
            }
            Self::ParquetChecksum => {
                Diagnostic::new("a page does not match its checksum, so the file is damaged")
                    .with_remedy("copy or export it again")
            }
            Self::JoinedParquet => Diagnostic::new("these are several Parquet files, end to end")
                .with_remedy("put the separate files in a folder, and give that as the data"),
            Self::NoFlatColumn => Diagnostic::new("this Parquet file has no flat column")
                .with_remedy("export each nested field as a column of its own"),

            Self::Workbook(cause) => {
                Diagnostic::new(format!("not a readable Excel or ODS workbook ({cause})"))
                    .with_remedy("copy it again, or save the sheet as CSV")
            }
            Self::EncryptedWorkbook => Diagnostic::new("this workbook is encrypted")
                .with_remedy("save a copy without the password"),
            Self::ZipArchive => Diagnostic::new("this is a ZIP archive, and no Excel workbook")
                .with_remedy("unpack it, and give the table in it as the data"),
            Self::LargeWorkbook(bytes) => Diagnostic::new(format!(
                "the workbook unpacks to more than {} MiB, the limit for a file of its size",
                bytes >> 20
            ))
            .with_remedy("save the sheet as CSV"),
            Self::LargeSheet { corner, most_cells } => {
                let span = match corner {
                    Some(corner) => format!("the sheet's values reach to {corner}, and so span"),
                    None => "the sheets' values span".into(),
                };
                Diagnostic::new(format!(
                    "{span} more than {most_cells} cells, the limit for a file of its size"
                ))
                .with_remedy("delete any stray cells far from the table, or save the sheet as CSV")
            }
            Self::NoWorkbook => Diagnostic::new("this is not a workbook")
                .with_remedy(phrase!("leave out {}", Parameter::Format)),
            Self::SheetWithoutWorkbook => Diagnostic::new("only a workbook has sheets")
                .with_remedy(phrase!("leave out {}", Parameter::Sheet)),
            Self::SeveralSheets(sheets) => {
                Diagnostic::new(format!("several sheets have values: {sheets}"))
                    .with_remedy(phrase!("choose one with {}", Parameter::Sheet))
            }
            Self::HiddenSheets(sheets) => {
                Diagnostic::new(format!("only hidden sheets have values: {sheets}"))
                    .with_remedy(phrase!("choose one with {}", Parameter::Sheet))
            }
            Self::NoSuchSheet { wanted, sheets } => {
                Diagnostic::new(format!("there is no sheet {wanted}, only {sheets}")).with_remedy(
                    phrase!("give {} a name, or a position from 1", Parameter::Sheet),
                )
            }
            Self::StrayCell(cell) => Diagnostic::new(format!("cell {cell} is beside the table"))
                .with_remedy("clear it, or give its column a name in the header"),
            Self::EmptySheet(sheet) => Diagnostic::new(format!("the sheet {sheet} has no values"))
                .with_remedy(phrase!("choose another with {}", Parameter::Sheet)),
        }
    }
}
