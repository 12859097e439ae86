//! What can be wrong with a folder of parts.

use super::DataProblem;
use crate::data::error::{DataError, DataErrorKind};
use crate::data::limits::{MAX_FOLDER_DEPTH, MAX_PARTS};
use crate::diagnostic::{Diagnostic, Parameter};
use crate::phrase;

#[derive(Debug)]
pub(in crate::data) enum FolderProblem {
    NoParts,
    NotAFile,
    /// A source that is to be read again and again is a pipe, or the like.
    NotFollowable,
    /// The program that is writing it has not finished, or has failed.
    Unfinished,
    /// It is a table of this kind, whose log says which of its files count.
    Versioned(&'static str),
    UnlikeParts {
        first: String,
        /// Follows "this part".
        difference: String,
    },
    TooDeep,
    ManyParts,
}

impl From<FolderProblem> for DataProblem {
    fn from(problem: FolderProblem) -> Self {
        Self::Folder(problem)
    }
}

impl From<FolderProblem> for DataError {
    fn from(problem: FolderProblem) -> Self {
        DataProblem::from(problem).into()
    }
}

impl FolderProblem {
    pub(super) fn kind(&self) -> DataErrorKind {
        match self {
            Self::TooDeep | Self::ManyParts => DataErrorKind::Limit,
            Self::NotFollowable => DataErrorKind::Options,
            _ => DataErrorKind::Invalid,
        }
    }

    pub(super) fn diagnostic(&self) -> Diagnostic {
        match self {
            Self::NoParts => Diagnostic::new("no file in this folder has a row")
                .with_remedy("check the export that wrote it"),
            Self::NotAFile => Diagnostic::new("a part must be a regular file")
                .with_remedy("move this out of the folder"),
            Self::NotFollowable => {
                Diagnostic::new("only a regular file or a folder can be followed")
                    .with_remedy("save the rows in one")
            }
            Self::Unfinished => Diagnostic::new(
                "the export has not finished: the folder has _temporary, and no _SUCCESS",
            )
            .with_remedy("wait for it, or run it again"),
            Self::Versioned(kind) => Diagnostic::new(format!(
                "this is a table of {kind}, whose files hold deleted and outdated rows too"
            ))
            .with_remedy("export it to a new folder as plain Parquet or CSV"),
            Self::UnlikeParts { first, difference } => Diagnostic::new(format!(
                "unlike {first}, this part {difference}"
            ))
            .with_remedy(phrase!(
                "move other files out of the folder, give every part the same header or \
                         none, or correct what was detected with {}, {} or {}",
                Parameter::Header,
                Parameter::Separator,
                Parameter::Format
            )),
            Self::TooDeep => Diagnostic::new(format!(
                "folders are nested deeper than the limit of {MAX_FOLDER_DEPTH}"
            ))
            .with_remedy("look for a link that leads back to a folder above it"),
            Self::ManyParts => Diagnostic::new(format!("more parts than the limit of {MAX_PARTS}"))
                .with_remedy("export the table in fewer"),
        }
    }
}
