//! Weights that stay encrypted, and the folder in which a run's versions of them are kept.

use std::path::Path;

use caesar_crypto::{PublicParts, SecretParts};
use caesar_io::data::Encoding;
use caesar_io::model::is_run_name;
use serde::{Deserialize, Serialize};

use super::{Versioned, VersionedStore, as_json};
use crate::diagnostics::Error;
use crate::optimiser::Scaling;
use crate::protocols::Snapshot;

/// So many versions stay on disk, so that scoring finds one in common while a stream publishes.
const VERSIONS_KEPT: usize = 4;
/// A run's folder of sealed weights is called this and then the run's name.
const FOLDER_PREFIX: &str = "sealed-";

/// This party's weights under the peer's key, with all that is needed to score with them.
#[derive(Serialize, Deserialize)]
pub(crate) struct SealedModel {
    /// Rises with each publication of a run.
    pub(crate) version: u64,
    pub(crate) own_key: SecretParts,
    pub(crate) peer_key: PublicParts,
    #[serde(with = "as_json")]
    pub(crate) encoding: Encoding,
    pub(crate) scaling: Scaling,
    pub(crate) weights: Snapshot,
}

impl Versioned for SealedModel {
    const TAG: &'static str = "sealed model 1";
}

/// The versions that one run has published in a model's folder.
pub(crate) struct SealedStore(VersionedStore);

impl SealedStore {
    pub(crate) fn new(model_folder: &Path, run: &str) -> Self {
        let folder = model_folder.join(format!("{FOLDER_PREFIX}{run}"));
        Self(VersionedStore::new(&folder))
    }

    /// In rising order.
    pub(crate) fn versions(&self) -> Result<Vec<u64>, Error> {
        Ok(self.0.list()?.valid)
    }

    pub(crate) fn newest_version(&self) -> Result<Option<u64>, Error> {
        self.0.newest()
    }

    /// Whether there seems to be a version after this one. It is quick enough to be asked often.
    pub(super) fn has_later_than(&self, version: u64) -> Result<bool, Error> {
        Ok(self.0.highest()? > Some(version))
    }

    pub(crate) fn load(&self, version: u64) -> Result<SealedModel, Error> {
        self.0.load(version)
    }

    pub(super) fn save(&self, model: &SealedModel) -> Result<(), Error> {
        self.0.save(model.version, model)
    }

    /// Deletes all but the `current` version and the few before it.
    pub(super) fn prune(&self, current: u64) -> Result<(), Error> {
        let newest_first = self.versions()?.into_iter().rev();
        let kept: Vec<u64> = newest_first
            .filter(|&version| version <= current)
            .take(VERSIONS_KEPT)
            .collect();
        self.0.retain(&kept)
    }

    /// Deletes the sealed weights of every run but the one to `keep`. Nothing refers to those of a
    /// model that has been replaced, and they hold a secret key.
    pub(super) fn delete_other_runs(model_folder: &Path, keep: Option<&str>) -> Result<(), Error> {
        let Ok(entries) = std::fs::read_dir(model_folder) else {
            return Ok(());
        };
        for entry in entries.flatten() {
            let name = entry.file_name();
            let Some(run) = name
                .to_str()
                .and_then(|name| name.strip_prefix(FOLDER_PREFIX))
            else {
                continue;
            };
            if is_run_name(run) && keep != Some(run) {
                VersionedStore::new(&entry.path()).clear()?;
            }
        }
        Ok(())
    }
}
