//! A data frame's index, which pandas does not always store as a column.

use serde::Deserialize;
use serde_json::Value;

use super::layout::ParquetFile;

/// A named index whose values rise or fall evenly, as ids often do. pandas stores only its bounds,
/// in a note, whereas it writes every value to a CSV file.
pub(super) struct RangeIndex {
    pub(super) name: String,
    start: i64,
    step: i64,
}

#[derive(Deserialize)]
struct Note {
    /// Each is the name of a column, or a [`NotedRange`].
    index_columns: Vec<Value>,
}

#[derive(Deserialize)]
struct NotedRange {
    name: Value,
    start: i64,
    stop: i64,
    step: i64,
}

impl RangeIndex {
    pub(super) fn of(file: &ParquetFile) -> Option<Self> {
        let note: Note = serde_json::from_str(file.note("pandas")?).ok()?;
        let range = NotedRange::deserialize(note.index_columns.first()?).ok()?;
        // Tools that filter or join rows pass the note on as it was, and it is then wrong.
        if range.len()? != file.rows {
            return None;
        }
        let name = match range.name {
            Value::String(name) => name.trim().to_owned(),
            Value::Number(name) => name.to_string(),
            _ => return None,
        };
        Some(Self {
            name,
            start: range.start,
            step: range.step,
        })
    }

    /// The value in a row, counted from 0.
    pub(super) fn value(&self, row: u64) -> i64 {
        // It lies between the start and the stop, so whatever wraps round on the way cancels.
        self.start
            .wrapping_add(self.step.wrapping_mul(row.cast_signed()))
    }
}

impl NotedRange {
    /// `None` unless the step leads from the start towards the stop.
    fn len(&self) -> Option<u64> {
        let leads_there = self.step != 0 && (self.step > 0) == (self.stop > self.start);
        let distance = self.stop.abs_diff(self.start);
        leads_there.then(|| distance.div_ceil(self.step.unsigned_abs()))
    }
}
