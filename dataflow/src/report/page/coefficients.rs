//! The section that lists a party's weights by column.

use askama::Template;
use caesar_io::data::FeatureKind;

use super::table::{Row, Table};
use crate::report::coefficients::{Column, Effect, Term, Weights};
use crate::report::show;

/// The page lists at most so many columns and so many features of each, and takes no further column
/// once it has so many lines. `coefficients.csv` has them all.
const SHOWN_COLUMNS: usize = 100;
const SHOWN_FEATURES: usize = 30;
const SHOWN_LINES: usize = 600;

#[derive(Template)]
#[template(path = "coefficients.html", config = "src/report/askama.toml")]
pub(super) struct Coefficients<'a> {
    weights: &'a Weights<'a>,
    /// The most influential come first.
    shown: Vec<ShownColumn<'a>>,
    /// Whether any of those is an amount, as a scorecard's are not.
    has_numbers: bool,
}

struct ShownColumn<'a> {
    column: &'a Column<'a>,
    /// In the encoding's order, in which bins rise.
    terms: Vec<&'a Term<'a>>,
}

impl<'a> ShownColumn<'a> {
    /// Of too many features, it keeps the reference level and the most influential.
    fn new(column: &'a Column<'a>) -> Self {
        let mut terms: Vec<&Term> = column.terms.iter().collect();
        let is_other = |term| !column.is_reference(term);
        terms.sort_by(|a, b| is_other(a).cmp(&is_other(b)).then(a.by_influence(b)));
        terms.truncate(SHOWN_FEATURES);
        terms.sort_by_key(|term| term.feature.index);
        Self { column, terms }
    }
}

impl<'a> Coefficients<'a> {
    pub(super) fn new(weights: &'a Weights<'a>) -> Self {
        let mut ranked = Vec::new();
        for column in &weights.columns {
            let strongest = column.terms.iter().min_by(|a, b| a.by_influence(b));
            ranked.extend(strongest.map(|term| (term, column)));
        }
        ranked.sort_by(|(a, _), (b, _)| a.by_influence(b));

        let mut shown = Vec::new();
        let mut lines = 0;
        for (_, column) in ranked.into_iter().take(SHOWN_COLUMNS) {
            if lines >= SHOWN_LINES {
                break;
            }
            let column = ShownColumn::new(column);
            lines += column.terms.len();
            shown.push(column);
        }
        let mut terms = shown.iter().flat_map(|column| &column.terms);
        Self {
            weights,
            has_numbers: terms.any(|term| is_number(term)),
            shown,
        }
    }

    fn terms(&self) -> impl Iterator<Item = (&Column<'a>, &Term<'a>)> {
        let shown = self.shown.iter();
        shown.flat_map(|shown| shown.terms.iter().map(|&term| (shown.column, term)))
    }

    fn has_counts(&self) -> bool {
        self.weights.encoding.training_rows().is_some()
    }

    fn has_unknown_influence(&self) -> bool {
        self.terms().any(|(_, term)| term.influence.is_none())
    }

    /// Whether a line lacks an interval, other than that of a reference level.
    fn has_undetermined(&self) -> bool {
        let mut compared = self
            .terms()
            .filter(|(column, term)| !column.is_reference(term));
        compared.any(|(_, term)| effect(term).std_error.is_none())
    }

    /// The intercept that goes with the differences, if any column has levels.
    fn intercept_at_references(&self) -> Option<f64> {
        let references = self.weights.columns.iter().filter_map(Column::reference);
        let weights = references.map(|reference| reference.weight.value);
        Some(self.weights.intercept.value + weights.reduce(|sum, weight| sum + weight)?)
    }

    fn table(&self) -> Table {
        let sizes = self.terms().map(|(_, term)| bar(term).abs());
        let longest_bar = sizes.fold(0.0, f64::max);
        let mut rows = Vec::new();
        for ShownColumn { column, terms } in &self.shown {
            let encoded = &column.encoded;
            let line = |title: &str, term| self.row(title, Some((column, term)), longest_bar);
            if let [term] = &column.terms[..]
                && is_number(term)
            {
                let unit = if encoded.is_date { ", per day" } else { "" };
                rows.push(line(&format!("{}{unit}", encoded.name), term).class("alone"));
                continue;
            }
            rows.push(self.row(encoded.name, None, 0.0).class("group"));
            for term in terms {
                rows.push(line(&encoded.label(term.feature.kind), term).class("level"));
            }
            if terms.len() < column.terms.len() {
                let more = format!("and {} more", show::count(column.terms.len() - terms.len()));
                rows.push(self.row(&more, None, 0.0).class("level more"));
            }
        }
        rows.into_iter().collect()
    }

    /// A row for one term of a column, or else one with only its title.
    fn row(&self, title: &str, line: Option<(&Column, &Term)>, longest_bar: f64) -> Row {
        let term = line.map(|(_, term)| term);
        let is_reference = line.is_some_and(|(column, term)| column.is_reference(term));
        let effect = term.map(effect);
        let mut row = Row::titled("Column, or its level", title);

        let counts = term.and_then(|term| term.feature.counts);
        if let Some(all) = self.weights.encoding.training_rows() {
            row = row.figure("Rows", counts.map(|counts| show::thousands(counts.rows)));
            if all.positives.is_some() {
                let counts = counts.filter(|counts| counts.rows > 0);
                let rate = counts.and_then(|c| Some(c.positives? as f64 / c.rows as f64));
                row = row.figure("Positive rate", rate.map(show::percent));
            }
        }
        let weight = effect.map(|effect| show::number(effect.value));
        row = row.figure(
            "Weight",
            is_reference.then(|| "reference".into()).or(weight),
        );
        if self.weights.has_std_errors {
            let estimate = effect.and_then(Effect::estimate);
            let p_value = estimate.and_then(|estimate| estimate.p_value());
            row = row
                .figure("95% interval", effect.and_then(interval))
                .figure("p-value", p_value.map(show::p_value));
        }
        let odds_ratio = effect.map(Effect::odds_ratio);
        row = row.figure("Odds ratio", odds_ratio.map(show::ratio));
        if self.has_numbers {
            let number = term.filter(|term| is_number(term));
            let odds_ratio = number.and_then(Term::per_deviation).map(f64::exp);
            row = row.figure("Odds ratio, one SD", odds_ratio.map(show::ratio));
        }
        row.signed_bar("Lowers · raises", term.map_or(0.0, bar), longest_bar)
    }
}

fn is_number(term: &Term) -> bool {
    matches!(term.feature.kind, FeatureKind::Number { .. })
}

/// What the page shows as a term's weight.
fn effect(term: &Term) -> Effect {
    term.difference.unwrap_or(term.weight)
}

/// The change in log odds that a term's bar shows.
fn bar(term: &Term) -> f64 {
    if is_number(term) {
        term.per_deviation().unwrap_or(0.0)
    } else {
        effect(term).value
    }
}

fn interval(effect: Effect) -> Option<String> {
    let estimate = effect.estimate()?;
    Some(show::span([estimate.low, estimate.high].map(show::number)))
}
