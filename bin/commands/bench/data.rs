//! Generated data of a workload's shape, like the paper's: mostly flags, a few of them popular, and
//! few positives.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use caesar_dataflow::{Cancel, Role};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::workload::Workload;
use crate::failure::{Failure, FailureKind};

/// Log odds of a row whose features cancel out.
const BASE_LOG_ODDS: f64 = -3.0;

/// Writes `A.svm` and `B.svm`, a row at a time. The same workload always gets the same data.
pub(super) fn write(workload: &Workload, folder: &Path, cancel: &Cancel) -> Result<(), Failure> {
    let columns_a = share_of_a(workload.columns);
    let columns_b = workload.columns - columns_a;
    // What does not fit into one party's columns goes to the other.
    let nonzeros = workload.nonzeros_a_row;
    let nonzeros_b = (nonzeros - share_of_a(nonzeros)).min(columns_b);
    let nonzeros_a = (nonzeros - nonzeros_b).min(columns_a);
    let mut a = PartyFile::create(Role::A, folder, columns_a, nonzeros_a).map_err(no_room)?;
    let mut b = PartyFile::create(Role::B, folder, columns_b, nonzeros_b).map_err(no_room)?;

    let mut rng = StdRng::seed_from_u64(1);
    for row in 0..workload.rows {
        if cancel.is_cancelled() {
            return Err(Failure::interrupted());
        }
        let cells_a = a.draw(row, &mut rng);
        let cells_b = b.draw(row, &mut rng);
        // The first two rows make sure of both classes, however few rows there are.
        let is_positive = match row {
            0 => true,
            1 => false,
            _ => rng.random_bool(chance_of_positive(&cells_a, &cells_b, nonzeros)),
        };
        let id = if workload.aligned { None } else { Some(row) };
        a.write(id, None, &cells_a).map_err(no_room)?;
        b.write(id, Some(is_positive), &cells_b).map_err(no_room)?;
    }
    a.file.flush().map_err(no_room)?;
    b.file.flush().map_err(no_room)
}

/// Seven tenths of at least two things, leaving each party one or more.
fn share_of_a(total: u64) -> u64 {
    (total * 7 / 10).clamp(1, total - 1)
}

/// The true model. The sum of a row's terms grows as the square root of their number, and is
/// divided by that so that the classes are as easy to separate at any density.
fn chance_of_positive(cells_a: &[Entry], cells_b: &[Entry], nonzeros: u64) -> f64 {
    let cells = cells_a.iter().chain(cells_b);
    let sum: f64 = cells.map(|cell| weight(cell.column) * cell.value).sum();
    let log_odds = BASE_LOG_ODDS + 4.0 * sum / (nonzeros as f64).sqrt();
    1.0 / (1.0 + (-log_odds).exp())
}

pub(super) fn no_room(cause: io::Error) -> Failure {
    Failure::new(
        FailureKind::Storage,
        format!("cannot write the generated data: {cause}; set TMPDIR to a folder with room"),
    )
}

/// The true weight of a column, from -1 to 1.
fn weight(column: u64) -> f64 {
    (column as f64).sin()
}

/// One party's file.
struct PartyFile {
    file: BufWriter<File>,
    columns: u64,
    /// In each row.
    nonzeros: u64,
}

/// A non-zero of one row.
struct Entry {
    /// Counted from 1.
    column: u64,
    value: f64,
}

impl PartyFile {
    fn create(role: Role, folder: &Path, columns: u64, nonzeros: u64) -> io::Result<Self> {
        let file = File::create(folder.join(format!("{role}.svm")))?;
        Ok(Self {
            file: BufWriter::new(file),
            columns,
            nonzeros,
        })
    }

    /// Draws a row's non-zeros, in the order of their columns.
    ///
    /// The first columns are measurements that every row has: two, or as many as it takes for the
    /// remaining cells to fill at most half of the remaining columns. The others are flags, which
    /// cost less to multiply by.
    fn draw(&self, row: u64, rng: &mut StdRng) -> Vec<Entry> {
        // Solves nonzeros - measured <= (columns - measured) / 2.
        let for_sparse_flags = (2 * self.nonzeros).saturating_sub(self.columns);
        let measured = for_sparse_flags.max((self.nonzeros - 1).min(2));
        let flag_columns = self.columns - measured;
        let flag_count = (self.nonzeros - measured) as usize;

        let mut flags = BTreeSet::new();
        // The last column appears at once, so that the file has the width that was asked for.
        if row == 0 && flag_count > 0 {
            flags.insert(self.columns);
        }
        while flags.len() < flag_count {
            // Cubing makes the first columns the popular ones.
            let position = rng.random::<f64>().powi(3);
            flags.insert(measured + 1 + (flag_columns as f64 * position) as u64);
        }

        let mut cells = Vec::with_capacity(self.nonzeros as usize);
        for column in 1..=measured {
            let value = f64::from(rng.random_range(1..=2000)) / 1000.0;
            cells.push(Entry { column, value });
        }
        for column in flags {
            cells.push(Entry { column, value: 1.0 });
        }
        cells
    }

    /// Writes one line of LIBSVM, with the id and the label before the cells.
    fn write(&mut self, id: Option<u64>, label: Option<bool>, cells: &[Entry]) -> io::Result<()> {
        if let Some(id) = id {
            write!(self.file, "{id} ")?;
        }
        if let Some(label) = label {
            write!(self.file, "{} ", u8::from(label))?;
        }
        for Entry { column, value } in cells {
            write!(self.file, "{column}:{value} ")?;
        }
        writeln!(self.file)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_have_the_asked_number_of_cells_at_any_density() {
        let folder = tempfile::tempdir().unwrap();
        let mut rng = StdRng::seed_from_u64(1);
        for (columns, nonzeros) in [
            (1, 1),
            (2, 1),
            (3, 2),
            (30, 15),
            (30, 29),
            (30, 30),
            (70_140, 14),
        ] {
            let file = PartyFile::create(Role::A, folder.path(), columns, nonzeros).unwrap();
            for row in 0..20 {
                let cells = file.draw(row, &mut rng);
                assert_eq!(cells.len() as u64, nonzeros);
                assert!(cells.is_sorted_by(|a, b| a.column < b.column) && cells[0].column >= 1);
                let last = cells[cells.len() - 1].column;
                assert!(last == columns || row > 0 && last < columns);
            }
        }
    }
}
