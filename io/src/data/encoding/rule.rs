//! What each column's cells become: the blocks, turned round for looking up by column.

use std::collections::HashMap;

use super::block::Standardisation;
use crate::data::limits::MAX_MAGNITUDE;
use crate::data::problem::DataProblem;
use crate::data::value::{Cell, Notation, Reading};

/// A row's features and their values.
pub(super) type Entries = Vec<(u32, f32)>;

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Rule {
    pub(super) action: Action,
    /// The feature that marks a gap.
    pub(super) missing: Option<u32>,
}

/// The rarer ones are boxed, since a sparse file has a rule for each of very many columns.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) enum Action {
    /// Only the gaps vary.
    #[default]
    Nothing,
    Plain(u32),
    Scaled(u32, Box<Standardisation>, Reading),
    Bins(u32, Box<[f64]>, Reading),
    #[expect(clippy::box_collection)]
    Categories(Box<HashMap<String, u32>>),
    Hashed(Buckets),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Buckets {
    pub(super) first: u32,
    pub(super) count: u32,
}

impl Buckets {
    /// Part of the stored format: models rely on this never changing.
    pub(super) fn feature(self, column: &str, category: &str) -> u32 {
        let hash = blake3::Hasher::new()
            .update(column.as_bytes())
            .update(&[0xff])
            .update(category.as_bytes())
            .finalize();
        let [a, b, c, d, e, f, g, h, ..] = *hash.as_bytes();
        self.first + (u64::from_le_bytes([a, b, c, d, e, f, g, h]) % u64::from(self.count)) as u32
    }
}

/// What a cell held that has no feature.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Unseen {
    None,
    Gap,
    Category,
}

impl Rule {
    pub(super) fn plain(feature: u32) -> Self {
        Self {
            action: Action::Plain(feature),
            missing: None,
        }
    }

    /// Whether a zero gives nothing, so that only stored cells need a look.
    pub(super) fn ignores_zero(&self) -> bool {
        match &self.action {
            Action::Nothing | Action::Plain(_) => true,
            Action::Scaled(_, scaling, reading) => {
                scaling.centre == 0.0 && reading.value(Cell::ZERO).is_ok_and(|v| v.is_some())
            }
            Action::Bins(..) | Action::Categories(_) | Action::Hashed(_) => false,
        }
    }

    pub(super) fn has_features(&self) -> bool {
        self.missing.is_some()
            || !matches!(&self.action, Action::Categories(features) if features.is_empty())
    }

    /// Appends a cell's features. `notation` is that of the cell's own file.
    pub(super) fn encode(
        &self,
        column: &str,
        cell: Cell<'_>,
        notation: Notation,
        out: &mut Entries,
    ) -> Result<Unseen, DataProblem> {
        let value = |reading: Reading| reading.preferring(notation).value(cell);
        // A row to be scored can lie any number of deviations from the mean.
        let mut put =
            |feature, x: f64| out.push((feature, x.clamp(-MAX_MAGNITUDE, MAX_MAGNITUDE) as f32));
        let present = match &self.action {
            Action::Nothing => !cell.is_gap(),
            Action::Plain(feature) => value(Reading::default())?
                .map(|x| put(*feature, x))
                .is_some(),
            Action::Scaled(feature, scaling, reading) => {
                let x = value(*reading)?;
                put(
                    *feature,
                    (x.unwrap_or(scaling.mean) - scaling.centre) / scaling.scale,
                );
                x.is_some()
            }
            Action::Bins(first, edges, reading) => value(*reading)?
                .map(|x| put(first + edges.partition_point(|&edge| edge < x) as u32, 1.0))
                .is_some(),
            Action::Categories(features) => {
                match cell.category().map(|category| features.get(&*category)) {
                    Some(None) => return Ok(Unseen::Category),
                    known => known.flatten().map(|&feature| put(feature, 1.0)).is_some(),
                }
            }
            Action::Hashed(buckets) => cell
                .category()
                .map(|c| put(buckets.feature(column, &c), 1.0))
                .is_some(),
        };
        match self.missing {
            _ if present => {}
            Some(feature) => put(feature, 1.0),
            None => return Ok(Unseen::Gap),
        }
        Ok(Unseen::None)
    }
}

/// Sorts a row by feature, adds up what hashing put in one bucket, and drops zeros.
pub(super) fn tidy(entries: &mut Entries) {
    entries.sort_by_key(|&(feature, _)| feature);
    entries.dedup_by(|later, kept| {
        let same = later.0 == kept.0;
        if same {
            kept.1 += later.1;
        }
        same
    });
    entries.retain(|&(_, value)| value != 0.0);
}
