//! A table with the options to train on it, and all that can be done with the two.

use std::path::PathBuf;
use std::time::Duration;

use caesar_dataflow::{
    self as library, Choices, EncodeOptions, Error, PointScale, TrainOptions, check_run_folder,
};
use pyo3::prelude::*;

use crate::errors::exception;
use crate::keywords::Keywords;
use crate::model::{self, Model};
use crate::session::Session;
use crate::table::Table;
use crate::watch::Watch;
use crate::{options, wording};

/// What [`TrainOptions`] borrows, and the rest of them.
#[pyclass(frozen, module = "caesar._native")]
pub(crate) struct Training {
    table: Py<Table>,
    validation: Option<Py<Table>>,
    warm_start: Option<Py<Model>>,
    choices: Choices,
    columns: EncodeOptions,
    bins_file: Option<PathBuf>,
    out: Option<PathBuf>,
    overwrite: bool,
    checkpoint_every: Option<Duration>,
    scale: Option<PointScale>,
    standard_errors: bool,
}

#[pymethods]
impl Training {
    #[new]
    fn new(
        table: Py<Table>,
        validation: Option<Py<Table>>,
        warm_start: Option<Py<Model>>,
        given: Keywords,
    ) -> PyResult<Self> {
        Ok(Self {
            table,
            validation,
            warm_start,
            choices: options::choices(&given)?,
            columns: options::encoding(&given)?,
            bins_file: given.get("bins_file")?,
            out: given.get("out")?,
            overwrite: given.or_default("overwrite")?,
            checkpoint_every: given.time("checkpoint_every", Duration::ZERO)?,
            scale: options::scale(&given, PointScale::default())?,
            standard_errors: given.or_default("standard_errors")?,
        })
    }

    /// Trains with the peer. With a folder, it leaves there all that the command would.
    fn train(&self, py: Python<'_>, watch: &Watch, session: &Session) -> PyResult<Model> {
        py.detach(|| {
            let table = &self.table.get().table;
            let options = self.options();
            if let Some(out) = options.out {
                let tables = [Some(&self.table), self.validation.as_ref()];
                let files = tables.map(|table| table?.get().path.as_deref());
                let mut inputs = session.inputs();
                inputs.extend(files.into_iter().flatten());
                inputs.extend(self.bins_file.as_deref());
                check_run_folder(out, &inputs).map_err(exception)?;
            }
            let inspection = self.inspection().map_err(exception)?;
            let trained = session.call(watch, |session| session.train(table, &options))?;
            let report = trained
                .report(&inspection)
                .wording(wording::with_keywords());
            if let Some(out) = options.out {
                report.save(out).map_err(exception)?;
            }
            let documents = model::documents(&trained.summary, &report).map_err(exception)?;
            Ok(Model::new(trained.model, documents, trained.held_out))
        })
    }

    /// The metrics of the best model of this party's columns alone, as JSON.
    fn baseline(&self, py: Python<'_>) -> PyResult<String> {
        let metrics = py.detach(|| library::baseline(&self.table.get().table, &self.options()));
        Ok(serde_json::json!(metrics.map_err(exception)?).to_string())
    }

    /// How the table was read, as text and as JSON, and its bins as a file of them.
    fn inspect(&self, py: Python<'_>, watch: &Watch) -> PyResult<(String, String, String)> {
        let inspection = py
            .detach(|| Ok(self.inspection()?.with_hash_of(&self.table.get().table)))
            .map_err(exception::<Error>)?;
        for warning in inspection.warnings() {
            watch.warn(warning.clone());
        }
        let json = serde_json::json!(inspection).to_string();
        Ok((inspection.to_string(), json, inspection.bins_csv().into()))
    }
}

impl Training {
    fn options(&self) -> TrainOptions<'_> {
        let mut options = TrainOptions::default();
        options.choices = self.choices.clone();
        options.columns = self.columns.clone();
        options.validation = self.validation.as_ref().map(|rows| &rows.get().table);
        options.warm_start = self.warm_start.as_ref().map(|start| &start.get().model);
        options.out = self.out.as_deref();
        options.overwrite = self.overwrite;
        options.checkpoint_every = self.checkpoint_every.unwrap_or(options.checkpoint_every);
        options.scale = self.scale;
        options.standard_errors = self.standard_errors;
        options
    }

    fn inspection(&self) -> Result<library::Inspection, Error> {
        library::inspect(&self.table.get().table, &self.columns, wording::render)
    }
}
