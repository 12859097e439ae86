//! What each column's cells become: the blocks, turned round for looking up by column.

use std::collections::HashMap;

use super::block::Standardisation;
use crate::data::limits::MAX_MAGNITUDE;
use crate::data::problem::DataProblem;
use crate::data::value::{Cell, CompactCell, Notation, Reading};

/// A row's features, each with its value.
pub(super) type Entries = Vec<(u32, f32)>;

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Rule {
    pub(super) transform: Transform,
    /// The feature that marks a gap.
    pub(super) missing: Option<u32>,
    pub(super) special: Option<Box<SpecialCodes>>,
}

/// Values that each have a feature of their own.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct SpecialCodes {
    pub(super) first_feature: u32,
    pub(super) codes: Vec<f64>,
    pub(super) reading: Reading,
}

impl SpecialCodes {
    /// A cell that cannot be read is no code. Whether it is an error is up to the column's transform.
    fn feature(&self, cell: Cell<'_>, notation: Notation) -> Option<u32> {
        let value = self.reading.preferring(notation).value(cell).ok()??;
        let place = self.codes.iter().position(|&code| code == value)?;
        Some(self.first_feature + place as u32)
    }
}

/// What becomes of a cell's value. The rarer parts are boxed, since a sparse file has a rule for
/// each of very many columns.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) enum Transform {
    /// Only the gaps vary.
    #[default]
    Nothing,
    /// The value itself goes into this feature.
    Plain(u32),
    Scaled {
        feature: u32,
        scaling: Box<Standardisation>,
        reading: Reading,
    },
    Bins {
        first_feature: u32,
        edges: Box<[f64]>,
        reading: Reading,
    },
    /// The feature of each category.
    #[expect(
        clippy::box_collection,
        reason = "a map is larger than the other variants"
    )]
    Categories(Box<HashMap<String, u32>>),
    Hashed(Buckets),
}

impl Transform {
    pub(super) fn scaling(&self) -> Option<&Standardisation> {
        match self {
            Self::Scaled { scaling, .. } => Some(scaling),
            _ => None,
        }
    }
}

/// Consecutive features that are shared by hashing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Buckets {
    pub(super) first: u32,
    pub(super) count: u32,
}

impl Buckets {
    /// Part of the stored format: models rely on this never changing.
    pub(super) fn feature(self, column: &str, category: &str) -> u32 {
        // No UTF-8 text holds 0xff, so no two pairs give the same input.
        let hash = blake3::Hasher::new()
            .update(column.as_bytes())
            .update(&[0xff])
            .update(category.as_bytes())
            .finalize();
        let start = hash.as_bytes().first_chunk().expect("a hash has 32 bytes");
        let bucket = u64::from_le_bytes(*start) % u64::from(self.count);
        self.first + bucket as u32
    }
}

/// What a cell held that has no feature.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Unseen {
    Gap,
    Category,
}

impl Rule {
    pub(super) fn plain(feature: u32) -> Self {
        Self {
            transform: Transform::Plain(feature),
            ..Self::default()
        }
    }

    /// How the column's cells become values, if they are not categories.
    pub(super) fn reading(&self) -> Reading {
        match (&self.transform, &self.special) {
            (Transform::Scaled { reading, .. } | Transform::Bins { reading, .. }, _) => *reading,
            // Without a transform, no other text is looked at.
            (_, Some(special)) => Reading {
                text_is_missing: false,
                ..special.reading
            },
            _ => Reading::default(),
        }
    }

    /// Whether a zero gives nothing, so that only stored cells need a look.
    pub(super) fn ignores_zero(&self) -> bool {
        if self
            .special_feature(Cell::ZERO, Notation::default())
            .is_some()
        {
            return false;
        }
        match &self.transform {
            Transform::Nothing | Transform::Plain(_) => true,
            // Among dates, a zero is a gap or an error.
            Transform::Scaled {
                scaling, reading, ..
            } => scaled(0.0, scaling) == 0.0 && matches!(reading.value(Cell::ZERO), Ok(Some(_))),
            Transform::Bins { .. } | Transform::Categories(_) | Transform::Hashed(_) => false,
        }
    }

    pub(super) fn has_features(&self) -> bool {
        match &self.transform {
            Transform::Categories(features) => !features.is_empty() || self.missing.is_some(),
            _ => true,
        }
    }

    /// The one entry that [`encode`](Self::encode) would append, if the cell is plainly a number
    /// and the rule is for numbers without special codes.
    #[inline(always)]
    pub(super) fn plain_entry(
        &self,
        cell: CompactCell<'_>,
        notation: Notation,
    ) -> Option<(u32, f32)> {
        if self.special.is_some() {
            return None;
        }
        match &self.transform {
            Transform::Plain(feature) => {
                let value = Reading::default().preferring(notation).plain_value(cell)?;
                Some((*feature, value as f32))
            }
            Transform::Scaled {
                feature,
                scaling,
                reading,
            } => {
                let value = reading.preferring(notation).plain_value(cell)?;
                Some((*feature, scaled(value, scaling)))
            }
            Transform::Bins {
                first_feature,
                edges,
                reading,
            } => {
                let value = reading.preferring(notation).plain_value(cell)?;
                Some((first_feature + bin(value, edges), 1.0))
            }
            Transform::Nothing | Transform::Categories(_) | Transform::Hashed(_) => None,
        }
    }

    /// Appends a cell's features, and says if it held something that has none. `notation` is that
    /// of the cell's own file.
    pub(super) fn encode(
        &self,
        column: &str,
        cell: Cell<'_>,
        notation: Notation,
        out: &mut Entries,
    ) -> Result<Option<Unseen>, DataProblem> {
        if let Some(flag) = self.special_feature(cell, notation) {
            // As at a gap, an amount takes its mean, and the flag's weight tells the difference.
            if let Transform::Scaled {
                feature, scaling, ..
            } = &self.transform
            {
                out.push((*feature, scaled(scaling.mean, scaling)));
            }
            out.push((flag, 1.0));
            return Ok(None);
        }
        let read = |reading: Reading| reading.preferring(notation).value(cell);
        match &self.transform {
            Transform::Nothing => {
                if cell.is_gap() {
                    return Ok(self.mark_gap(out));
                }
            }
            Transform::Plain(feature) => {
                let Some(value) = read(Reading::default())? else {
                    return Ok(self.mark_gap(out));
                };
                out.push((*feature, value as f32));
            }
            Transform::Scaled {
                feature,
                scaling,
                reading,
            } => {
                let value = read(*reading)?;
                out.push((*feature, scaled(value.unwrap_or(scaling.mean), scaling)));
                if value.is_none() {
                    return Ok(self.mark_gap(out));
                }
            }
            Transform::Bins {
                first_feature,
                edges,
                reading,
            } => {
                let Some(value) = read(*reading)? else {
                    return Ok(self.mark_gap(out));
                };
                out.push((first_feature + bin(value, edges), 1.0));
            }
            Transform::Categories(features) => {
                let Some(category) = cell.category() else {
                    return Ok(self.mark_gap(out));
                };
                let Some(&feature) = features.get(&*category) else {
                    return Ok(Some(Unseen::Category));
                };
                out.push((feature, 1.0));
            }
            Transform::Hashed(buckets) => {
                let Some(category) = cell.category() else {
                    return Ok(self.mark_gap(out));
                };
                out.push((buckets.feature(column, &category), 1.0));
            }
        }
        Ok(None)
    }

    fn special_feature(&self, cell: Cell<'_>, notation: Notation) -> Option<u32> {
        self.special.as_ref()?.feature(cell, notation)
    }

    /// Appends the feature for a gap, or says that there is none.
    fn mark_gap(&self, out: &mut Entries) -> Option<Unseen> {
        let Some(feature) = self.missing else {
            return Some(Unseen::Gap);
        };
        out.push((feature, 1.0));
        None
    }
}

#[inline]
pub(super) fn scaled(value: f64, scaling: &Standardisation) -> f32 {
    let scaled = (scaling.clip.clip(value) - scaling.centre) / scaling.scale;
    // A row to be scored can lie any number of deviations from the mean.
    scaled.clamp(-MAX_MAGNITUDE, MAX_MAGNITUDE) as f32
}

#[inline]
fn bin(value: f64, edges: &[f64]) -> u32 {
    edges.partition_point(|&edge| edge < value) as u32
}

/// Sorts a row by feature, adds up what hashing put in one bucket, and drops zeros.
pub(super) fn sort_and_merge(entries: &mut Entries) {
    // Most rows need none of this, which a single look can tell.
    let is_tidy = entries.is_sorted_by(|a, b| a.0 < b.0 && a.1 != 0.0);
    if is_tidy && entries.last().is_none_or(|&(_, value)| value != 0.0) {
        return;
    }
    entries.sort_by_key(|&(feature, _)| feature);
    entries.dedup_by(|(feature, value), (kept_feature, sum)| {
        let is_repeat = feature == kept_feature;
        if is_repeat {
            *sum += *value;
        }
        is_repeat
    });
    entries.retain(|&(_, value)| value != 0.0);
}
