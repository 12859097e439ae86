//! Scoring with a trained model, and releasing a sealed one.

use std::sync::Arc;

use caesar_crypto::{Invalid, sigmoid};
use caesar_io::data::{IdSource, Ids, Table};
use serde::{Deserialize, Serialize};

use crate::diagnostics::error::{Cause, Error};
use crate::engine::learner::Learner;
use crate::jobs::align::{align_by, no_overlap};
use crate::optimiser::logit;
use crate::protocols::Design;
use crate::runtime::cluster::Crew;
use crate::session::{Meeting, Task};
use crate::storage::model::Sealed;
use crate::{Event, Model, Phase, Session};

/// A version can be deleted between listing it and loading it, but hardly this many times running.
const VERSION_ATTEMPTS: usize = 5;

/// What scoring gives one party.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Prediction {
    /// How many rows both parties have.
    pub shared_rows: usize,
    /// For B, the probability of each of the table's rows, in order; `None` for a row that A lacks. A gets no scores.
    pub scores: Option<Vec<Option<f64>>>,
}

impl Session {
    /// Scores the rows that both parties have. Only B learns the scores.
    ///
    /// A score shows B the sum of A's terms for that row, whatever the protocol. So with plain weights A sends that
    /// sum.
    ///
    /// If the table has no ids, rows match by position, with a warning unless the model was trained so. Read the table
    /// with the model's [`id_columns`](Model::id_columns) as its `default_id` to match them as in training.
    pub fn predict(&self, table: &Table, model: &Model) -> Result<Prediction, Error> {
        model
            .encoding()
            .accepts(table)?
            .into_iter()
            .for_each(|warning| (self.observer)(Event::Warning(warning)));
        self.run(Task::Predict, Some(model.party()), |meeting| {
            let sealed = agree_on_model(meeting, model)?;
            let crew = launch(meeting, sealed.as_deref())?;
            let alignment = align_by(meeting, &crew, table, agree_on_ids(meeting, table, model)?)?;
            if alignment.rows.is_empty() {
                meeting.tell(Event::Warning(format!(
                    "no row is scored, as {}",
                    no_overlap(table, &alignment)
                )));
            }
            let rows = alignment.rows;
            let features = sealed
                .as_ref()
                .map_or(model.encoding(), |sealed| &sealed.encoding)
                .apply(table, &rows)?;
            let logits = meeting.phase(Phase::Scoring, Some(rows.len()), || match &sealed {
                Some(sealed) => {
                    let mut learner = revive(meeting, &crew, sealed)?;
                    let logits = learner.score(
                        &features,
                        &(0..rows.len() as u32).collect::<Vec<_>>(),
                        |done| meeting.advance(done),
                    )?;
                    learner
                        .shrinkage()
                        .into_iter()
                        .for_each(|warning| meeting.tell(Event::Warning(warning)));
                    Ok(logits)
                }
                None => {
                    let weights = model
                        .weights_on(model.encoding())
                        .expect("the model is not sealed");
                    let own: Vec<f64> = (0..rows.len())
                        .map(|row| logit(&features, &weights, row))
                        .collect();
                    let theirs = meeting.reveal_to_b(&own)?;
                    meeting.require(theirs.iter().flatten().all(|part| !part.is_nan()))?;
                    meeting.advance(rows.len());
                    Ok(theirs.map(|theirs| {
                        own.iter()
                            .zip(theirs)
                            .map(|(own, theirs)| own + theirs)
                            .collect()
                    }))
                }
            })?;
            crew.finish()?;
            // A has succeeded only once B has its scores.
            meeting.swap(&())?;
            let scores = logits.map(|logits| {
                let mut scores = vec![None; table.rows()];
                rows.iter()
                    .zip(logits)
                    .for_each(|(&row, logit)| scores[row as usize] = Some(sigmoid::plain(logit)));
                scores
            });
            Ok(Prediction {
                shared_rows: rows.len(),
                scores,
            })
        })
    }

    /// Turns the newest version of a sealed model that both parties have into plain weights. Each learns only its own.
    pub fn release(&self, model: &Model) -> Result<Model, Error> {
        if !model.is_sealed() {
            return Err(Cause::NotSealed.into());
        }
        self.run(Task::Release, Some(model.party()), |meeting| {
            let sealed = agree_on_model(meeting, model)?.ok_or(Cause::NotSealed)?;
            let crew = launch(meeting, Some(&sealed))?;
            let weights = meeting.phase(Phase::Releasing, None, || {
                revive(meeting, &crew, &sealed)?.release()
            })?;
            crew.finish()?;
            // Named after what was released, so that it pairs with the peer's half of that and of nothing else.
            let run = blake3::Hasher::new()
                .update(model.run().as_bytes())
                .update(&sealed.version.to_le_bytes())
                .finalize();
            let plain = Model::plain(
                &run.to_hex()[..32],
                meeting.party,
                sealed.encoding.clone(),
                &weights,
            );
            Ok(plain.matched_by(model.file.id_columns.clone()))
        })
    }
}

/// Why a party's table has ids, if it has any.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum IdOffer {
    None,
    /// The user named no id column, and the file has the model's.
    Default,
    Requested,
}

/// The ids to match rows by, or `None` to match them by position.
fn agree_on_ids<'t>(
    meeting: &Meeting,
    table: &'t Table,
    model: &Model,
) -> Result<Option<&'t Ids>, Error> {
    let own = match table.ids() {
        None => IdOffer::None,
        Some(_) if IdSource::of(table).is_default => IdOffer::Default,
        Some(_) => IdOffer::Requested,
    };
    let doubt = match (own, meeting.swap(&own)?, model.id_columns()) {
        (IdOffer::Requested, IdOffer::None, _) => {
            return Err(Cause::OneSided {
                side: "this side",
                flag: "--id",
            }
            .into());
        }
        (IdOffer::None, IdOffer::Requested, _) => {
            return Err(Cause::OneSided {
                side: "the peer",
                flag: "--id",
            }
            .into());
        }
        (IdOffer::None, _, Some([])) => return Ok(None),
        (IdOffer::None, _, None) => {
            "the model does not say whether it was trained with --id".to_owned()
        }
        (IdOffer::None, _, Some(columns)) => {
            format!("the model was trained with --id {}", columns.join(","))
        }
        (IdOffer::Default, IdOffer::None, _) => "the peer's rows have no ids".to_owned(),
        _ => return Ok(table.ids()),
    };
    meeting.tell(Event::Warning(format!(
        "rows are matched by position, although {doubt}; unless both files list the same people in the same order, \
         every score is wrong, so pass --id on both sides"
    )));
    Ok(None)
}

/// Checks that the two halves belong together. If they are sealed, returns the newest version that both have.
fn agree_on_model(meeting: &Meeting, model: &Model) -> Result<Option<Arc<Sealed>>, Error> {
    let (theirs, sealed) = meeting.swap(&(model.run().to_owned(), model.is_sealed()))?;
    meeting.require(caesar_io::model::is_run_name(&theirs))?;
    if theirs != model.run() || sealed != model.is_sealed() {
        return Err(Cause::OtherRun {
            ours: model.run().to_owned(),
            theirs,
        }
        .into());
    }
    if !sealed {
        return Ok(None);
    }
    for _ in 0..VERSION_ATTEMPTS {
        let own = model.versions()?;
        let theirs = meeting.swap(&own)?;
        let common = own
            .into_iter()
            .filter(|version| theirs.contains(version))
            .max()
            .and_then(|version| model.version(version));
        if meeting.swap(&common.is_some())? && common.is_some() {
            return Ok(common);
        }
    }
    Err(Cause::NoCommonVersion.into())
}

fn launch(meeting: &Meeting, sealed: Option<&Sealed>) -> Result<Crew, Error> {
    let Some(sealed) = sealed else {
        return meeting.launch(None);
    };
    let secrets = meeting.exchange_keys(sealed.own_key.clone())?;
    if secrets.peer_key != sealed.peer_key {
        return Err(Invalid::Key(caesar_crypto::KeyDefect::OtherKind).into());
    }
    meeting.launch(Some((secrets, Design::default())))
}

fn revive<'a>(meeting: &'a Meeting, crew: &'a Crew, sealed: &Sealed) -> Result<Learner<'a>, Error> {
    let mut learner = Learner::new(
        meeting,
        crew,
        sealed.peer_key.kind(),
        Design::default(),
        sealed.scaling.clone(),
        1,
    )?;
    learner.restore(&sealed.image);
    Ok(learner)
}
