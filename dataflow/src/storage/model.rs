//! One party's half of a model: plain weights, or sealed ones that only both parties together can use.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use caesar_crypto::{Party, PublicParts, SecretParts};
use caesar_io::data::Encoding;
use caesar_io::model::{ModelFile, PlainWeights};
use caesar_io::store::FolderLock;
use serde::{Deserialize, Serialize};

use crate::Role;
use crate::diagnostics::error::{Cause, Error};
use crate::engine::learner::Image;
use crate::optimiser::Scaling;
use crate::storage::stored::{self, Body, Shelf};

/// Versions of a sealed model that stay on disk, so that scoring finds one in common while newer ones are published.
const VERSIONS_KEPT: usize = 4;
const SEALED_PREFIX: &str = "sealed-";

/// One party's half of a model.
#[derive(Clone)]
pub struct Model {
    pub(crate) file: ModelFile,
    pub(crate) sealed: Option<Arc<Sealed>>,
    /// Where it was loaded from, and where other versions of a sealed model may be.
    folder: Option<PathBuf>,
}

/// This party's weights under the peer's key, with all that is needed to score with them.
#[derive(Serialize, Deserialize)]
pub(crate) struct Sealed {
    /// Rises with each publication of a run.
    pub(crate) version: u64,
    pub(crate) own_key: SecretParts,
    pub(crate) peer_key: PublicParts,
    #[serde(with = "stored::json")]
    pub(crate) encoding: Encoding,
    pub(crate) scaling: Scaling,
    pub(crate) image: Image,
}

impl Body for Sealed {
    const TAG: &'static str = "sealed model 1";
}

impl std::fmt::Debug for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Model")
            .field("run", &self.file.run)
            .field("sealed", &self.is_sealed())
            .finish_non_exhaustive()
    }
}

impl Model {
    /// `weights` are on the encoded features, intercept first.
    pub(crate) fn plain(run: &str, party: Party, encoding: Encoding, weights: &[f64]) -> Self {
        let (in_user_units, constant) = encoding.to_user_units(&weights[1..]);
        let named = encoding
            .feature_names()
            .into_iter()
            .zip(in_user_units)
            .collect();
        let plain = PlainWeights {
            intercept: weights[0] + constant,
            weights: named,
            encoding,
        };
        Self {
            file: ModelFile::new(run.to_owned(), party == Party::B, Some(plain)),
            sealed: None,
            folder: None,
        }
    }

    pub(crate) fn sealed(run: &str, party: Party, sealed: Sealed) -> Self {
        Self {
            file: ModelFile::new(run.to_owned(), party == Party::B, None),
            sealed: Some(Arc::new(sealed)),
            folder: None,
        }
    }

    /// The same model, remembering by which columns its rows were matched.
    pub(crate) fn matched_by(mut self, id_columns: Option<Vec<String>>) -> Self {
        self.file.id_columns = id_columns;
        self
    }

    /// Reads the model that a run left in `folder`.
    pub fn load(folder: &Path) -> Result<Self, Error> {
        let mut model = Self {
            file: ModelFile::load(folder)?,
            sealed: None,
            folder: Some(folder.into()),
        };
        if model.file.plain.is_none() {
            let shelf = model.shelf(folder);
            let newest = shelf
                .files
                .steps()?
                .valid
                .into_iter()
                .max()
                .ok_or_else(|| Cause::NoSealedWeights(folder.into()))?;
            model.sealed = Some(Arc::new(shelf.load(newest)?));
        }
        Ok(model)
    }

    /// Writes the model to `folder`, atomically, in place of any that is there.
    pub fn save(&self, folder: &Path) -> Result<(), Error> {
        let _lock = FolderLock::acquire(folder)?;
        self.save_in_locked(folder)
    }

    pub(crate) fn save_in_locked(&self, folder: &Path) -> Result<(), Error> {
        let shelf = self.shelf(folder);
        self.sealed
            .iter()
            .try_for_each(|sealed| shelf.save(sealed.version, &**sealed))?;
        self.file.save(folder)?;
        if let Some(sealed) = &self.sealed {
            let mut versions = shelf.files.steps()?.valid;
            versions.retain(|&version| version <= sealed.version);
            versions.sort_unstable_by(|a, b| b.cmp(a));
            shelf
                .files
                .retain(&versions[..versions.len().min(VERSIONS_KEPT)])?;
        }
        // Nothing refers to the sealed weights of a model that has been replaced, and they hold a secret key.
        for entry in std::fs::read_dir(folder).into_iter().flatten().flatten() {
            let name = entry.file_name();
            let run = name
                .to_str()
                .and_then(|name| name.strip_prefix(SEALED_PREFIX))
                .filter(|run| caesar_io::model::is_run_name(run));
            if run.is_some_and(|run| run != self.file.run || self.sealed.is_none()) {
                Shelf::new(&entry.path()).files.clear()?;
            }
        }
        Ok(())
    }

    fn shelf(&self, folder: &Path) -> Shelf {
        shelf(folder, &self.file.run)
    }

    /// The versions of a sealed model that can be had now.
    pub(crate) fn versions(&self) -> Result<Vec<u64>, Error> {
        let stored = self
            .folder
            .as_ref()
            .map(|folder| self.shelf(folder).files.steps())
            .transpose()?;
        Ok(stored
            .into_iter()
            .flat_map(|listing| listing.valid)
            .chain(self.sealed.as_ref().map(|sealed| sealed.version))
            .collect())
    }

    /// One of the [`versions`](Self::versions), unless it has been deleted since.
    pub(crate) fn version(&self, version: u64) -> Option<Arc<Sealed>> {
        let stored = || {
            self.shelf(self.folder.as_ref()?)
                .load(version)
                .ok()
                .map(Arc::new)
        };
        self.sealed
            .clone()
            .filter(|sealed| sealed.version == version)
            .or_else(stored)
    }

    pub(crate) fn party(&self) -> Party {
        if self.file.label_party {
            Party::B
        } else {
            Party::A
        }
    }

    pub(crate) fn encoding(&self) -> &Encoding {
        let sealed = self.sealed.as_ref().map(|sealed| &sealed.encoding);
        self.file
            .plain
            .as_ref()
            .map(|plain| &plain.encoding)
            .or(sealed)
            .expect("a model is plain or sealed")
    }

    /// The plain weights as ones on the features of `encoding`, matched by name, intercept first.
    pub(crate) fn weights_on(&self, encoding: &Encoding) -> Option<Vec<f64>> {
        let plain = self.file.plain.as_ref()?;
        let by_name: Vec<f64> = encoding
            .feature_names()
            .iter()
            .map(|name| plain.weights.get(name).copied().unwrap_or(0.0))
            .collect();
        let (weights, constant) = encoding.from_user_units(&by_name);
        Some(
            [plain.intercept + constant]
                .into_iter()
                .chain(weights)
                .collect(),
        )
    }

    /// The name of the run that made it, which the peer's half shares.
    pub fn run(&self) -> &str {
        &self.file.run
    }

    /// Whose half it is.
    pub fn role(&self) -> Role {
        Role::of(self.party())
    }

    /// The columns by which its rows were matched, for [`ReadOptions::default_id`](crate::ReadOptions::default_id):
    /// none if they were matched by position. `None` if the model does not say, because it is from the first release or
    /// its ids did not come from a file.
    pub fn id_columns(&self) -> Option<&[String]> {
        self.file.id_columns.as_deref()
    }

    /// Whether the weights are encrypted.
    pub fn is_sealed(&self) -> bool {
        self.sealed.is_some()
    }

    /// What this party adds to every logit, unless the model is sealed.
    pub fn intercept(&self) -> Option<f64> {
        self.file.plain.as_ref().map(|plain| plain.intercept)
    }

    /// Each of this party's features with its weight, in the user's units. None if the model is sealed.
    pub fn weights(&self) -> impl Iterator<Item = (&str, f64)> {
        self.file
            .plain
            .iter()
            .flat_map(|plain| &plain.weights)
            .map(|(name, &weight)| (name.as_str(), weight))
    }
}

fn shelf(folder: &Path, run: &str) -> Shelf {
    Shelf::new(&folder.join(format!("{SEALED_PREFIX}{run}")))
}

/// The latest version that `run` has published in `folder`, or 0.
pub(crate) fn newest_version(folder: &Path, run: &str) -> Result<u64, Error> {
    Ok(shelf(folder, run)
        .files
        .steps()?
        .valid
        .into_iter()
        .max()
        .unwrap_or(0))
}

/// The peer's key in the latest sealed model that `run` has published in `folder`, if there is one.
pub(crate) fn published_peer_key(folder: &Path, run: &str) -> Option<PublicParts> {
    let sealed: Sealed = shelf(folder, run)
        .load(newest_version(folder, run).ok()?)
        .ok()?;
    Some(sealed.peer_key)
}

/// A new name for a run.
pub(crate) fn name_run(meeting: &crate::session::Meeting) -> Result<String, Error> {
    let run: String = meeting.decided_by_b(|| Ok(format!("{:032x}", rand::random::<u128>())))?;
    meeting
        .require(caesar_io::model::is_run_name(&run))
        .map(|()| run)
}
