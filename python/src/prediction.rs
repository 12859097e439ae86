//! What scoring a table gave this party.

use std::path::PathBuf;

use caesar_dataflow::{self as library, Error, Metrics, OutputFile};
use pyo3::prelude::*;

use crate::errors::exception;
use crate::table::Table;

/// The page, the stability index of the score, and that of each column.
type ScoringReport = (String, Option<f64>, Vec<(String, f64)>);

/// Its lists have an entry for each of the table's rows, and are empty for A.
#[pyclass(frozen, module = "caesar._native")]
pub(crate) struct Prediction {
    pub(crate) prediction: library::Prediction,
    pub(crate) table: Py<Table>,
    pub(crate) model: library::Model,
    /// How many reasons were asked for.
    #[pyo3(get)]
    pub(crate) most_reasons: usize,
}

#[pymethods]
impl Prediction {
    #[getter]
    fn shared_rows(&self) -> usize {
        self.prediction.shared_rows
    }

    fn scores(&self) -> Vec<f64> {
        or_nan(self.prediction.scores.iter().flatten().copied())
    }

    fn logits(&self) -> Vec<f64> {
        or_nan(self.prediction.logits.iter().flatten().copied())
    }

    fn points(&self) -> Vec<f64> {
        let scale = self.model.scale();
        let logits = self.prediction.logits.iter().flatten();
        or_nan(logits.map(|&logit| Some(scale.points(logit?))))
    }

    /// Each row's reasons, with the points that were lost on them.
    fn reasons(&self) -> Vec<Vec<(&str, f64)>> {
        let rows = self.prediction.reasons.iter().flatten();
        rows.map(|reasons| {
            reasons
                .iter()
                .map(|reason| (reason.name(), reason.points_lost))
                .collect()
        })
        .collect()
    }

    /// The metrics of the rows that have a score and a label, as JSON.
    fn metrics(&self) -> Option<String> {
        let table = &self.table.get().table;
        let scores = self.prediction.scores.iter().flatten().enumerate();
        let known = scores.filter_map(|(row, &score)| score.zip(table.label(row)));
        let (scores, labels): (Vec<_>, Vec<_>) = known.unzip();
        Some(serde_json::json!(Metrics::of(&scores, &labels)?).to_string())
    }

    fn report(&self, py: Python<'_>) -> PyResult<ScoringReport> {
        let describe = || {
            let report = self
                .prediction
                .report(&self.table.get().table, &self.model)?;
            let columns = report.column_psi().map(|(name, psi)| (name.into(), psi));
            Ok((report.html()?, report.score_psi(), columns.collect()))
        };
        py.detach(describe).map_err(exception::<Error>)
    }

    /// Writes the CSV that the command would, with the points.
    fn save_csv(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        let Table { table, path: input } = self.table.get();
        py.detach(|| {
            let file = OutputFile::new(&path, input.as_deref().as_slice()).map_err(exception)?;
            let mut csv = Vec::new();
            self.prediction
                .write_csv(&mut csv, table, Some(self.model.scale()))?;
            file.write(&csv).map_err(exception)
        })
    }
}

/// A row that the peer lacks has no value.
fn or_nan(values: impl Iterator<Item = Option<f64>>) -> Vec<f64> {
    values.map(|value| value.unwrap_or(f64::NAN)).collect()
}
