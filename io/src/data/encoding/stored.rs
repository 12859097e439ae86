//! An encoding as JSON. Loading rebuilds it block by block, with the checks that fitting makes.

use std::collections::{BTreeMap, BTreeSet};
use std::convert::Infallible;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::block::FeatureBlock;
use super::drift::Distribution;
use super::totals::StoredTotals;
use super::{Encoding, TrainedShape};
use crate::data::error::DataError;
use crate::data::limits::MAX_COLUMNS;
use crate::data::problem::DataProblem;

/// Version 2 has added `missing_in`, `distributions` and the `clip` of a scaled column. Version 3
/// has added `totals`, and the blocks `groups` and `special`.
const VERSION: u32 = 3;

#[derive(Serialize, Deserialize)]
pub(super) struct StoredEncoding {
    version: u32,
    source: TrainedShape,
    ignored: BTreeSet<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    missing: Vec<String>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    missing_in: BTreeMap<String, Vec<String>>,
    features: Vec<FeatureBlock<Names>>,
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    distributions: IndexMap<String, Distribution>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    totals: Option<StoredTotals>,
}

/// One string with runs of indices shortened, `"1-70100 70105 age"`, or a list where a name would
/// not survive that.
#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum Names {
    Joined(String),
    Listed(Vec<String>),
}

/// The number that `name` is, if writing the number gives the name back: 7, but not 007.
fn as_index(name: &str) -> Option<u64> {
    let index: u64 = name.parse().ok()?;
    if index.to_string() == name {
        Some(index)
    } else {
        None
    }
}

fn are_consecutive(first: &str, second: &str) -> bool {
    match (as_index(first), as_index(second)) {
        (Some(first), Some(second)) => first.checked_add(1) == Some(second),
        _ => false,
    }
}

impl Names {
    fn shorten(names: Vec<String>) -> Self {
        let is_one_word = |name: &String| !name.is_empty() && !name.contains([' ', '-']);
        if !names.iter().all(is_one_word) {
            return Self::Listed(names);
        }
        let mut words = Vec::new();
        for run in names.chunk_by(|first, second| are_consecutive(first, second)) {
            match run {
                [first, .., last] => words.push(format!("{first}-{last}")),
                single => words.extend_from_slice(single),
            }
        }
        Self::Joined(words.join(" "))
    }

    /// Refuses ranges of more than `room` names in all, before it makes them.
    fn expand(self, room: usize) -> Result<Vec<String>, DataProblem> {
        let joined = match self {
            Self::Listed(names) => return Ok(names),
            Self::Joined(joined) => joined,
        };
        let mut names = Vec::new();
        for word in joined.split(' ').filter(|word| !word.is_empty()) {
            let Some((first, last)) = word.split_once('-') else {
                names.push(word.to_owned());
                continue;
            };
            let room_left = room.saturating_sub(names.len()) as u64;
            match (as_index(first), as_index(last)) {
                (Some(first), Some(last)) if first < last && last - first < room_left => {
                    names.extend((first..=last).map(|index| index.to_string()));
                }
                _ => {
                    let fault = "a range of columns is malformed or too long";
                    return Err(DataProblem::DamagedEncoding(fault));
                }
            }
        }
        Ok(names)
    }
}

impl From<Encoding> for StoredEncoding {
    fn from(encoding: Encoding) -> Self {
        let mut features = Vec::new();
        for block in encoding.blocks {
            let Ok(block) = block.map_names(|names| Ok::<_, Infallible>(Names::shorten(names)));
            features.push(block);
        }
        Self {
            version: VERSION,
            source: encoding.shape,
            ignored: encoding.ignored,
            missing: encoding.gaps,
            missing_in: encoding.column_gaps,
            features,
            distributions: encoding.distributions,
            totals: encoding.totals.map(StoredTotals::from),
        }
    }
}

impl TryFrom<StoredEncoding> for Encoding {
    type Error = DataError;

    fn try_from(stored: StoredEncoding) -> Result<Self, DataError> {
        if !(1..=VERSION).contains(&stored.version) {
            return Err(DataProblem::NewerEncoding(stored.version).into());
        }
        let mut encoding = Self::new(stored.source, stored.ignored, stored.missing);
        for block in stored.features {
            let room = MAX_COLUMNS - encoding.width;
            let block = block.map_names(|names| names.expand(room))?;
            encoding.push(block)?;
        }
        if !stored.distributions.values().all(Distribution::is_valid) {
            return Err(DataProblem::DamagedEncoding("a distribution does not add up").into());
        }
        encoding.column_gaps = stored.missing_in;
        encoding.distributions = stored.distributions;
        let totals = stored.totals.map(|totals| totals.validate(encoding.width));
        encoding.totals = totals.transpose()?;
        Ok(encoding)
    }
}
