//! A table that fits any screen.
//!
//! Every cell carries its column's heading. On a narrow screen the style sheet sets each row as a
//! block of labelled figures, so that nothing lies beyond the edge.

use askama::Template;

use crate::report::show;

#[derive(Default, Template)]
#[template(path = "table.html", config = "src/report/askama.toml")]
pub(super) struct Table {
    rows: Vec<Row>,
}

/// The rows of a table all have the same headings, in the same order.
#[derive(Default)]
pub(super) struct Row {
    /// For the style sheet.
    class: &'static str,
    cells: Vec<Cell>,
}

struct Cell {
    heading: &'static str,
    content: Content,
}

enum Content {
    /// What the row is about.
    Title(String),
    Text(String),
    Figure(String),
    /// Words that the style sheet's class colours.
    Verdict(&'static str, &'static str),
    /// A bar from the left, of a length up to 100.
    Bar(f64),
    /// A bar from the middle, of a length from -100 to 100.
    SignedBar(f64),
}

impl Content {
    fn class(&self) -> &'static str {
        match self {
            Self::Title(_) => "title",
            Self::Text(_) | Self::Verdict(..) => "text",
            Self::Figure(_) => "figure",
            Self::Bar(_) => "bar",
            Self::SignedBar(_) => "bar signed",
        }
    }
}

impl FromIterator<Row> for Table {
    fn from_iter<I: IntoIterator<Item = Row>>(rows: I) -> Self {
        let rows = rows.into_iter().collect();
        Self { rows }
    }
}

impl Row {
    pub(super) fn class(self, class: &'static str) -> Self {
        Self { class, ..self }
    }

    /// A row that starts with what it is about, which may be the user's text.
    pub(super) fn titled(heading: &'static str, title: &str) -> Self {
        Self::default().with(heading, Content::Title(show::name(title)))
    }

    pub(super) fn text(self, heading: &'static str, text: impl Into<String>) -> Self {
        self.with(heading, Content::Text(text.into()))
    }

    /// `None` leaves the cell empty.
    pub(super) fn figure(self, heading: &'static str, figure: impl Into<Option<String>>) -> Self {
        self.with(heading, Content::Figure(figure.into().unwrap_or_default()))
    }

    pub(super) fn verdict(
        self,
        heading: &'static str,
        words: &'static str,
        class: &'static str,
    ) -> Self {
        self.with(heading, Content::Verdict(words, class))
    }

    pub(super) fn bar(self, heading: &'static str, value: f64, largest: f64) -> Self {
        self.with(heading, Content::Bar(bar_length(value, largest)))
    }

    pub(super) fn signed_bar(self, heading: &'static str, value: f64, largest: f64) -> Self {
        self.with(heading, Content::SignedBar(bar_length(value, largest)))
    }

    fn with(mut self, heading: &'static str, content: Content) -> Self {
        self.cells.push(Cell { heading, content });
        self
    }
}

/// `value` as a whole percentage of `largest`.
fn bar_length(value: f64, largest: f64) -> f64 {
    if largest > 0.0 {
        (100.0 * value / largest).round()
    } else {
        0.0
    }
}
