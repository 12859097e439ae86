//! Scoring with a trained model.

mod prediction;
mod report;

use caesar_crypto::sigmoid;
use caesar_io::data::{Encoding, IdSource, Ids, RowMatching, Table};
use caesar_io::diagnostic::{Parameter, Term};
use serde::{Deserialize, Serialize};

pub use prediction::Prediction;

use super::dataset::require_one_row_per_id_of_a;
use super::reasons::Explainer;
use super::saved_model::agree_on_model;
use crate::diagnostics::{Cause, Error, MissingIds, Phase, Warning, Who};
use crate::engine::{Engine, ScoringWeights};
use crate::privacy::{AuditEvent, Repeats, ScoringOccasion};
use crate::runtime::Task;
use crate::session::Session;
use crate::settings::Sealing;
use crate::storage::Model;

/// The label party's options for [`Session::predict_with`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PredictOptions {
    /// The most [reasons](crate::Reason) to give for a row, from 1 to 100. It takes B's plain weights, from
    /// a run that showed it A's average: one of `Lattice`, or one with rows to evaluate on.
    pub reasons: Option<usize>,
}

impl Session {
    /// Scores the rows that both parties have. Only B learns the scores.
    ///
    /// A score shows B the sum of A's terms for that row, whatever the protocol. So with plain
    /// weights A sends that sum. Its [`Limits`](crate::Limits) can round it, and bound how many
    /// there are.
    ///
    /// If B has several rows for an id, A learns how many only if B's weights are sealed too.
    ///
    /// If the table has no ids, rows match by position, with a warning unless the model was trained
    /// so. Read the table with the model's [`id_columns`](Model::id_columns) as its `default_id` to
    /// match them as in training.
    pub fn predict(&self, table: &Table, model: &Model) -> Result<Prediction, Error> {
        self.predict_with(table, model, &PredictOptions::default())
    }

    /// As [`predict`](Self::predict), with `options`, of which the peer learns nothing.
    pub fn predict_with(
        &self,
        table: &Table,
        model: &Model,
        options: &PredictOptions,
    ) -> Result<Prediction, Error> {
        let explainer = Explainer::new(model, options.reasons)?;
        let earlier = model.encoding().earlier_reading(table);
        let table = earlier.as_ref().unwrap_or(table);
        require_one_row_per_id_of_a(table, model.party())?;
        for warning in model.encoding().accepts(table)? {
            self.notifier.warn(warning);
        }
        self.run(Task::Predict, model.party(), |engine| {
            predict(engine, table, model, explainer.as_ref())
        })
    }
}

fn predict(
    engine: &mut Engine,
    table: &Table,
    model: &Model,
    explainer: Option<&Explainer>,
) -> Result<Prediction, Error> {
    let sealed = agree_on_model(engine.peer(), model)?;
    engine.audit(AuditEvent::agreed(model.run(), &model.sealing().list()))?;
    // A peer that can have no more scores need not learn which ids are shared either.
    engine.check_budgets_ahead(ScoringOccasion::Prediction, 1, 1)?;
    engine.note_score_step();
    let encoding = match &sealed {
        Some(sealed) => {
            engine.start_protocol_for(sealed)?;
            // A later version of a stream's model may know more features.
            &sealed.encoding
        }
        None => {
            engine.start_matching()?;
            model.encoding()
        }
    };

    let ids = agree_on_ids(engine, table, model)?;
    let alignment = engine.align_by(table, ids)?;
    if alignment.rows.is_empty() {
        let reason = Cause::NoOverlap(alignment.overlap.clone()).diagnostic();
        engine.notifier().warn(Warning::NothingToScore(reason));
    }

    // With plain weights, B adds its own part to A's for each of an id's rows, and A sees none of them.
    let is_by_id = model.sealing() != Sealing::Both;
    let asked_rows = if is_by_id {
        alignment.first_rows()
    } else {
        engine.join(&alignment, Repeats::ScoredInSecret)?
    };
    let features = encoding.apply(table, &asked_rows)?;
    let plain = model.weights_on(encoding);
    let weights = ScoringWeights::of(model.sealing(), plain.as_deref());
    let revealed = engine.phase(Phase::Scoring, Some(asked_rows.len()), |engine| {
        if let Some(sealed) = &sealed {
            engine.restore_sealed(sealed)?;
        }
        engine.reveal(&features, weights, ScoringOccasion::Prediction)
    })?;
    let rows = &alignment.rows;
    let (features, revealed) = match revealed {
        Some(of_ids) if of_ids.len() < rows.len() => {
            let of_rows = alignment.for_each_row(&of_ids);
            (encoding.apply(table, rows)?, Some(of_rows))
        }
        of_rows => (features, of_rows),
    };
    // B chooses the rows, so it hears of their drift only once they have been charged for.
    warn_of_drift(engine, encoding, table, rows)?;
    if let Some(warning) = engine.shrunk_rows_warning() {
        engine.notifier().warn(warning);
    }
    engine.stop_workers()?;
    // A has succeeded only once B has its scores.
    engine.peer().barrier()?;

    // Only plain weights have reasons, and beside those, what was revealed is A's part.
    let reasons = explainer.zip(revealed.as_ref()).map(|(explainer, of_a)| {
        let of_row =
            |(row, &part)| explainer.with_partner(explainer.own_reasons(&features, row), part);
        by_table_row(table, rows, of_a.iter().enumerate().map(of_row))
    });
    let logits = revealed.map(|revealed| {
        let logits = weights.complete(&features, revealed);
        by_table_row(table, rows, logits.into_iter().map(Some))
    });
    let to_scores = |logits: &Vec<Option<f64>>| {
        let scores = logits.iter().map(|logit| logit.map(sigmoid::plain));
        scores.collect()
    };
    Ok(Prediction {
        shared_rows: rows.len(),
        scores: logits.as_ref().map(to_scores),
        logits,
        reasons,
        most_reasons: explainer.map_or(0, Explainer::most),
        rows: alignment.rows,
        peer: engine.peer().link().peer(),
    })
}

/// Puts what B has for the shared `rows` in the order of its `table`.
fn by_table_row<T: Clone + Default>(
    table: &Table,
    rows: &[u32],
    of_shared: impl IntoIterator<Item = T>,
) -> Vec<T> {
    let mut all = vec![T::default(); table.rows()];
    for (&row, item) in rows.iter().zip(of_shared) {
        all[row as usize] = item;
    }
    all
}

/// Each party hears which of its own columns are unlike those of training, and at most that some of
/// the peer's are.
fn warn_of_drift(
    engine: &Engine,
    encoding: &Encoding,
    table: &Table,
    rows: &[u32],
) -> Result<(), Error> {
    let warnings = encoding.drift(table, rows)?;
    let has_drifted = !warnings.is_empty();
    for warning in warnings {
        engine.notifier().warn(warning);
    }
    if engine.swap_drift(has_drifted)? {
        engine.notifier().warn(Warning::PeerHasDrifted);
    }
    Ok(())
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
    engine: &Engine,
    table: &'t Table,
    model: &Model,
) -> Result<Option<&'t Ids>, Error> {
    let own = match table.ids() {
        None => IdOffer::None,
        Some(_) if IdSource::of(table).is_default => IdOffer::Default,
        Some(_) => IdOffer::Requested,
    };
    let peer = engine.peer().swap(&own)?;
    let only = |who| Cause::OneSided {
        who,
        term: Term::Parameter(Parameter::Id),
    };
    let doubt = match (own, peer) {
        (IdOffer::Requested, IdOffer::None) => return Err(only(Who::ThisSide).into()),
        (IdOffer::None, IdOffer::Requested) => return Err(only(Who::Peer).into()),
        (IdOffer::Default, IdOffer::None) => MissingIds::PeerHasNone,
        (IdOffer::None, _) => match model.id_columns() {
            // The model was trained by position too.
            Some([]) => return Ok(None),
            Some(columns) => MissingIds::TrainedWith(columns.to_vec()),
            None => MissingIds::ModelDoesNotSay,
        },
        _ => return Ok(RowMatching::keys(table)),
    };
    engine.notifier().warn(Warning::MatchedByPosition(doubt));
    Ok(None)
}
