//! An encoding as JSON. Loading rebuilds it block by block, with the checks that fitting makes.

use std::collections::BTreeSet;
use std::convert::Infallible;

use serde::{Deserialize, Serialize};

use super::block::FeatureBlock;
use super::{Encoding, TrainedShape};
use crate::data::error::DataError;
use crate::data::limits::MAX_COLUMNS;
use crate::data::problem::DataProblem;

const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
pub(super) struct StoredEncoding {
    version: u32,
    source: TrainedShape,
    ignored: BTreeSet<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    missing: Vec<String>,
    features: Vec<FeatureBlock<Names>>,
}

/// One string with runs of indices shortened, `"1-70100 70105 age"`, or a list where a name would not survive that.
#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum Names {
    Joined(String),
    Listed(Vec<String>),
}

fn index(name: &str) -> Option<u64> {
    name.parse()
        .ok()
        .filter(|index: &u64| index.to_string() == name)
}

impl Names {
    fn shorten(names: Vec<String>) -> Self {
        if names
            .iter()
            .any(|name| name.is_empty() || name.contains([' ', '-']))
        {
            return Self::Listed(names);
        }
        let follows = |a: &String, b: &String| {
            index(a)
                .zip(index(b))
                .is_some_and(|(a, b)| a.checked_add(1) == Some(b))
        };
        let shortened = |run: &[String]| match run {
            [first, .., last] => format!("{first}-{last}"),
            _ => run.concat(),
        };
        Self::Joined(
            names
                .chunk_by(follows)
                .map(shortened)
                .collect::<Vec<_>>()
                .join(" "),
        )
    }

    /// Refuses ranges of more than `room` names in all, before it makes them.
    fn expand(self, room: usize) -> Result<Vec<String>, DataProblem> {
        let joined = match self {
            Self::Listed(names) => return Ok(names),
            Self::Joined(joined) => joined,
        };
        let mut names = Vec::new();
        for word in joined.split(' ').filter(|word| !word.is_empty()) {
            let room = room.saturating_sub(names.len()) as u64;
            match word
                .split_once('-')
                .map(|(first, last)| (index(first), index(last)))
            {
                None => names.push(word.to_owned()),
                Some((Some(first), Some(last))) if first < last && last - first < room => {
                    names.extend((first..=last).map(|index| index.to_string()));
                }
                Some(_) => {
                    return Err(DataProblem::DamagedEncoding(
                        "a range of columns is malformed or too long",
                    ));
                }
            }
        }
        Ok(names)
    }
}

impl From<Encoding> for StoredEncoding {
    fn from(encoding: Encoding) -> Self {
        let shorten = |block: FeatureBlock| {
            let Ok(block) = block.map_names(|names| Ok::<_, Infallible>(Names::shorten(names)));
            block
        };
        let features = encoding.blocks.into_iter().map(shorten).collect();
        Self {
            version: VERSION,
            source: encoding.source,
            ignored: encoding.ignored,
            missing: encoding.gaps,
            features,
        }
    }
}

impl TryFrom<StoredEncoding> for Encoding {
    type Error = DataError;

    fn try_from(stored: StoredEncoding) -> Result<Self, DataError> {
        if stored.version != VERSION {
            return Err(DataProblem::NewerEncoding(stored.version).into());
        }
        let mut encoding = Self::new(stored.source, stored.ignored, stored.missing);
        for block in stored.features {
            encoding.push(block.map_names(|names| names.expand(MAX_COLUMNS - encoding.width))?)?;
        }
        Ok(encoding)
    }
}
