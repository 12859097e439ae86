//! One party's half of a model: plain weights, or sealed ones that only both parties together can
//! use.

mod scorecard;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fmt, fs};

use caesar_crypto::Party;
use caesar_io::data::drift::ScoreDistribution;
use caesar_io::data::{Encoding, IdFolding};
use caesar_io::diagnostic::Operation;
use caesar_io::model::{LabelExposure, ModelFile, PartnerMean, PlainWeights};
use caesar_io::points::{self, PointScale};
use caesar_io::store::{FolderLock, write_atomic};
use caesar_io::{model, phrase};

use super::{SealedModel, SealedStore};
use crate::diagnostics::{Cause, Error, check_range};
use crate::report::Role;
use crate::settings::Sealing;

pub(super) const SCORECARD_FILE: &str = "scorecard.csv";
pub(super) const BINS_FILE: &str = "bins.csv";

/// One party's half of a model.
#[derive(Clone)]
pub struct Model {
    /// The contents of `model.json`, which has the weights unless they are sealed.
    file: ModelFile,
    sealed: Option<Arc<SealedModel>>,
    /// Where it was loaded from, and where other versions of a sealed model may be.
    folder: Option<PathBuf>,
}

/// What a model says about the run that made it.
pub(crate) struct ModelOrigin {
    /// The name that the peer's half has too.
    pub(crate) run: String,
    pub(crate) party: Party,
    /// See [`Model::id_columns`].
    pub(crate) id_columns: Option<Vec<String>>,
    pub(crate) fold_ids: IdFolding,
    /// It is kept only in B's half, and only while A's weights are sealed.
    pub(crate) label_exposure: Option<LabelExposure>,
    pub(crate) scale: PointScale,
}

impl ModelOrigin {
    fn into_file(self, sealing: Sealing, plain: Option<PlainWeights>) -> ModelFile {
        let is_label_party = self.party == Party::B;
        let mut file = ModelFile::new(self.run, is_label_party, plain);
        file.id_columns = self.id_columns;
        file.fold_ids = self.fold_ids;
        file.scale = self.scale;
        file.seal_partner = sealing == Sealing::Partner;
        if is_label_party && sealing.seals(Party::A) {
            file.label_exposure = self.label_exposure;
        }
        file
    }
}

impl Model {
    /// Reads the model that a run left in `folder`.
    pub fn load(folder: &Path) -> Result<Self, Error> {
        let file = ModelFile::load(folder)?;
        let mut sealed = None;
        if file.plain.is_none() || file.seal_partner {
            let store = SealedStore::new(folder, &file.run);
            let newest = store
                .newest_version()?
                .ok_or_else(|| Cause::NoSealedWeights(folder.into()))?;
            sealed = Some(Arc::new(store.load(newest)?));
        }
        Ok(Self {
            file,
            sealed,
            folder: Some(folder.into()),
        })
    }

    /// Writes the model to `folder`, atomically, in place of any that is there. Beside it go its
    /// [`scorecard.csv`](Self::scorecard_csv) unless it is sealed, and `bins.csv` if it has bins, special
    /// codes or groups.
    pub fn save(&self, folder: &Path) -> Result<(), Error> {
        let _lock = FolderLock::acquire(folder)?;
        self.save_in_locked(folder)
    }

    /// The name of the run that made it, which the peer's half shares.
    pub fn run(&self) -> &str {
        &self.file.run
    }

    /// Whose half it is.
    pub fn role(&self) -> Role {
        Role::of(self.party())
    }

    /// The columns by which its rows were matched, for
    /// [`ReadOptions::default_id`](crate::ReadOptions::default_id). The list is empty if they were
    /// matched by position. It is `None` if the model does not say, because it is from the first
    /// release or its ids did not come from a file.
    pub fn id_columns(&self) -> Option<&[String]> {
        self.file.id_columns.as_deref()
    }

    /// How those ids were folded, for [`ReadOptions::fold_ids`](crate::ReadOptions::fold_ids).
    pub fn fold_ids(&self) -> IdFolding {
        self.file.fold_ids
    }

    /// How its log odds become points.
    pub fn scale(&self) -> PointScale {
        self.file.scale
    }

    /// The same model with its points on another `scale`. No score changes. The two parties' cards
    /// add up only if they are on one scale.
    pub fn with_scale(mut self, scale: PointScale) -> Result<Self, Error> {
        for (parameter, value, range) in points::ranges(scale) {
            check_range(parameter, Some(value), range)?;
        }
        self.file.scale = scale;
        Ok(self)
    }

    /// The text of `scorecard.csv`, with this party's points for each bin. It fails if this party's
    /// weights are sealed.
    pub fn scorecard_csv(&self) -> Result<String, Error> {
        let Some(plain) = &self.file.plain else {
            let remedy = phrase!(
                "plain weights, and these are sealed; both parties can run {} on the model",
                Operation::Release
            );
            return Err(Cause::needs("a scorecard", remedy).into());
        };
        Ok(scorecard::to_csv(
            plain,
            self.scale(),
            self.file.label_party,
        ))
    }

    /// Whether this party's weights are encrypted. Under
    /// [`seal_partner`](crate::Choices::seal_partner), A's are and B's are not.
    pub fn is_sealed(&self) -> bool {
        self.file.plain.is_none()
    }

    /// What this party adds to every logit, unless the model is sealed.
    pub fn intercept(&self) -> Option<f64> {
        self.file.plain.as_ref().map(|plain| plain.intercept)
    }

    /// Each of this party's features with its weight, in the user's units. It is empty if the model
    /// is sealed.
    pub fn weights(&self) -> impl Iterator<Item = (&str, f64)> {
        let named = self.file.plain.iter().flat_map(|plain| &plain.weights);
        named.map(|(name, &weight)| (name.as_str(), weight))
    }
}

impl Model {
    /// `weights` are on the encoded features, intercept first.
    pub(crate) fn plain(origin: ModelOrigin, encoding: Encoding, weights: &[f64]) -> Self {
        let plain = in_user_units(encoding, weights);
        Self {
            file: origin.into_file(Sealing::Neither, Some(plain)),
            sealed: None,
            folder: None,
        }
    }

    pub(crate) fn sealed(origin: ModelOrigin, sealed: Arc<SealedModel>) -> Self {
        Self {
            file: origin.into_file(Sealing::Both, None),
            sealed: Some(sealed),
            folder: None,
        }
    }

    /// A half of a model in which only A's weights are sealed. B has its plain `weights`, and keeps
    /// their sealed form too, whose keys it needs to score.
    pub(crate) fn partner_sealed(
        origin: ModelOrigin,
        sealed: Arc<SealedModel>,
        weights: Option<&[f64]>,
    ) -> Self {
        let plain = weights.map(|weights| in_user_units(sealed.encoding.clone(), weights));
        Self {
            file: origin.into_file(Sealing::Partner, plain),
            sealed: Some(sealed),
            folder: None,
        }
    }

    pub(crate) fn sealing(&self) -> Sealing {
        match &self.sealed {
            None => Sealing::Neither,
            Some(_) if self.file.seal_partner => Sealing::Partner,
            Some(_) => Sealing::Both,
        }
    }

    pub(crate) fn label_exposure(&self) -> Option<LabelExposure> {
        self.file.label_exposure
    }

    pub(crate) fn score_distribution(&self) -> Option<&ScoreDistribution> {
        self.file.score_distribution.as_ref()
    }

    #[must_use]
    pub(crate) fn with_score_distribution(mut self, scores: Option<ScoreDistribution>) -> Self {
        self.file.score_distribution = scores;
        self
    }

    pub(crate) fn partner_mean(&self) -> Option<PartnerMean> {
        self.file.partner_mean
    }

    /// Only B's half keeps it.
    #[must_use]
    pub(crate) fn with_partner_mean(mut self, mean: Option<PartnerMean>) -> Self {
        self.file.partner_mean = mean.filter(|_| self.file.label_party);
        self
    }

    /// Sealed weights are written before the file that refers to them, and deleted after it, so
    /// that a crash or a reader at any moment finds a whole model.
    pub(super) fn save_in_locked(&self, folder: &Path) -> Result<(), Error> {
        self.save_tables(folder)?;
        let Some(sealed) = &self.sealed else {
            self.file.save(folder)?;
            return SealedStore::delete_other_runs(folder, None);
        };
        let store = SealedStore::new(folder, self.run());
        store.save(sealed)?;
        self.file.save(folder)?;
        store.prune(sealed.version)?;
        SealedStore::delete_other_runs(folder, Some(self.run()))
    }

    /// Writes what is made from the model for people to read, and removes what is left of an earlier
    /// model's. Nothing reads these back, so they need not change at the same moment as the model.
    fn save_tables(&self, folder: &Path) -> Result<(), Error> {
        let encoding = self.encoding();
        let replaces_a_model = folder.join(model::FILE_NAME).exists();
        let tables = [
            (SCORECARD_FILE, self.scorecard_csv().ok()),
            (BINS_FILE, encoding.is_binned().then(|| encoding.bins_csv())),
        ];
        for (name, table) in tables {
            let path = folder.join(name);
            match table {
                Some(table) => write_atomic(&path, table.as_bytes())?,
                // There is usually none, and one that cannot be removed is not worth a model's loss.
                None if replaces_a_model => drop(fs::remove_file(path)),
                None => {}
            }
        }
        Ok(())
    }

    fn store(&self) -> Option<SealedStore> {
        Some(SealedStore::new(self.folder.as_ref()?, self.run()))
    }

    /// The versions of a sealed model that can be had now.
    pub(crate) fn sealed_versions(&self) -> Result<Vec<u64>, Error> {
        let mut versions = match self.store() {
            Some(store) => store.versions()?,
            None => Vec::new(),
        };
        versions.extend(self.sealed.as_ref().map(|sealed| sealed.version));
        Ok(versions)
    }

    /// One of the [`sealed_versions`](Self::sealed_versions), unless it has been deleted since.
    pub(crate) fn sealed_version(&self, version: u64) -> Option<Arc<SealedModel>> {
        match &self.sealed {
            Some(sealed) if sealed.version == version => Some(Arc::clone(sealed)),
            _ => self.store()?.load(version).ok().map(Arc::new),
        }
    }

    /// Whether its folder seems to have a later version than the one in memory.
    pub(crate) fn has_later_version(&self) -> Result<bool, Error> {
        match (self.store(), &self.sealed) {
            (Some(store), Some(sealed)) => store.has_later_than(sealed.version),
            _ => Ok(false),
        }
    }

    /// Keeps one of those versions in memory, where a stream cannot delete it.
    pub(crate) fn hold(&mut self, sealed: Arc<SealedModel>) {
        self.sealed = Some(sealed);
    }

    pub(crate) fn party(&self) -> Party {
        if self.file.label_party {
            Party::B
        } else {
            Party::A
        }
    }

    pub(crate) fn encoding(&self) -> &Encoding {
        match (&self.file.plain, &self.sealed) {
            (Some(plain), _) => &plain.encoding,
            (None, Some(sealed)) => &sealed.encoding,
            (None, None) => unreachable!("a model is plain or sealed"),
        }
    }

    /// The plain weights as ones on the features of `encoding`, matched by name, intercept first.
    pub(crate) fn weights_on(&self, encoding: &Encoding) -> Option<Vec<f64>> {
        let plain = self.file.plain.as_ref()?;
        let weight_of = |name: &String| plain.weights.get(name).copied().unwrap_or(0.0);
        let in_user_units: Vec<f64> = encoding.feature_names().iter().map(weight_of).collect();
        let (mut weights, constant) = encoding.from_user_units(&in_user_units);
        weights.insert(0, plain.intercept + constant);
        Some(weights)
    }
}

/// `weights` are on the encoded features, intercept first.
fn in_user_units(encoding: Encoding, weights: &[f64]) -> PlainWeights {
    let (converted, constant) = encoding.to_user_units(&weights[1..]);
    let names = encoding.feature_names().into_iter();
    PlainWeights {
        intercept: weights[0] + constant,
        weights: names.zip(converted).collect(),
        encoding,
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model")
            .field("run", &self.file.run)
            .field("sealed", &self.is_sealed())
            .finish_non_exhaustive()
    }
}
