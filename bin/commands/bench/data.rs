//! Generated data of a job's shape, like the paper's: mostly flags, a few of them popular, and few positives.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use caesar_dataflow::Role;
use caesar_io::net::{Cancel, NetError};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::job::Job;
use crate::failure::{Failure, Kind};

/// Log odds of a row whose features cancel out.
const BASE_LOG_ODDS: f64 = -3.0;

/// Writes `A.svm` and `B.svm`, a row at a time. The same job always gets the same data.
pub(super) fn write(job: &Job, folder: &Path, cancel: &Cancel) -> Result<(), Failure> {
    let of_a = |total: u64| (total * 7 / 10).clamp(1, total - 1);
    let columns_a = of_a(job.columns);
    let columns_b = job.columns - of_a(job.columns);
    let nonzeros_b = (job.nonzeros_a_row - of_a(job.nonzeros_a_row)).min(columns_b);
    let create =
        |role, columns, nonzeros| Half::create(role, folder, columns, nonzeros).map_err(no_room);
    let mut a = create(
        Role::A,
        columns_a,
        (job.nonzeros_a_row - nonzeros_b).min(columns_a),
    )?;
    let mut b = create(Role::B, columns_b, nonzeros_b)?;
    let mut rng = StdRng::seed_from_u64(1);
    for row in 0..job.rows {
        if cancel.is_cancelled() {
            return Err(NetError::Cancelled.into());
        }
        let cells_a = a.draw(row, &mut rng);
        let cells_b = b.draw(row, &mut rng);
        let evidence: f64 = cells_a
            .iter()
            .chain(&cells_b)
            .map(|&(column, value)| weight(column) * value)
            .sum();
        let log_odds = BASE_LOG_ODDS + 4.0 * evidence / (job.nonzeros_a_row as f64).sqrt();
        // The first two rows make sure of both classes, however few rows there are.
        let positive = if row < 2 {
            row == 0
        } else {
            rng.random_bool(1.0 / (1.0 + (-log_odds).exp()))
        };
        let id = (!job.aligned).then_some(row);
        a.write(id, None, &cells_a)
            .and_then(|()| b.write(id, Some(positive), &cells_b))
            .map_err(no_room)?;
    }
    a.file
        .flush()
        .and_then(|()| b.file.flush())
        .map_err(no_room)
}

pub(super) fn no_room(cause: io::Error) -> Failure {
    Failure::new(
        Kind::Storage,
        format!("cannot write the generated data: {cause}; set TMPDIR to a folder with room"),
    )
}

/// The true weight of a column, from -1 to 1.
fn weight(column: u64) -> f64 {
    (column as f64).sin()
}

/// One party's file.
struct Half {
    file: BufWriter<File>,
    columns: u64,
    nonzeros: u64,
}

impl Half {
    fn create(role: Role, folder: &Path, columns: u64, nonzeros: u64) -> io::Result<Self> {
        Ok(Self {
            file: BufWriter::new(File::create(folder.join(format!("{role}.svm")))?),
            columns,
            nonzeros,
        })
    }

    /// A row's columns, counted from 1, and their values.
    ///
    /// The first columns are measurements that every row has: two, or as many as it takes for the remaining cells to
    /// fill at most half of the remaining columns. The others are flags, which cost less to multiply by.
    fn draw(&self, row: u64, rng: &mut StdRng) -> Vec<(u64, f64)> {
        let measured = (2 * self.nonzeros)
            .saturating_sub(self.columns)
            .max((self.nonzeros - 1).min(2));
        let flag_columns = self.columns - measured;
        let flag_count = (self.nonzeros - measured) as usize;
        // The last column appears at once, so that the file has the width that was asked for.
        let mut flags = BTreeSet::from_iter((row == 0 && flag_count > 0).then_some(self.columns));
        while flags.len() < flag_count {
            flags.insert(measured + 1 + (flag_columns as f64 * rng.random::<f64>().powi(3)) as u64);
        }
        let measurements =
            (1..=measured).map(|column| (column, f64::from(rng.random_range(1..=2000)) / 1000.0));
        measurements
            .chain(flags.into_iter().map(|column| (column, 1.0)))
            .collect()
    }

    fn write(
        &mut self,
        id: Option<u64>,
        label: Option<bool>,
        cells: &[(u64, f64)],
    ) -> io::Result<()> {
        id.into_iter()
            .chain(label.map(u64::from))
            .try_for_each(|field| write!(self.file, "{field} "))?;
        cells
            .iter()
            .try_for_each(|(column, value)| write!(self.file, "{column}:{value} "))?;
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
            let half = Half::create(Role::A, folder.path(), columns, nonzeros).unwrap();
            for row in 0..20 {
                let cells = half.draw(row, &mut rng);
                assert_eq!(cells.len() as u64, nonzeros);
                assert!(cells.is_sorted_by(|a, b| a.0 < b.0) && cells[0].0 >= 1);
                let last = cells[cells.len() - 1].0;
                assert!(last == columns || row > 0 && last < columns);
            }
        }
    }
}
