//! Reporting on a finished training run.

use crate::jobs::train::Trained;
use crate::report::document::Report;
use crate::report::inspection::Inspection;

impl Trained {
    /// The report on this run, given the inspection of the table that it trained on.
    pub fn report<'a>(&'a self, inspection: &'a Inspection) -> Report<'a> {
        let intercept = self.model.intercept();
        Report::new(&self.summary, &self.coefficients, intercept, inspection)
    }
}
