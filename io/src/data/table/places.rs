//! Where in its source each row of a table stands, for messages.

use super::select;

#[derive(Clone, Default)]
pub(super) struct RowPlaces {
    /// Each row's line, or its number where the source has no lines.
    numbers: Vec<u32>,
    /// If the source is a folder, the name of each part after the index of its first row.
    parts: Vec<(usize, String)>,
}

impl RowPlaces {
    pub(super) fn push(&mut self, number: u64) {
        self.numbers.push(number.try_into().unwrap_or(u32::MAX));
    }

    /// Says that all the rows are in one part.
    pub(super) fn name_as_part(&mut self, name: String) {
        self.parts = vec![(0, name)];
    }

    pub(super) fn append(&mut self, later: Self) {
        let rows = self.numbers.len();
        let moved = |(start, name)| (rows + start, name);
        self.parts.extend(later.parts.into_iter().map(moved));
        self.numbers.extend(later.numbers);
    }

    /// Keeps only these rows, which must rise.
    pub(super) fn retain(&mut self, rows: &[usize]) {
        self.numbers = select(&self.numbers, rows);
        for (start, _) in &mut self.parts {
            *start = rows.partition_point(|row| row < start);
        }
    }

    pub(super) fn number(&self, row: usize) -> u64 {
        self.numbers[row].into()
    }

    /// `None` unless the source is a folder.
    pub(super) fn part(&self, row: usize) -> Option<&str> {
        let begun = self.parts.partition_point(|&(start, _)| start <= row);
        let (_, name) = self.parts[..begun].last()?;
        Some(name)
    }
}
