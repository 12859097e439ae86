//! What an analyst reads after scoring: whether the rows are still like those that the model was
//! made from and, given their labels, how well it did.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use caesar_io::data::drift::{ScoreBasis, Stability};
use caesar_io::points::PointScale;
use caesar_io::store::{StoreError, write_atomic};

use super::page;
use super::provenance::Provenance;
use super::summary::{Evaluation, Role};
use crate::diagnostics::Error;

/// The report's name in a model's folder.
const FILE_NAME: &str = "scoring-report.html";
/// The head of every such page has this, by which a later one knows that it may take its place.
pub(super) const MARK: &str = r#"<meta name="generator" content="caesar scoring report">"#;
const MARK_WITHIN_BYTES: u64 = 1024;

/// One party's report on a [`Prediction`](crate::Prediction).
///
/// It describes that party's own data, so it is not meant for the peer.
#[derive(Clone, Debug)]
pub struct ScoringReport {
    pub(crate) run: String,
    pub(crate) role: Role,
    pub(crate) provenance: Provenance,
    pub(crate) scale: PointScale,
    pub(crate) own_rows: usize,
    pub(crate) scored_rows: usize,
    pub(crate) has_labels: bool,
    pub(crate) evaluation: Option<Evaluation>,
    /// It is `None` for A, and if the model keeps no scores to compare with.
    pub(crate) score: Option<(ScoreBasis, Stability)>,
    /// The least stable come first.
    pub(crate) columns: Vec<(String, Stability)>,
    /// How many columns the model uses, compared or not.
    pub(crate) used_columns: usize,
}

impl ScoringReport {
    /// The quality of the scores, on the rows that have a label. It takes both classes.
    pub fn evaluation(&self) -> Option<&Evaluation> {
        self.evaluation.as_ref()
    }

    /// For B, the population stability index of the score, against the rows that the model was
    /// evaluated on. If there were none, it is that of B's own part, against the training rows.
    pub fn score_psi(&self) -> Option<f64> {
        self.score.as_ref().map(|(_, stability)| stability.index())
    }

    /// The population stability index of each of this party's columns whose distribution the model
    /// keeps, the highest first.
    pub fn column_psi(&self) -> impl Iterator<Item = (&str, f64)> {
        let columns = self.columns.iter();
        columns.map(|(name, stability)| (name.as_str(), stability.index()))
    }

    /// The page: one HTML document that has no script and loads nothing.
    pub fn html(&self) -> Result<String, Error> {
        page::scoring(self)
    }

    /// Writes `scoring-report.html` into a model's `folder`, atomically, and returns its path. It
    /// replaces an earlier scoring report there, and refuses to replace anything else.
    pub fn save(&self, folder: &Path) -> Result<PathBuf, Error> {
        let out = folder.join(FILE_NAME);
        if out.symlink_metadata().is_ok() && !is_scoring_report(&out) {
            return Err(StoreError::Exists(out).into());
        }
        write_atomic(&out, self.html()?.as_bytes())?;
        Ok(out)
    }
}

/// Deletes the scoring report in a `folder` whose model has been replaced.
pub(super) fn delete_scoring_report(folder: &Path) -> Result<(), Error> {
    let path = folder.join(FILE_NAME);
    if is_scoring_report(&path) {
        super::document::delete(&path)?;
    }
    Ok(())
}

/// A link is the user's own doing, whatever it leads to.
fn is_scoring_report(path: &Path) -> bool {
    let is_file = path.symlink_metadata().is_ok_and(|found| found.is_file());
    let mut head = Vec::new();
    let mut read_head = || {
        File::open(path)?
            .take(MARK_WITHIN_BYTES)
            .read_to_end(&mut head)
    };
    is_file && read_head().is_ok() && String::from_utf8_lossy(&head).contains(MARK)
}
