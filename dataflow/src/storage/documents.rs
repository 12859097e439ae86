//! The documents that describe a model, and lie beside it in its folder.

use std::path::Path;

use caesar_io::model::FILE_NAME as MODEL_FILE;
use caesar_io::store::FolderLock;

use super::Model;
use super::run_folder::SUMMARY_FILE;
use crate::diagnostics::{Cause, Error, ensure};
use crate::report::{
    COEFFICIENTS_FILE, Measured, REPORT_FILE, Report, Summary, Weights, replace_documents,
};

impl Model {
    /// The documents that a model cannot make by itself.
    #[doc(hidden)]
    pub const DOCUMENTS: &[&str] = &[SUMMARY_FILE, COEFFICIENTS_FILE, REPORT_FILE];

    /// The report on this model without its training table, given the `summary` of the run or the
    /// release that made it. It has no standard errors, and a feature's influence only where the
    /// model keeps its standard deviation.
    pub fn report<'a>(&'a self, summary: &'a Summary) -> Report<'a> {
        Report::new(
            summary,
            self.listed_weights(Measured::default()),
            self.scale(),
            None,
        )
    }

    /// Saves the model with these of its [`DOCUMENTS`](Self::DOCUMENTS), each after its name, and
    /// deletes the others. It refuses a folder that has a model, unless that is to be overwritten.
    #[doc(hidden)]
    pub fn save_with(
        &self,
        folder: &Path,
        documents: &[(String, String)],
        overwrite: bool,
    ) -> Result<(), Error> {
        let _lock = FolderLock::acquire(folder)?;
        let is_free = overwrite || !folder.join(MODEL_FILE).exists();
        ensure(is_free, Cause::HoldsModel(folder.into()))?;
        self.save_in_locked(folder)?;
        replace_documents(folder, Self::DOCUMENTS, documents)
    }

    /// The weights for a report, unless they are sealed.
    pub(crate) fn listed_weights(&self, measured: Measured) -> Option<Weights<'_>> {
        let weights: Vec<_> = self.weights().collect();
        Some(Weights::new(
            self.encoding(),
            self.intercept()?,
            &weights,
            measured,
        ))
    }
}
