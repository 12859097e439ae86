//! Scores and shared ids as CSV.
//!
//! An id that a spreadsheet would run as a formula is written with an apostrophe before it.

use std::io::{self, Write};

use caesar_io::data::{RowMatching, Table, row_names, write_ids, write_scores};

/// Writes the columns `id,score`, with a line for each of the table's rows.
///
/// `scores` are those of a [`Prediction`](crate::Prediction) for the same table. Each has all the
/// digits needed to read it back exactly, and a row without a score gets an empty field. If the
/// table has no ids, its rows are numbered from 1, as they stood in its file.
pub fn write_scores_csv(out: impl Write, table: &Table, scores: &[Option<f64>]) -> io::Result<()> {
    write_scores(out, row_names(table).zip(scores.iter().copied()))
}

/// Writes the column `id`, with the ids of those of the table's rows that
/// [`Session::align`](crate::Session::align) found. An id with several rows is written once. A
/// table without ids gives only the header.
///
/// # Panics
/// If the table has ids, and lacks one of the rows.
pub fn write_ids_csv(out: impl Write, table: &Table, rows: &[usize]) -> io::Result<()> {
    let matching = RowMatching::of(table);
    let is_first = |&&row: &&usize| matching.first_row(row as u32) as usize == row;
    match table.ids() {
        Some(ids) => write_ids(out, rows.iter().filter(is_first).map(|&row| ids.get(row))),
        None => write_ids(out, std::iter::empty()),
    }
}

#[cfg(test)]
mod tests {
    use sprs::CsMat;

    use super::*;

    fn scores_csv(table: &Table) -> String {
        let mut csv = Vec::new();
        write_scores_csv(&mut csv, table, &[Some(0.25), None]).unwrap();
        String::from_utf8(csv).unwrap()
    }

    #[test]
    fn rows_are_named_by_their_ids_or_else_by_their_numbers() {
        let table = Table::from_matrix(&CsMat::eye(2)).unwrap();
        assert_eq!(scores_csv(&table), "id,score\n1,0.25\n2,\n");

        let table = table.with_ids(["ann", "=bo"]).unwrap();
        assert_eq!(scores_csv(&table), "id,score\nann,0.25\n'=bo,\n");
        let mut csv = Vec::new();
        write_ids_csv(&mut csv, &table, &[1]).unwrap();
        assert_eq!(csv, b"id\n'=bo\n");
    }
}
