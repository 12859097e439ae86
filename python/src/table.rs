//! One party's rows, read from a file or from the columns of a frame.

use std::path::PathBuf;

use caesar_dataflow::frame::{Frame, FrameShape};
use caesar_dataflow::sprs::CsMat;
use caesar_dataflow::{self as library, DataError, Event, Phase};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::columns::Column;
use crate::errors::{self, exception};
use crate::keywords::Keywords;
use crate::watch::Watch;
use crate::{options, wording};

#[pyclass(frozen, module = "caesar._native")]
pub(crate) struct Table {
    pub(crate) table: library::Table,
    /// The file or the folder that it was read from.
    pub(crate) path: Option<PathBuf>,
}

/// A matrix that is compressed by row: its shape, and the bytes of its three arrays. The first two
/// have 64-bit integers, and the last 64-bit floats.
#[derive(FromPyObject)]
pub(crate) struct SparseBytes<'py>(
    (usize, usize),
    Bound<'py, PyBytes>,
    Bound<'py, PyBytes>,
    Bound<'py, PyBytes>,
);

#[pymethods]
impl Table {
    #[staticmethod]
    fn of_file(py: Python<'_>, watch: &Watch, path: PathBuf, given: Keywords) -> PyResult<Self> {
        let options = options::reading(&given)?;
        let read = |progress: Progress<'_>| library::Table::read(&path, &options, progress);
        let table = py.detach(|| watched(watch, read))?;
        let path = Some(path);
        Ok(Self { table, path })
    }

    /// `source` names the frame in messages. The features are those of the `sparse` matrix, if there
    /// is one.
    #[staticmethod]
    fn of_frame(
        py: Python<'_>,
        watch: &Watch,
        source: &str,
        columns: Vec<(String, Py<Column>)>,
        sparse: Option<SparseBytes<'_>>,
        given: Keywords,
    ) -> PyResult<Self> {
        let options = options::reading(&given)?;
        let sparse = sparse.map(SparseBytes::into_matrix).transpose()?;
        let read = |progress: Progress<'_>| {
            let shape = match &sparse {
                Some(matrix) => FrameShape::Sparse(matrix.view()),
                None if options.header == Some(false) => FrameShape::Unnamed,
                None => FrameShape::Named,
            };
            let columns = columns.iter();
            let columns = columns.map(|(name, column)| (name.as_str(), column.get().values()));
            let frame = Frame {
                source,
                columns: columns.collect(),
                shape,
            };
            frame.read(&options, progress)
        };
        let table = py.detach(|| watched(watch, read))?;
        Ok(Self { table, path: None })
    }

    fn __len__(&self) -> usize {
        self.table.rows()
    }

    /// Where each row stands in the frame that the table was read from.
    fn positions(&self) -> Vec<usize> {
        let rows = 0..self.table.rows();
        rows.map(|row| Frame::position(&self.table, row)).collect()
    }

    fn ids(&self) -> Option<Vec<&str>> {
        Some(self.table.ids()?.iter().collect())
    }

    /// Whether each row is of the positive class. A row of neither has `None`.
    fn labels(&self) -> Vec<Option<bool>> {
        let rows = 0..self.table.rows();
        rows.map(|row| self.table.label(row)).collect()
    }

    /// Where the first row of a class stands in the frame.
    fn first_position_of(&self, is_positive: bool) -> Option<usize> {
        let mut rows = 0..self.table.rows();
        let row = rows.find(|&row| self.table.label(row) == Some(is_positive))?;
        Some(Frame::position(&self.table, row))
    }
}

type Progress<'a> = &'a mut dyn FnMut(u64, Option<u64>);

/// Reads a table, and tells the `watch` of the progress and then of the warnings.
fn watched(
    watch: &Watch,
    read: impl FnOnce(Progress<'_>) -> Result<library::Table, DataError>,
) -> PyResult<library::Table> {
    let phase = Phase::Reading;
    // The phase starts with the first report, which brings the total.
    let mut has_started = false;
    let table = read(&mut |done, total| {
        if !has_started {
            has_started = true;
            watch.tell(Event::Started { phase, total });
        }
        watch.tell(Event::Advanced {
            done,
            sent: 0,
            received: 0,
        });
    })
    .map_err(exception)?;
    watch.tell(Event::Finished(phase));
    for warning in table.diagnostics() {
        watch.warn(wording::render(warning));
    }
    Ok(table)
}

impl SparseBytes<'_> {
    fn into_matrix(self) -> PyResult<CsMat<f64>> {
        let Self(shape, starts, columns, values) = self;
        let index = |bytes| u64::from_ne_bytes(bytes) as usize;
        let starts = words(starts.as_bytes()).map(index).collect();
        let columns = words(columns.as_bytes()).map(index).collect();
        let values = words(values.as_bytes()).map(f64::from_ne_bytes).collect();
        CsMat::try_new(shape, starts, columns, values).map_err(|(.., cause)| {
            errors::DataError::new_err(format!("the sparse matrix is malformed: {cause}"))
        })
    }
}

fn words(bytes: &[u8]) -> impl Iterator<Item = [u8; 8]> {
    bytes.as_chunks().0.iter().copied()
}
