//! Resuming a run that an earlier release began on Parquet files, which it spelt otherwise.

use std::path::Path;

use caesar_io::data::{ParquetSource, Table};
use caesar_io::diagnostic::Parameter;

use super::checkpoint::TrainingCheckpoint;
use super::options::TrainOptions;
use crate::report::data_hash;
use crate::storage::RunFolder;

/// The tables as the checkpoint knows them, where that is not as they are read today.
pub(super) struct EarlierTables {
    pub(super) data: Option<Table>,
    pub(super) validation: Option<Table>,
}

impl EarlierTables {
    pub(super) fn of(table: &Table, options: &TrainOptions) -> Self {
        let find = |table: Option<&Table>, parameter| as_stored(table?, parameter, options.out?);
        Self {
            data: find(Some(table), Parameter::Data),
            validation: find(options.validation, Parameter::Validation),
        }
    }
}

fn as_stored(table: &Table, parameter: Parameter, out: &Path) -> Option<Table> {
    let source = ParquetSource::of(table)?;
    let stored: TrainingCheckpoint = RunFolder::peek(out)?;
    let is_stored = |table: &Table| stored.plan.inputs.has(parameter, data_hash(table));
    if is_stored(table) {
        return None;
    }
    source.as_earlier_read(table).filter(is_stored)
}
