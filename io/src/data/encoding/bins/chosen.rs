//! The edges, special codes and groups that the user has chosen, read as their columns' values.

use std::collections::{HashMap, HashSet};

use crate::data::bins_file::{BinsLine, LineKind};
use crate::data::encoding::FeatureKind;
use crate::data::encoding::fit::Analysis;
use crate::data::encoding::plan::{ColumnKind, ColumnPlan, find_column};
use crate::data::encoding::stats::ValueStats;
use crate::data::error::DataError;
use crate::data::limits::{MAX_BINS, MAX_SPECIAL_CODES};
use crate::data::options::EncodeOptions;
use crate::data::problem::{BinsProblem, DataProblem};
use crate::data::quote::{listed, quoted};
use crate::data::table::Table;
use crate::data::value::{Cell, GapWords, Reading, Unit};
use crate::diagnostic::{Diagnostic, Parameter};

/// What has been chosen for one column.
#[derive(Clone, Default)]
pub(in crate::data::encoding) struct Chosen {
    /// They rise, as do the `codes`.
    pub(in crate::data::encoding) edges: Vec<f64>,
    pub(in crate::data::encoding) codes: Vec<f64>,
    pub(in crate::data::encoding) groups: Vec<Vec<String>>,
    /// The categories of all the `groups`.
    pub(in crate::data::encoding) grouped: HashSet<String>,
}

/// Adds what the `options` choose to the `plans` of a table's columns.
pub(in crate::data::encoding) fn add_to_plans(
    table: &Table,
    options: &EncodeOptions,
    plans: &mut [ColumnPlan],
) -> Result<(), DataError> {
    for (wanted, code) in &options.special {
        let found = find_column(table, Parameter::Special, wanted);
        if let Some(column) = found.map_err(|problem| table.error(problem))? {
            let code = std::slice::from_ref(code);
            choose(table, column, &mut plans[column], LineKind::Special, code)
                .map_err(|error| error.in_source(&table.origin.source))?;
        }
    }

    let file = &options.bins_file;
    if file.lines.is_empty() {
        return Ok(());
    }
    // A file may name every column of a wide table, so a search for each would take too long.
    let by_name: HashMap<&String, usize> = table.columns.iter().zip(0..).collect();
    let find = |line: &BinsLine| match by_name.get(&line.column) {
        Some(&column) => Ok(Some(column)),
        None => find_column(table, Parameter::BinsFile, &line.column),
    };
    for line in &file.lines {
        if let Some(column) = find(line).map_err(|problem| file.blame(line, problem))? {
            choose(table, column, &mut plans[column], line.kind, &line.values)
                .map_err(|error| file.blame(line, error))?;
        }
    }
    Ok(())
}

fn choose(
    table: &Table,
    column: usize,
    plan: &mut ColumnPlan,
    kind: LineKind,
    values: &[String],
) -> Result<(), DataError> {
    let name = &table.columns[column];
    let own_gaps = table.origin.column_gaps.get(name).into_iter().flatten();
    let gaps = GapWords::new(table.origin.gaps.iter().chain(own_gaps));
    let unit = plan.reading.unit;
    let added = match (kind, plan.kind) {
        // One file can thus serve runs that leave out different columns.
        (_, ColumnKind::Ignored) => Ok(()),
        (LineKind::Group, ColumnKind::Category) => plan.choose().add_group(values, &gaps),
        (LineKind::Group, _) => Err(BinsProblem::NotCategories),
        (_, ColumnKind::Category | ColumnKind::Hashed) => Err(BinsProblem::NotNumbers),
        (LineKind::Edges, _) => plan.choose().set_edges(values, unit),
        (LineKind::Special, _) => plan.choose().add_codes(values, unit, &gaps),
    };
    added.map_err(|problem| DataProblem::Bins(problem).in_column(name))
}

impl Chosen {
    fn set_edges(&mut self, texts: &[String], unit: Unit) -> Result<(), BinsProblem> {
        if !self.edges.is_empty() {
            return Err(BinsProblem::EdgesTwice);
        }
        if texts.len() >= MAX_BINS as usize {
            return Err(BinsProblem::ManyEdges);
        }
        for text in texts {
            let edge = value_of(text, unit)?;
            if self.edges.last().is_some_and(|&before| edge <= before) {
                return Err(BinsProblem::FallingEdge(quoted(text)));
            }
            self.edges.push(edge);
        }
        Ok(())
    }

    fn add_codes(
        &mut self,
        texts: &[String],
        unit: Unit,
        gaps: &GapWords,
    ) -> Result<(), BinsProblem> {
        for text in texts {
            let code = value_of(text, unit)?;
            if gaps.matches(Cell::Text(text.trim())) {
                return Err(BinsProblem::CodeIsGap(quoted(text)));
            }
            if let Err(place) = self.codes.binary_search_by(|other| other.total_cmp(&code)) {
                self.codes.insert(place, code);
            }
            if self.codes.len() > MAX_SPECIAL_CODES {
                return Err(BinsProblem::ManyCodes);
            }
        }
        Ok(())
    }

    fn add_group(&mut self, texts: &[String], gaps: &GapWords) -> Result<(), BinsProblem> {
        // Every category is a group of one already.
        if texts.len() == 1 {
            return Ok(());
        }
        let mut group = Vec::new();
        for text in texts {
            let category = Cell::from_text(text).or_gap(gaps).category();
            let category = category.ok_or_else(|| BinsProblem::GapInGroup(quoted(text)))?;
            if !self.grouped.insert(category.to_string()) {
                return Err(BinsProblem::GroupedTwice(quoted(text)));
            }
            group.push(category.into_owned());
        }
        self.groups.push(group);
        Ok(())
    }
}

/// A spreadsheet may have respelt the value, so any notation will do that leaves no doubt.
fn value_of(text: &str, unit: Unit) -> Result<f64, BinsProblem> {
    let reading = Reading {
        unit,
        ..Reading::default()
    };
    match reading.value(Cell::Text(text.trim())) {
        // Adding zero turns -0 into 0.
        Ok(Some(value)) => Ok(value + 0.0),
        _ => Err(BinsProblem::BadValue {
            value: quoted(text),
            unit: unit.noun(),
        }),
    }
}

impl Analysis<'_> {
    /// A warning for each column in which something has been chosen that no row has. That is often
    /// a slip, and leaves a feature without a weight.
    pub(in crate::data::encoding) fn warnings_of_unused_choices(&self) -> Vec<Diagnostic> {
        let binned = self.encoding.binned_columns().into_iter();
        let binned: HashMap<_, _> = binned.map(|column| (column.name, column)).collect();
        let mut warnings = Vec::new();
        for (index, name) in self.table.columns.iter().enumerate() {
            let (Some(chosen), Some(column)) = (&self.plans[index].chosen, binned.get(&**name))
            else {
                continue;
            };
            let mut unused = Vec::new();
            if let ValueStats::Categories { counts, .. } = &self.stats[index].values {
                let grouped = chosen.groups.iter().flatten();
                unused.extend(
                    grouped
                        .filter(|value| !counts.contains_key(value.as_str()))
                        .cloned(),
                );
            }
            for feature in &column.features {
                let is_empty = feature.counts.is_some_and(|counts| counts.rows == 0);
                if is_empty
                    && matches!(
                        feature.kind,
                        FeatureKind::Bin { .. } | FeatureKind::Special(_)
                    )
                {
                    unused.push(column.label(feature.kind));
                }
            }
            if !unused.is_empty() {
                let problem = format!("{}: no row has {}", quoted(name), listed(unused));
                let remedy = "check what was chosen for the column, or leave that out";
                warnings.push(Diagnostic::new(problem).with_remedy(remedy));
            }
        }
        warnings
    }
}
