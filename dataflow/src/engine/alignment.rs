//! Which rows the two parties share, and in what order.
//!
//! Rows are matched by their ids, which [`matching`](super::matching) intersects, or else by their
//! positions. B may have several rows for an id. Matching sees each id once, so A learns of those
//! rows only if the parties go on to [`join`](Engine::join) them.

use std::iter::repeat_n;

use caesar_crypto::Party;
use caesar_io::data::{IdFolding, IdSource, Ids, RowMatching, Table, id_hints, lost_id_hints};
use caesar_io::diagnostic::{Diagnostic, Parameter, Term};
use serde::{Deserialize, Serialize};

use super::Engine;
use crate::diagnostics::{Cause, Error, Overlap, Phase, Violation, Warning, ensure};
use crate::privacy::{AuditEvent, Repeats};

/// Sharing less than this part of the smaller side's ids usually means a mistake.
const SUSPICIOUS_OVERLAP: f64 = 0.1;

/// The outcome of matching two tables.
pub(crate) struct Alignment {
    /// This party's rows whose ids the peer has too. The ids are in an order common to both.
    pub(crate) rows: Vec<u32>,
    /// How many of those rows each of the ids has.
    pub(crate) rows_per_id: Vec<u32>,
    pub(crate) overlap: Overlap,
    /// Those that the user has been given.
    pub(crate) warnings: Vec<Diagnostic>,
}

impl Alignment {
    /// The first row of each id.
    pub(crate) fn first_rows(&self) -> Vec<u32> {
        let mut start = 0;
        let mut first_rows = Vec::with_capacity(self.rows_per_id.len());
        for &count in &self.rows_per_id {
            first_rows.push(self.rows[start]);
            start += count as usize;
        }
        first_rows
    }

    /// A value for each row, given one for each id.
    pub(crate) fn for_each_row<T: Copy>(&self, of_ids: &[T]) -> Vec<T> {
        let pairs = of_ids.iter().zip(&self.rows_per_id);
        pairs
            .flat_map(|(&value, &count)| repeat_n(value, count as usize))
            .collect()
    }
}

/// What a party says before ids are matched.
#[derive(Serialize, Deserialize)]
pub(crate) struct IdNotice {
    /// How many different ids it has.
    pub(crate) ids: u32,
    pub(crate) folding: IdFolding,
}

/// What a party says before rows are matched by position.
#[derive(Serialize, Deserialize)]
pub(crate) struct PositionNotice {
    /// The rows of its file, with those that it has left out.
    pub(crate) positions: u32,
    /// For each position, whether it has the row. It is empty if it has them all.
    pub(crate) is_present: Vec<bool>,
}

impl Engine {
    /// Matches rows by their ids if both parties have some, and by position if neither has. Some
    /// rows must match.
    pub(crate) fn align(&mut self, table: &Table) -> Result<Alignment, Error> {
        let ids = RowMatching::keys(table);
        self.peer
            .both_or_neither(Term::Parameter(Parameter::Id), ids.is_some())?;
        let alignment = self.align_by(table, ids)?;
        if alignment.rows.is_empty() {
            return Err(Cause::NoOverlap(alignment.overlap).into());
        }
        Ok(alignment)
    }

    /// Matches rows by `ids`, or by position without them. The parties must have agreed on which.
    pub(crate) fn align_by(
        &mut self,
        table: &Table,
        ids: Option<&Ids>,
    ) -> Result<Alignment, Error> {
        let alignment = match ids {
            Some(ids) => self.align_by_id(table, ids)?,
            None => self.align_by_position(table)?,
        };
        self.audit(AuditEvent::Matched {
            own_rows: alignment.overlap.own as u64,
            peer_rows: alignment.overlap.peer as u64,
            shared_rows: alignment.overlap.shared as u64,
        })?;
        for warning in &alignment.warnings {
            self.notifier.warn(warning.clone());
        }
        Ok(alignment)
    }

    /// This party's row for each of B's shared rows, in an order common to both. It tells A how many
    /// rows each shared id has.
    pub(crate) fn join(&self, alignment: &Alignment, repeats: Repeats) -> Result<Vec<u32>, Error> {
        // With a flag for each row, B cannot make A hold more rows than it has sent bytes.
        let is_first_of_id: Vec<bool> = self.peer.decided_by_b(|| first_row_flags(alignment))?;
        if is_first_of_id.is_empty() {
            return Ok(alignment.rows.clone());
        }
        let ids: Vec<&[bool]> = is_first_of_id.chunk_by(|_, &is_first| !is_first).collect();
        ensure(
            is_first_of_id[0] && ids.len() == alignment.rows_per_id.len(),
            Violation::InvalidRepeats,
        )?;
        let most = ids.iter().map(|rows| rows.len()).max().unwrap_or(1);
        self.admit_rows_per_id(most, repeats)?;
        self.notifier.note(format!(
            "the label party has {} rows for those {} ids, and the other learns how many each has",
            is_first_of_id.len(),
            ids.len()
        ));
        if self.party() == Party::B {
            return Ok(alignment.rows.clone());
        }
        let repeated = |(&row, rows_of_b): (&u32, &[bool])| repeat_n(row, rows_of_b.len());
        Ok(alignment.rows.iter().zip(ids).flat_map(repeated).collect())
    }

    /// A row that either party has left out keeps its position, so that later rows still meet.
    fn align_by_position(&self, table: &Table) -> Result<Alignment, Error> {
        let is_present = RowMatching::positions(table);
        let own = is_present.len();
        let has_all = table.rows() == own;
        let of_peer = self.peer.swap(&PositionNotice {
            positions: own as u32,
            is_present: if has_all {
                Vec::new()
            } else {
                is_present.clone()
            },
        })?;
        let peer = of_peer.positions as usize;
        ensure(own == peer, Cause::RowCounts { own, peer })?;
        ensure(
            of_peer.is_present.is_empty() || of_peer.is_present.len() == own,
            Violation::WrongPositionCount,
        )?;

        let own_positions = (0..own).filter(|&position| is_present[position]);
        let mut rows = Vec::new();
        for (row, position) in (0..).zip(own_positions) {
            if of_peer.is_present.get(position) != Some(&false) {
                rows.push(row);
            }
        }
        ensure(!rows.is_empty(), Cause::AllOmitted)?;
        self.admit_shared_rows(rows.len())?;
        let omitted_by_peer = table.rows() - rows.len();
        let warning = (omitted_by_peer > 0).then(|| Warning::OmittedByPeer(omitted_by_peer).into());
        Ok(Alignment {
            rows_per_id: vec![1; rows.len()],
            overlap: Overlap {
                shared: rows.len(),
                own,
                peer,
                hints: Vec::new(),
            },
            rows,
            warnings: Vec::from_iter(warning),
        })
    }

    fn align_by_id(&mut self, table: &Table, ids: &Ids) -> Result<Alignment, Error> {
        let matching = RowMatching::of(table);
        let all_rows = 0..table.rows() as u32;
        let is_first = |&row: &u32| matching.first_row(row) == row;
        let first_rows: Vec<u32> = all_rows.clone().filter(is_first).collect();
        let own = first_rows.len();
        let peer = self.swap_id_notices(own, IdSource::of(table).folding)?;

        let shared = self.phase(Phase::Matching, Some(own + peer), |engine| {
            engine.intersect(ids, first_rows, peer)
        })?;
        ensure(
            self.peer.swap(&shared.len())? == shared.len(),
            Violation::WrongSharedRowCount,
        )?;
        let mut is_shared = vec![false; table.rows()];
        for &row in &shared {
            is_shared[row as usize] = true;
        }
        let has_shared_id = |&row: &u32| is_shared[matching.first_row(row) as usize];
        let mut rows: Vec<u32> = all_rows.filter(has_shared_id).collect();
        // Both know the shared ids now, so their order is common, and the same in every run.
        rows.sort_unstable_by_key(|&row| (ids.get(row as usize), row));

        let mut overlap = Overlap {
            shared: shared.len(),
            own,
            peer,
            hints: Vec::new(),
        };
        let mut warnings = Vec::new();
        if is_suspicious(&overlap) {
            // Looking for these takes several passes over the ids.
            overlap.hints = id_hints(table);
            if !rows.is_empty() {
                warnings.push(Warning::LittleOverlap(overlap.clone()).into());
            }
        } else {
            self.notifier.note(overlap.to_string());
            warnings = lost_id_hints(table, &shared);
        }
        Ok(Alignment {
            rows_per_id: matching.runs(&rows).map(|run| run.len() as u32).collect(),
            rows,
            overlap,
            warnings,
        })
    }

    /// Returns how many ids the peer has. Folding on one side alone would lose matches, and to make
    /// the other side fold could merge its customers, so both must ask for it.
    fn swap_id_notices(&self, ids: usize, own: IdFolding) -> Result<usize, Error> {
        let notice = self.peer.swap(&IdNotice {
            ids: ids as u32,
            folding: own,
        })?;
        let peer = notice.folding;
        ensure(own == peer, Cause::FoldingsDiffer { own, peer })?;
        Ok(notice.ids as usize)
    }
}

fn is_suspicious(overlap: &Overlap) -> bool {
    let smaller_side = overlap.own.min(overlap.peer);
    overlap.shared == 0 || (overlap.shared as f64) < SUSPICIOUS_OVERLAP * smaller_side as f64
}

/// For each row, whether it is the first of its id. It is empty if they all are.
fn first_row_flags(alignment: &Alignment) -> Vec<bool> {
    if alignment.rows.len() == alignment.rows_per_id.len() {
        return Vec::new();
    }
    let flags_of_id = |&count: &u32| (0..count).map(|row| row == 0);
    alignment.rows_per_id.iter().flat_map(flags_of_id).collect()
}
