//! Encodes the centred columns of a dense table, a row at a time.
//!
//! A centred column has a feature in every row, even where it holds a zero. So a row's values are
//! first gathered in a slot for each such column, and then scaled in one loop. That needs no look
//! at a rule for each cell, no search for the zeros, and no sorting.

use std::ops::Range;

use super::Encoding;
use super::bind::Binding;
use super::block::Standardisation;
use super::rule::{Entries, Transform, scaled};
use crate::data::table::{RowCells, Table};
use crate::data::value::{Cell, ColumnGaps, CompactCell, Reading, Unit};

/// The default has no slots, and leaves every cell to its rule.
#[derive(Default)]
pub(super) struct CentredColumns {
    /// For each of the table's columns.
    slots: Vec<Option<Slot>>,
    /// This and the rest are for each slot. The features rise.
    features: Vec<u32>,
    scalings: Vec<Standardisation>,
    /// Those of the row in hand.
    values: Vec<f64>,
}

#[derive(Clone, Copy)]
struct Slot {
    index: u32,
    reading: Reading,
}

impl CentredColumns {
    /// Takes those of the `rules_for_zero` that it can, and returns the others too.
    pub(super) fn new(
        encoding: &Encoding,
        table: &Table,
        bindings: &[Binding],
        rules_for_zero: &[usize],
    ) -> (Self, Vec<usize>) {
        let mut columns_of_rule = vec![Vec::new(); encoding.rules.len()];
        for (column, binding) in bindings.iter().enumerate() {
            if let Binding::Rule(rule) = *binding {
                columns_of_rule[rule].push(column);
            }
        }
        let mut centred = Self {
            slots: vec![None; bindings.len()],
            ..Self::default()
        };
        let mut other_rules = Vec::new();
        // These are in the order of their features.
        for &index in rules_for_zero {
            let (_, rule) = encoding.rule(index);
            if let Transform::Scaled {
                feature,
                scaling,
                reading,
            } = &rule.transform
                && rule.special.is_none()
                && reading.unit == Unit::Number
                && scaled(scaling.centre, scaling) == 0.0
                && let [column] = columns_of_rule[index][..]
            {
                centred.slots[column] = Some(Slot {
                    index: centred.features.len() as u32,
                    reading: reading.preferring(table.types[column].notation),
                });
                centred.features.push(*feature);
                centred.scalings.push(**scaling);
                centred.values.push(0.0);
            } else {
                other_rules.push(index);
            }
        }
        (centred, other_rules)
    }

    pub(super) fn begin_row(&mut self) {
        self.values.fill(0.0);
    }

    /// Takes the `cells` that have a slot and are plainly numbers, up to one that is not. That one
    /// is returned for its rule to encode, as a gap if it is one of the `gaps`.
    #[inline(always)]
    pub(super) fn take_until_other<'a>(
        &mut self,
        cells: &mut RowCells<'a>,
        gaps: &ColumnGaps,
    ) -> Option<(usize, CompactCell<'a>)> {
        let slots = self.slots.as_slice();
        let values = self.values.as_mut_slice();
        for (column, cell) in cells {
            let is_gap = gaps.of(column).matches_compact(cell);
            if let Some(&Some(slot)) = slots.get(column) {
                let index = slot.index as usize;
                if !is_gap && let Some(value) = slot.reading.plain_value(cell) {
                    values[index] = value;
                    continue;
                }
                // The centre is scaled to zero, and so adds nothing to what the rule gives.
                values[index] = self.scalings[index].centre;
            }
            let gap = CompactCell::Other(Cell::Missing);
            return Some((column, if is_gap { gap } else { cell }));
        }
        None
    }

    /// The row's entries other than zeros, with the `others` among them. Both are sorted.
    pub(super) fn end_row(&self, others: &[(u32, f32)], out: &mut Entries) {
        out.clear();
        if self.features.is_empty() {
            return out.extend_from_slice(others);
        }
        let mut start = 0;
        for &(feature, value) in others {
            let before = self.features[start..]
                .iter()
                .take_while(|&&own| own < feature);
            let end = start + before.count();
            self.append(start..end, out);
            out.push((feature, value));
            start = end;
        }
        self.append(start..self.features.len(), out);
        // Counting has no branch, and so is much quicker than a `retain` that finds nothing.
        if out.iter().filter(|&&(_, value)| value == 0.0).count() > 0 {
            out.retain(|&(_, value)| value != 0.0);
        }
    }

    #[inline]
    fn append(&self, slots: Range<usize>, out: &mut Entries) {
        let features = self.features[slots.clone()].iter().copied();
        let values = self.values[slots.clone()].iter().zip(&self.scalings[slots]);
        let values = values.map(|(&value, scaling)| scaled(value, scaling));
        out.extend(features.zip(values));
    }
}
