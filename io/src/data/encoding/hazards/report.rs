//! The words for a column's outliers, with the options that mend them.

use super::tail::{MAX_CODES, Side};
use crate::data::quote::{counted, escaped, quoted};
use crate::diagnostic::{Diagnostic, Parameter, Phrase};
use crate::phrase;

/// What a warning says of one tail's outliers.
pub(super) struct OutlierReport<'a> {
    pub(super) column: &'a str,
    pub(super) side: Side,
    /// The last value that belongs.
    pub(super) edge: String,
    pub(super) rows: usize,
    /// How many different outliers there are.
    pub(super) values: usize,
    /// The farthest few of them.
    pub(super) spellings: Vec<String>,
}

impl OutlierReport<'_> {
    /// `codes` are the values that the `spellings` stand for.
    pub(super) fn of_codes(&self, all_rows: usize, codes: &[String]) -> Diagnostic {
        let percent = 100.0 * self.rows as f64 / all_rows as f64;
        let problem = format!(
            "{}: {} ({percent:.1}%) hold {}, {}",
            quoted(self.column),
            counted(self.rows, "row"),
            self.spellings.join(" or "),
            self.consequence()
        );
        let remedy = phrase!(
            "if that is a special code, use {}, or {} to keep it apart from gaps",
            self.as_gaps(),
            self.options(Parameter::Special, codes)
        );
        Diagnostic::new(problem).with_remedy(remedy)
    }

    /// `place` is where the farthest value first stands.
    pub(super) fn of_wild_values(&self, place: Option<String>) -> Diagnostic {
        let mut found = self.spellings[0].clone();
        if let Some(place) = place {
            found += &format!(" on {place}");
        }
        let verb = match self.rows - 1 {
            0 => "is".to_owned(),
            more => format!("and {} are", counted(more, "more value")),
        };
        let problem = format!(
            "{}: {found} {verb} {}",
            quoted(self.column),
            self.consequence()
        );
        let column = escaped(self.column);
        let clip = Parameter::Clip.set_to(match self.side {
            Side::High => format!("{column}=..{}", self.edge),
            Side::Low => format!("{column}={}..", self.edge),
        });
        let remedy = if self.values <= MAX_CODES {
            phrase!("mend that, or use {} or {}", clip, self.as_gaps())
        } else {
            phrase!("mend them, or use {}", clip)
        };
        Diagnostic::new(problem).with_remedy(remedy)
    }

    fn consequence(&self) -> String {
        let (direction, end) = match self.side {
            Side::High => ("above", "end"),
            Side::Low => ("below", "start"),
        };
        format!(
            "far {direction} the other values, which {end} near {}, and would ruin its weight",
            self.edge
        )
    }

    /// The options that make a gap of each of the `spellings`.
    fn as_gaps(&self) -> Phrase {
        self.options(Parameter::MissingIn, &self.spellings)
    }

    /// A `parameter` for each of these `values` of the column.
    fn options(&self, parameter: Parameter, values: &[String]) -> Phrase {
        let mut options = Phrase::default();
        for (index, value) in values.iter().enumerate() {
            let setting = format!("{}={value}", escaped(self.column));
            options = options
                .followed_by(if index == 0 { "" } else { " " })
                .followed_by(parameter.set_to(setting));
        }
        options
    }
}
