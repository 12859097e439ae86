//! The scores on which a run was evaluated, for its owner to check the figures or to make others.

use std::io::{self, Write};

use caesar_io::data::csv_field;
use caesar_io::points::PointScale;

/// A held-out or validation row, as B knows it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct HeldOutScore {
    /// Its id, or else its number in its file.
    pub id: String,
    /// Whether it is of the positive class.
    pub label: bool,
    /// The joint model's probability.
    pub score: f64,
    /// That as points, on the model's scale.
    pub points: f64,
    /// The probability by a model of B's columns alone.
    pub alone: f64,
}

/// The points of a row with this `score`. They are infinite if it has been rounded to 0 or 1.
pub(crate) fn points_of(score: f64, scale: PointScale) -> f64 {
    scale.points((score / (1.0 - score)).ln())
}

/// Writes the columns `id,label,score,points,alone_score`, with all the digits needed to read each
/// number back exactly. The label is 1 for the positive class, and otherwise 0.
pub fn write_held_out_csv(out: impl Write, rows: &[HeldOutScore]) -> io::Result<()> {
    let mut out = io::BufWriter::new(out);
    writeln!(out, "id,label,score,points,alone_score")?;
    for row in rows {
        let HeldOutScore {
            score,
            points,
            alone,
            ..
        } = row;
        let id = csv_field(&row.id);
        let label = u8::from(row.label);
        writeln!(out, "{id},{label},{score:?},{points:?},{alone:?}")?;
    }
    out.flush()
}
