//! How much each row counts in training.

use super::{CompactRows, Table};
use crate::data::error::DataError;
use crate::data::problem::DataProblem;
use crate::data::value::{Notation, Reading};

/// A weight stands for so many rows, and no population is larger.
const MAX_WEIGHT: f64 = 1e9;

impl Table {
    /// How much each row counts in training, if a weight column was named.
    pub fn weights(&self) -> Option<&[f64]> {
        self.weights.as_deref()
    }

    /// Gives each row its weight, from 0 to 10^9, as scikit-learn's `sample_weight` does. Only the
    /// party with the labels can train with weights.
    pub fn with_weights(mut self, weights: Vec<f64>) -> Result<Self, DataError> {
        self.require_length("weights", weights.len(), self.rows(), "row")?;
        for (row, &weight) in weights.iter().enumerate() {
            checked(weight).map_err(|problem| self.error_in_row(row, problem.into()))?;
        }
        self.weights = Some(weights);
        Ok(self)
    }

    /// Reads the only column of `cells`, which is called `column`.
    pub(super) fn read_weights(
        &self,
        column: &str,
        cells: &CompactRows,
        notation: Notation,
    ) -> Result<Vec<f64>, DataError> {
        let reading = Reading::default().preferring(notation);
        let weight_of = |row| {
            let value = reading.compact_value(cells.get(row, 0))?;
            checked(value.ok_or(DataProblem::MissingWeight)?)
        };
        (0..self.rows())
            .map(|row| weight_of(row).map_err(|problem| self.error_at(row, column, problem)))
            .collect()
    }

    /// Whether some row of a class counts at all, given that the class occurs.
    pub(super) fn has_weight_in(&self, class: bool) -> bool {
        let (Some(labels), Some(weights)) = (self.labels(), self.weights()) else {
            return true;
        };
        let mut rows = labels.iter().zip(weights);
        rows.any(|(&label, &weight)| label == class && weight > 0.0)
    }
}

fn checked(weight: f64) -> Result<f64, DataProblem> {
    if (0.0..=MAX_WEIGHT).contains(&weight) {
        Ok(weight)
    } else {
        Err(DataProblem::InvalidWeight(weight))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::{Duplicates, EncodeOptions, Encoding, ReadOptions};

    fn options() -> ReadOptions {
        ReadOptions {
            id: vec!["id".into()],
            label: Some("y".into()),
            weight: Some("w".into()),
            ..ReadOptions::default()
        }
    }

    fn read(text: &str, options: &ReadOptions) -> Result<Table, DataError> {
        Table::from_reader("loans.csv", text.as_bytes(), options)
    }

    #[test]
    fn weights_follow_their_rows_and_are_no_feature() {
        let text = "id;y;w;x\na;1;2,5;1\nb;0;;2\nc;0;0;3\na;1;0,25;4\nd;0;10;5\n";
        let options = ReadOptions {
            skip_incomplete: true,
            duplicates: Duplicates::Last,
            ..options()
        };
        let table = read(text, &options).unwrap();
        assert_eq!(table.weights().unwrap(), [0.0, 0.25, 10.0]);
        assert!(table.warnings()[0].contains("1 row without a weight"));
        let encoding = Encoding::fit(&table, &[0, 1, 2], &EncodeOptions::default()).unwrap();
        assert_eq!(encoding.feature_names(), ["x"]);
    }

    #[test]
    fn a_weight_that_is_none_is_refused_with_its_line() {
        for (weight, words) in [
            ("", "the weight is missing"),
            ("-1", "cannot be a row's weight"),
            ("2e9", "cannot be a row's weight"),
            ("heavy", "is not a number"),
            ("2024-01-31", "is not a number"),
        ] {
            let text = format!("id,y,w,x\na,1,1,1\nb,0,{weight},2\n");
            let message = read(&text, &options()).unwrap_err().to_string();
            assert!(message.contains(words), "{message}");
            assert!(message.contains("line 3"), "{message}");
        }
        let table = read("id,y,w,x\na,1,1,1\nb,0,1,2\n", &options()).unwrap();
        assert!(table.clone().with_weights(vec![1.0]).is_err());
        assert!(table.with_weights(vec![1.0, f64::NAN]).is_err());
    }

    #[test]
    fn each_class_needs_some_weight() {
        let table = read("id,y,w,x\na,1,0,1\nb,0,1,2\n", &options()).unwrap();
        let message = table.require_both_classes().unwrap_err().to_string();
        assert!(message.contains("positive class"), "{message}");
    }

    #[test]
    fn other_weights_make_another_table() {
        let table = read("id,y,w,x\na,1,1,1\nb,0,1,2\n", &options()).unwrap();
        let other = table.clone().with_weights(vec![1.0, 2.0]).unwrap();
        assert_ne!(table.digest(), other.digest());
    }
}
