//! What a table's rows are matched by: their folded ids, which may repeat, or their positions.

use std::borrow::Cow;

use super::{Ids, Table, hints};
use crate::data::error::DataError;
use crate::data::options::{Duplicates, IdFolding};
use crate::data::problem::DataProblem;
use crate::data::quote::{counted, quoted};
use crate::data::value::number::is_digits;
use crate::diagnostic::Diagnostic;

/// What matching needs to know of a table, beside its ids as they were written.
#[derive(Clone, Default)]
pub struct RowMatching {
    /// The folded ids, if the user asked for that.
    folded: Option<Ids>,
    /// For each row, the first that has its id. Empty unless some id repeats.
    first_rows: Vec<u32>,
    /// The positions in the file, counted from 0, of the rows that were left out as incomplete.
    pub(super) omitted: Vec<u32>,
}

impl RowMatching {
    /// That of `table`.
    pub fn of(table: &Table) -> &Self {
        &table.matching
    }

    /// The ids of `table` as they are compared.
    pub fn keys(table: &Table) -> Option<&Ids> {
        table.matching.folded.as_ref().or(table.ids())
    }

    /// For each position, whether `table` has the row that stood there.
    pub fn positions(table: &Table) -> Vec<bool> {
        let omitted = &table.matching.omitted;
        let mut is_present = vec![true; table.rows() + omitted.len()];
        for &position in omitted {
            is_present[position as usize] = false;
        }
        is_present
    }

    /// Whether some rows share an id.
    pub fn has_repeats(&self) -> bool {
        !self.first_rows.is_empty()
    }

    /// The first row that has the id of this one.
    pub fn first_row(&self, row: u32) -> u32 {
        self.first_rows.get(row as usize).copied().unwrap_or(row)
    }

    /// Cuts `rows` wherever the id changes.
    pub fn runs<'a>(&self, rows: &'a [u32]) -> impl Iterator<Item = &'a [u32]> {
        rows.chunk_by(|&one, &next| self.first_row(one) == self.first_row(next))
    }
}

/// The id without the differences that are not to count. Matching compares these.
pub fn folded_id(id: &str, folding: IdFolding) -> Cow<'_, str> {
    let mut id = Cow::Borrowed(id);
    if folding.zeros && (id.starts_with('0') || id.contains("|0")) {
        let parts: Vec<_> = key_parts(&id).map(without_zeros).collect();
        id = parts.join("|").into();
    }
    if folding.case {
        // Capitals come first so that ß is ss, as it is in a file of capitals.
        id = id.to_uppercase().to_lowercase().into();
    }
    id
}

/// Appends the part with this `index` to a key of so many `parts`, as [`Ids`] describes.
pub(in crate::data) fn push_key_part(key: &mut String, text: &str, index: usize, parts: usize) {
    if index > 0 {
        key.push('|');
    }
    if parts == 1 {
        key.push_str(text);
    } else {
        key.push_str(&text.replace('\\', "\\\\").replace('|', "\\|"));
    }
}

/// The parts of a key of several columns, which [`Ids`] describes.
pub(super) fn key_parts(id: &str) -> impl Iterator<Item = &str> {
    let mut is_escaped = false;
    id.split(move |c| {
        let is_separator = c == '|' && !is_escaped;
        is_escaped = c == '\\' && !is_escaped;
        is_separator
    })
}

fn without_zeros(part: &str) -> &str {
    if part.is_empty() || !is_digits(part) {
        return part;
    }
    match part.trim_start_matches('0') {
        "" => "0",
        digits => digits,
    }
}

impl Table {
    /// Folds the ids and warns of damaged ones. Rows that repeat an id are then refused, dropped or
    /// linked to the first that has it.
    pub(super) fn settle_ids(&mut self, duplicates: Duplicates) -> Result<(), DataError> {
        let Some(ids) = &self.ids else { return Ok(()) };
        let damage = hints::damage(ids);
        let folded = fold_all(ids, self.origin.id_source.folding);
        let repeats = folded.as_ref().unwrap_or(ids).repeats();
        let mut first_rows = Vec::new();
        let mut dropped = Vec::new();
        for repeat in &repeats {
            match duplicates {
                Duplicates::First => dropped.push(repeat.later),
                Duplicates::Last => dropped.push(repeat.earlier),
                Duplicates::Keep => {
                    if first_rows.is_empty() {
                        first_rows.extend(0..self.rows() as u32);
                    }
                    first_rows[repeat.later] = first_rows[repeat.earlier];
                }
                Duplicates::Refuse => {
                    let problem = DataProblem::DuplicateId {
                        id: quoted(ids.get(repeat.later)),
                        first: self.place(repeat.earlier),
                        repeats: repeats.len(),
                        damage: damage.first().cloned(),
                    };
                    return Err(self.error_in_row(repeat.later, problem.into()));
                }
            }
        }
        self.matching.folded = folded;
        self.matching.first_rows = first_rows;
        for warning in damage {
            self.warn(warning);
        }
        if !dropped.is_empty() {
            let rows = counted(dropped.len(), "row");
            let warning = format!("dropped {rows} whose id another row has");
            self.warn(Diagnostic::new(warning));
            let kept = self.remove_rows(dropped);
            // The rows have moved up, so their positions in the file no longer hold.
            self.matching.omitted.clear();
            let folded = &mut self.matching.folded;
            *folded = folded.as_ref().map(|ids| ids.select(&kept));
        }
        Ok(())
    }
}

/// `None` if there is nothing to fold.
fn fold_all(ids: &Ids, folding: IdFolding) -> Option<Ids> {
    if folding == IdFolding::default() {
        return None;
    }
    let mut folded = Ids::default();
    for id in ids.iter() {
        folded.push(&folded_id(id, folding));
    }
    Some(folded)
}
