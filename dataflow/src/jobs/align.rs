//! Finding the shared ids, and nothing else.

use caesar_io::data::Table;
use caesar_io::diagnostic::Parameter;

use crate::diagnostics::{Cause, Error, ensure};
use crate::runtime::Task;
use crate::session::Session;

impl Session {
    /// The positions, in rising order, of the table's rows whose ids the peer has too.
    pub fn align(&self, table: &Table) -> Result<Vec<usize>, Error> {
        ensure(table.ids().is_some(), Cause::needs("align", Parameter::Id))?;
        let party = self.topology.endpoint.default_party();
        let alignment = self.run(Task::Align, party, |engine| {
            engine.start_matching()?;
            engine.align(table)
        })?;
        let mut rows: Vec<usize> = alignment.rows.iter().map(|&row| row as usize).collect();
        rows.sort_unstable();
        Ok(rows)
    }
}
