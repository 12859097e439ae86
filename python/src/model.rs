//! One party's half of a model, with the documents that lie beside it in its folder.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use caesar_dataflow::{
    self as library, Error, HeldOutScore, PredictOptions, ReleaseOptions, Report, Summary,
    write_held_out_csv,
};
use pyo3::prelude::*;

use crate::errors::{StorageError, exception, folder_exception};
use crate::keywords::Keywords;
use crate::prediction::Prediction;
use crate::session::Session;
use crate::table::Table;
use crate::watch::Watch;
use crate::{options, wording};

const SUMMARY_FILE: &str = "summary.json";

/// The summary, the report and the like, each after its file's name.
type Documents = Vec<(String, String)>;

#[pyclass(frozen, module = "caesar._native")]
pub(crate) struct Model {
    pub(crate) model: library::Model,
    documents: Documents,
    /// Only the call that trained the model has these.
    held_out: Vec<HeldOutScore>,
}

#[pymethods]
impl Model {
    #[staticmethod]
    fn load(py: Python<'_>, folder: PathBuf) -> PyResult<Self> {
        py.detach(|| {
            let model = library::Model::load(&folder).map_err(folder_exception)?;
            Ok(Self::new(model, read_documents(&folder)?, Vec::new()))
        })
    }

    fn save(&self, py: Python<'_>, folder: PathBuf, overwrite: bool) -> PyResult<()> {
        py.detach(|| self.model.save_with(&folder, &self.documents, overwrite))
            .map_err(folder_exception)
    }

    /// The text of the document that would have this file name, if the model has one.
    fn document(&self, name: &str) -> Option<&str> {
        let (_, text) = self.documents.iter().find(|(file, _)| file == name)?;
        Some(text)
    }

    #[getter]
    fn role(&self) -> String {
        self.model.role().to_string()
    }

    #[getter]
    fn id_columns(&self) -> Vec<String> {
        self.model.id_columns().unwrap_or_default().to_vec()
    }

    #[getter]
    fn fold_ids(&self) -> Vec<&'static str> {
        let folding = self.model.fold_ids();
        let kinds = [
            folding.case.then_some("case"),
            folding.zeros.then_some("zeros"),
        ];
        kinds.into_iter().flatten().collect()
    }

    /// `None` if this party's weights are sealed.
    #[getter]
    fn intercept(&self) -> Option<f64> {
        self.model.intercept()
    }

    fn weights(&self) -> Vec<(&str, f64)> {
        self.model.weights().collect()
    }

    fn held_out_csv(&self) -> PyResult<Option<String>> {
        let mut csv = Vec::new();
        write_held_out_csv(&mut csv, &self.held_out)?;
        let csv = String::from_utf8(csv).expect("it was written from text");
        Ok((!self.held_out.is_empty()).then_some(csv))
    }

    fn scorecard_csv(&self, scale: Keywords) -> PyResult<String> {
        self.on_scale(&scale)?.scorecard_csv().map_err(exception)
    }

    fn predict(
        &self,
        py: Python<'_>,
        watch: &Watch,
        session: &Session,
        table: Py<Table>,
        given: Keywords,
    ) -> PyResult<Prediction> {
        let model = self.on_scale(&given)?;
        let mut options = PredictOptions::default();
        options.reasons = given.get("reasons")?;
        let rows = &table.get().table;
        let prediction = py.detach(|| {
            session.call(watch, |session| {
                session.predict_with(rows, &model, &options)
            })
        })?;
        Ok(Prediction {
            prediction,
            table,
            model,
            most_reasons: options.reasons.unwrap_or(0),
        })
    }

    fn release(
        &self,
        py: Python<'_>,
        watch: &Watch,
        session: &Session,
        seal_partner: bool,
    ) -> PyResult<Self> {
        let mut options = ReleaseOptions::default();
        options.seal_partner = seal_partner;
        let training = self.document(SUMMARY_FILE);
        let training = training.and_then(|json| serde_json::from_str(json).ok());
        py.detach(|| {
            let (model, summary) = session.call(watch, |session| {
                session.release_with_summary(&self.model, &options, training.as_ref())
            })?;
            let report = model.report(&summary).wording(wording::with_keywords());
            let documents = documents(&summary, &report).map_err(exception)?;
            Ok(Self::new(model, documents, Vec::new()))
        })
    }
}

impl Model {
    pub(crate) fn new(
        model: library::Model,
        documents: Documents,
        held_out: Vec<HeldOutScore>,
    ) -> Self {
        Self {
            model,
            documents,
            held_out,
        }
    }

    /// The model with those parts of its scale replaced that are `given`.
    fn on_scale(&self, given: &Keywords) -> PyResult<library::Model> {
        let own = self.model.scale();
        let scale = options::scale(given, own)?.unwrap_or(own);
        self.model.clone().with_scale(scale).map_err(exception)
    }
}

pub(crate) fn documents(summary: &Summary, report: &Report) -> Result<Documents, Error> {
    let summary = serde_json::to_string_pretty(summary).expect("every key is text") + "\n";
    let files = report.files()?.into_iter().chain([(SUMMARY_FILE, summary)]);
    Ok(files.map(|(name, text)| (name.to_owned(), text)).collect())
}

fn read_documents(folder: &Path) -> PyResult<Documents> {
    let mut documents = Vec::new();
    for &name in library::Model::DOCUMENTS {
        let path = folder.join(name);
        match fs::read_to_string(&path) {
            Ok(text) => documents.push((name.to_owned(), text)),
            // A sealed model has no coefficients, and a stream's has no report.
            Err(cause) if cause.kind() == ErrorKind::NotFound => {}
            Err(cause) => {
                return Err(StorageError::new_err(format!(
                    "cannot read {path:?}: {cause}"
                )));
            }
        }
    }
    Ok(documents)
}
