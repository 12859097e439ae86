//! From a prediction to the report on it. All of that is local, and tells the peer nothing.

use caesar_io::data::drift::{ScoreBasis, Stability};
use caesar_io::data::{RowMatching, Table};

use super::Prediction;
use crate::diagnostics::Error;
use crate::report::{Evaluation, Provenance, ScoringReport, data_hash, show};
use crate::storage::Model;

impl Prediction {
    /// The report on these scores, given the `table` and the `model` that they came from.
    ///
    /// Either party gets the stability of its own columns. B also gets that of the score and, if
    /// the table has labels, the scores' quality.
    pub fn report(&self, table: &Table, model: &Model) -> Result<ScoringReport, Error> {
        let provenance = Provenance {
            data_hash: Some(data_hash(table)),
            ..Provenance::now(self.peer)
        };
        let encoding = model.encoding();
        let earlier = encoding.earlier_reading(table);
        let table = earlier.as_ref().unwrap_or(table);
        let mut columns = Vec::new();
        for (name, stability) in encoding.stability(table, &self.rows)? {
            columns.push((name.to_owned(), stability));
        }
        columns.sort_by(|(_, a), (_, b)| b.index().total_cmp(&a.index()));
        Ok(ScoringReport {
            run: model.run().to_owned(),
            role: model.role(),
            provenance,
            scale: model.scale(),
            own_rows: table.rows(),
            scored_rows: self.shared_rows,
            has_labels: table.labels().is_some(),
            evaluation: self.evaluate(table),
            score: self.compare_scores(table, model)?,
            columns,
            used_columns: encoding.used_columns(),
        })
    }

    /// Evaluates the rows that have a score and a label.
    fn evaluate(&self, table: &Table) -> Option<Evaluation> {
        let all_scores = self.scores.as_ref()?;
        let mut rows = Vec::new();
        let mut scores = Vec::new();
        let mut labels = Vec::new();
        for &row in &self.rows {
            if let Some((score, label)) = all_scores[row as usize].zip(table.label(row as usize)) {
                rows.push(row);
                scores.push(score);
                labels.push(label);
            }
        }
        let ids = RowMatching::of(table).runs(&rows);
        let rows_per_id: Vec<usize> = ids.map(<[u32]>::len).collect();
        Evaluation::of_ids(&scores, None, &labels, &rows_per_id)
    }

    fn compare_scores(
        &self,
        table: &Table,
        model: &Model,
    ) -> Result<Option<(ScoreBasis, Stability)>, Error> {
        let Some(distribution) = model.score_distribution() else {
            return Ok(None);
        };
        let encoding = model.encoding();
        let scores = match distribution.basis {
            ScoreBasis::Evaluation => self.scores.iter().flatten().flatten().copied().collect(),
            ScoreBasis::OwnPart => match model.weights_on(encoding) {
                Some(weights) => encoding.own_parts(table, &self.rows, &weights)?,
                None => Vec::new(),
            },
        };
        let stability = distribution.compare(scores, show::number);
        Ok(stability.map(|stability| (distribution.basis, stability)))
    }
}
