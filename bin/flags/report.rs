//! Whether `predict` writes a report, and where.

use std::path::{Path, PathBuf};

use caesar_dataflow::{Model, OutputFile, Prediction, Table};
use clap::Args;

use super::output::further_file;
use crate::console::{Console, escape_path};
use crate::failure::{Failure, FailureKind};

#[derive(Debug, Args)]
pub(crate) struct ReportFlags {
    /// Where to write a page on the stability of this party's columns and, for the label party, on
    /// the scores [default: with --label, scoring-report.html in --model]
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
}

/// Where the report goes.
pub(crate) enum ReportPlace<'a> {
    /// The user's file, which has been checked before any work is done for it.
    Chosen(OutputFile, &'a Path),
    /// The model's folder, if the rows have labels. Nobody has asked for that report, so a failure
    /// to write it is only a warning.
    ModelFolder(&'a Path),
}

impl ReportFlags {
    /// Refuses one of the command's `inputs`, and the file of the `scores`.
    pub(crate) fn place<'a>(
        &'a self,
        model_folder: &'a Path,
        scores: Option<&Path>,
        inputs: &[&Path],
    ) -> Result<ReportPlace<'a>, Failure> {
        let Some(path) = &self.report else {
            return Ok(ReportPlace::ModelFolder(model_folder));
        };
        let file = further_file("--report", path, |path| OutputFile::new(path, inputs))?;
        if scores.is_some_and(|scores| file.is_at(scores)) {
            let mistake = "--report and --out name the same file; choose another name for one";
            return Err(Failure::new(FailureKind::Usage, mistake));
        }
        Ok(ReportPlace::Chosen(file, path))
    }
}

impl ReportPlace<'_> {
    pub(crate) fn write(
        &self,
        prediction: &Prediction,
        table: &Table,
        model: &Model,
        console: &Console,
    ) -> Result<(), Failure> {
        let report = || prediction.report(table, model);
        let announce = |path: &Path| console.note(format!("the report is {}", escape_path(path)));
        match self {
            Self::Chosen(file, path) => {
                file.write(report()?.html()?.as_bytes())?;
                announce(path);
            }
            Self::ModelFolder(_) if table.labels().is_none() => {}
            Self::ModelFolder(folder) => match report().and_then(|report| report.save(folder)) {
                Ok(path) => announce(&path),
                Err(error) => console.warn(format_args!(
                    "no report was written, and --report can put it elsewhere: {}",
                    Failure::from(error).message
                )),
            },
        }
        Ok(())
    }
}
