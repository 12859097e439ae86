//! `model.json`: one party's half of a model.

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::data::drift::ScoreDistribution;
use crate::data::{Encoding, IdFolding};
use crate::diagnostic::{Diagnostic, Operation, Parameter};
use crate::phrase;
use crate::points::{self, PointScale};
use crate::store::{StoreError, write_atomic};

/// The file's name in a model's folder.
pub const FILE_NAME: &str = "model.json";
const FORMAT: u32 = 5;
/// Room for the names of the most features that an encoding can have: 2^22, at 1 KiB each.
const MAX_BYTES: u64 = 4 << 30;

/// Why a model cannot be used.
#[derive(Debug, thiserror::Error)]
#[allow(
    missing_docs,
    reason = "the fields are the parts of each variant's message"
)]
pub enum ModelError {
    /// The file cannot be opened or read.
    Unreadable { path: PathBuf, cause: io::Error },
    /// The file holds something else.
    Damaged { path: PathBuf, problem: String },
    /// A later release wrote it.
    Newer { path: PathBuf, format: u32 },
}

impl ModelError {
    /// The problem and its remedy.
    pub fn diagnostic(&self) -> Diagnostic {
        match self {
            Self::Unreadable { path, cause } => {
                Diagnostic::new(format!("cannot read {}: {cause}", path.display())).with_remedy(
                    phrase!(
                        "{} takes the folder that {} wrote",
                        Parameter::Model,
                        Operation::Train
                    ),
                )
            }
            Self::Damaged { path, problem } => Diagnostic::new(phrase!(
                "{} is not a caesar model, or is damaged: {}",
                path,
                problem
            )),
            Self::Newer { path, format } => Diagnostic::new(phrase!(
                "{} has format {}, which needs a newer release of caesar",
                path,
                format
            )),
        }
    }
}

impl fmt::Display for ModelError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.diagnostic().fmt(f)
    }
}

/// The contents of the file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ModelFile {
    format: u32,
    /// The name of the run, in hexadecimal. The peer's half has the same.
    pub run: String,
    /// Whether this is the half of the party with the labels.
    pub label_party: bool,
    /// The columns that rows were matched by, as
    /// [`IdSource::columns`](crate::data::IdSource::columns) gives them; none if rows were matched
    /// by position. `None` where that is not known: in format 1, and for ids that had no column.
    #[serde(default)]
    pub id_columns: Option<Vec<String>>,
    /// The differences between those ids that did not count. There are none before format 4.
    #[serde(default)]
    pub fold_ids: IdFolding,
    /// Whether only A's weights are sealed. Both halves then have a folder of sealed weights, since
    /// scoring takes B's key, and B's has plain weights too.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub seal_partner: bool,
    /// In B's half of a model that can still be released, what a release would put at stake. It is
    /// `None` before format 3.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub label_exposure: Option<LabelExposure>,
    /// The scale of its scorecard, which the peer's half has too. It is the default before format 5.
    #[serde(default)]
    pub scale: PointScale,
    /// In B's half, how its scores were spread when it was made.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub score_distribution: Option<ScoreDistribution>,
    /// In B's half, what A's part of a logit is on average, if training has shown that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub partner_mean: Option<PartnerMean>,
    /// The weights, or `None` if they are sealed and lie in a folder beside the file.
    pub plain: Option<PlainWeights>,
}

/// The numbers that decide how much A's plain weights say of B's labels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct LabelExposure {
    /// The rows that the weights were trained on.
    pub rows: u64,
    /// How many of those were positive.
    pub positives: u64,
    /// The columns that A has announced.
    pub peer_columns: usize,
}

/// What B knows of the mean of A's part of a logit.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum PartnerMean {
    /// The mean itself.
    Part(f64),
    /// The mean of whole logits, which is all that B sees while its own weights are sealed. Once
    /// they are released, it can take its own mean from that.
    Logit(f64),
}

/// Weights on the user's own columns, in the user's units.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PlainWeights {
    /// What this party adds to every logit.
    pub intercept: f64,
    /// By feature name, in the encoding's order.
    pub weights: IndexMap<String, f64>,
    /// How columns become features.
    pub encoding: Encoding,
}

impl ModelFile {
    /// A file in this release's format.
    pub fn new(run: String, label_party: bool, plain: Option<PlainWeights>) -> Self {
        Self {
            format: FORMAT,
            run,
            label_party,
            id_columns: None,
            fold_ids: IdFolding::default(),
            seal_partner: false,
            label_exposure: None,
            scale: PointScale::default(),
            score_distribution: None,
            partner_mean: None,
            plain,
        }
    }

    /// Reads and checks the file in `folder`.
    pub fn load(folder: &Path) -> Result<Self, ModelError> {
        let path = folder.join(FILE_NAME);
        let mut bytes = Vec::new();
        let read = File::open(&path).and_then(|file| file.take(MAX_BYTES).read_to_end(&mut bytes));
        match read {
            Ok(_) => Self::parse(&bytes, path),
            Err(cause) => Err(ModelError::Unreadable { path, cause }),
        }
    }

    /// Checks the bytes of the file at `path`.
    pub fn parse(bytes: &[u8], path: PathBuf) -> Result<Self, ModelError> {
        #[derive(Deserialize)]
        struct Version {
            format: u32,
        }
        let damaged = |problem: String| ModelError::Damaged {
            path: path.clone(),
            problem,
        };
        // The version is read by itself first, since a later format may have other fields.
        let Version { format } =
            serde_json::from_slice(bytes).map_err(|error| damaged(error.to_string()))?;
        if format > FORMAT {
            return Err(ModelError::Newer { path, format });
        }
        let model: Self =
            serde_json::from_slice(bytes).map_err(|error| damaged(error.to_string()))?;
        if !is_run_name(&model.run) {
            return Err(damaged(
                "the run's name is not 32 hexadecimal digits".to_owned(),
            ));
        }
        if let Some(plain) = &model.plain
            && !plain.weights.keys().eq(&plain.encoding.feature_names())
        {
            return Err(damaged("the weights do not match the features".to_owned()));
        }
        let mut parts = points::ranges(model.scale).into_iter();
        if !parts.all(|(_, value, range)| range.contains(&value)) {
            return Err(damaged("the scale of points is out of range".to_owned()));
        }
        if model.seal_partner && model.plain.is_some() != model.label_party {
            return Err(damaged("the wrong party's weights are sealed".to_owned()));
        }
        Ok(model)
    }

    /// Writes the file in `folder`, atomically.
    pub fn save(&self, folder: &Path) -> Result<(), StoreError> {
        let mut json = serde_json::to_vec_pretty(self).expect("every key is text");
        json.push(b'\n');
        write_atomic(&folder.join(FILE_NAME), &json)
    }
}

/// Whether `name` can name a run. It becomes part of a path, and may come from the peer.
pub fn is_run_name(name: &str) -> bool {
    name.len() == 32 && name.bytes().all(|byte| byte.is_ascii_hexdigit())
}
