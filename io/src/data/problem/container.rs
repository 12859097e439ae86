//! What can be wrong with a file that is not plain text.

use super::DataProblem;
use crate::data::error::{DataError, DataErrorKind};
use crate::diagnostic::Diagnostic;

/// Users' text in these variants has been through [`quoted`](crate::data::quote::quoted).
#[derive(Debug)]
pub(in crate::data) enum ContainerProblem {
    ForeignFormat(&'static str),
    Parquet(String),
    NotStreamable(&'static str),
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
            Self::NotStreamable(_) => DataErrorKind::Options,
            _ => DataErrorKind::Invalid,
        }
    }

    pub(super) fn diagnostic(&self) -> Diagnostic {
        match self {
            Self::ForeignFormat(what) => Diagnostic::new(format!("this is {what}"))
                .with_remedy("export the data as CSV or Parquet, plain or gzipped"),
            Self::Parquet(cause) => {
                Diagnostic::new(format!("not a readable Parquet file ({cause})"))
                    .with_remedy("export it again, compressed with Snappy, gzip, LZ4 or Zstandard")
            }
            Self::NotStreamable(format) => Diagnostic::new(format!(
                "a stream is read line by line, so it cannot be {format}"
            ))
            .with_remedy("convert it to CSV or LIBSVM"),
        }
    }
}
