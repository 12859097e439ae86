//! What scoring gives one party, and the CSV of it.

use std::io::{self, Write};

use caesar_io::data::{Table, csv_field, row_names};
use caesar_io::net::Fingerprint;
use caesar_io::points::PointScale;

use crate::jobs::reasons::Reason;

/// What scoring gives one party.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Prediction {
    /// How many of this party's rows the peer has too.
    pub shared_rows: usize,
    /// For B, the probability of each of the table's rows, in order; `None` for a row that A lacks.
    /// A gets no scores.
    pub scores: Option<Vec<Option<f64>>>,
    /// The same as log odds, of which the model's [`scale`](crate::Model::scale) makes points.
    pub logits: Option<Vec<Option<f64>>>,
    /// If they were asked for, each row's reasons, with the largest loss first. A row that A lacks
    /// has none.
    pub reasons: Option<Vec<Vec<Reason>>>,
    /// How many were asked for.
    pub(super) most_reasons: usize,
    /// The shared rows, with those of one id next to each other.
    pub(crate) rows: Vec<u32>,
    /// The key that the peer showed.
    pub(crate) peer: Fingerprint,
}

impl Prediction {
    /// Writes what [`write_scores_csv`](crate::write_scores_csv) does for the `table` that was scored,
    /// with more columns: `points` if there is a `scale`, and `reason_1,points_lost_1` and so on for
    /// each reason that was asked for. A gets only the header.
    pub fn write_csv(
        &self,
        out: impl Write,
        table: &Table,
        scale: Option<PointScale>,
    ) -> io::Result<()> {
        let mut out = io::BufWriter::new(out);
        write!(out, "id,score{}", scale.map_or("", |_| ",points"))?;
        for rank in 1..=self.most_reasons {
            write!(out, ",reason_{rank},points_lost_{rank}")?;
        }
        writeln!(out)?;

        let field = |number: Option<f64>| number.map_or(String::new(), |x| format!("{x:?}"));
        let scores = self.scores.iter().flatten();
        let logits = self.logits.iter().flatten();
        let mut reasons = self.reasons.iter().flatten();
        for (name, (&score, logit)) in row_names(table).zip(scores.zip(logits)) {
            write!(out, "{},{}", csv_field(&name), field(score))?;
            if let Some(scale) = scale {
                write!(out, ",{}", field(logit.map(|logit| scale.points(logit))))?;
            }
            let reasons = reasons.next().map_or(&[][..], Vec::as_slice);
            for reason in reasons {
                write!(
                    out,
                    ",{},{:?}",
                    csv_field(reason.name()),
                    reason.points_lost
                )?;
            }
            writeln!(
                out,
                "{}",
                ",,".repeat(self.most_reasons.saturating_sub(reasons.len()))
            )?;
        }
        out.flush()
    }
}
