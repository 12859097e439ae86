//! Both sides of a connection on which B names the ids, and the engines score them with sealed weights.
//!
//! The engines work in step, so B gives one order at a time, and requests that come meanwhile share the
//! next. A new version of the model is taken up between two orders, so no request is dropped for it,
//! and none is scored with two.

use std::time::{Duration, Instant};

use caesar_operators::Lane;

use super::ask::{PeerDrift, admit};
use super::follow::FollowedRows;
use super::messages::{Answer, MAX_ROWS_ASKED, Order, Verdict};
use super::request::{Batch, PreparedRow, Refusal};
use super::terms::Terms;
use super::{Service, TICK};
use crate::diagnostics::{Error, Violation, Warning, ensure};
use crate::engine::{Contribution, Engine};
use crate::jobs::saved_model::newest_common_version;
use crate::optimiser::{Features, from_rows};
use crate::privacy::{Admission, Admitted, LookupLedger};

/// How often B looks for a newer version in its folder.
const VERSION_INTERVAL: Duration = Duration::from_secs(1);

/// B's side. It returns only when the connection fails.
pub(super) fn ask(engine: &mut Engine, service: &Service, mut terms: Terms) -> Result<(), Error> {
    let (_ready, requests) = service.open(engine.notifier());
    let mut drift = PeerDrift::default();
    let mut last_look = Instant::now();
    engine.with_lookup_ledger(|engine, ledger| {
        while let Some(mut batch) = Batch::take(&requests, TICK) {
            engine.peer().require_alive()?;
            if !terms.is_pinned && last_look.elapsed() >= VERSION_INTERVAL {
                if terms.model.has_later_version()? {
                    engine.peer().decided_by_b(|| Order::Update)?;
                    update(engine, service, &mut terms)?;
                }
                last_look = Instant::now();
            }
            let features = encode(&mut batch, service, &terms);
            if let Some((batch, admitted)) = admit(batch, ledger, service)? {
                let asked = Asked {
                    batch,
                    admitted,
                    features,
                };
                asked.score(engine, service, &terms, &mut drift)?;
            }
        }
        Ok(())
    })
}

/// A's side. It returns only when the connection fails.
pub(super) fn answer(
    engine: &mut Engine,
    service: &Service,
    mut terms: Terms,
    rows: &FollowedRows,
) -> Result<(), Error> {
    let _ready = service.open(engine.notifier());
    engine.with_lookup_ledger(|engine, ledger| {
        loop {
            match engine.peer().hear_from_b()? {
                Order::Score(keys) => score_for_b(engine, service, &terms, rows, ledger, &keys)?,
                Order::Update if terms.is_pinned => return Err(Violation::InvalidLookup.into()),
                Order::Update => update(engine, service, &mut terms)?,
            }
        }
    })
}

fn update(engine: &mut Engine, service: &Service, terms: &mut Terms) -> Result<(), Error> {
    let is_newer = |version| Some(version) > terms.version();
    match newest_common_version(engine.peer(), &terms.model, is_newer)? {
        Some(sealed) => terms.take_up(sealed, engine, service),
        None => Ok(()),
    }
}

type Entries = Vec<(u32, f32)>;

/// The features that B gives its engine for each row: none if its own weights are plain.
///
/// A later version may have a feature for what an earlier one ignored, so they are made only now. A
/// request that no longer fits is refused, and leaves the `batch`.
fn encode(batch: &mut Batch, service: &Service, terms: &Terms) -> Vec<Entries> {
    if service.weights().is_some() {
        return vec![Entries::new(); batch.rows().count()];
    }
    let mut features = Vec::new();
    for request in std::mem::take(&mut batch.requests) {
        let encode_row = |(index, prepared): (usize, &PreparedRow)| {
            let entries = prepared.row.encode(terms.encoding());
            entries.map_err(|error| Refusal::of_row(index, error))
        };
        let rows = request.rows.iter().enumerate();
        match rows.map(encode_row).collect::<Result<Vec<_>, _>>() {
            Ok(rows) => {
                features.extend(rows);
                batch.requests.push(request);
            }
            Err(refusal) => request.reply.send(Err(refusal)),
        }
    }
    features
}

/// Requests that B's own limits allow, with the `features` of each row.
struct Asked {
    batch: Batch,
    admitted: Admitted,
    features: Vec<Entries>,
}

impl Asked {
    fn score(
        self,
        engine: &mut Engine,
        service: &Service,
        terms: &Terms,
        drift: &mut PeerDrift,
    ) -> Result<(), Error> {
        let rows = self.features.len();
        engine
            .peer()
            .decided_by_b(|| Order::Score(self.batch.keys()))?;
        let answer: Option<Answer> = engine.peer().swap_on(Lane::Scores, &None)?;
        let answer = answer.ok_or(Violation::InvalidAnswer)?;
        drift.hear(&answer, engine.notifier());
        let is_found = match answer.verdict {
            Verdict::Found(is_found) if is_found.len() == rows => is_found,
            Verdict::Refused(limit) => {
                service.count_question(rows, false);
                self.batch.refuse(&Refusal::Limit(limit.parameter()));
                return Ok(());
            }
            Verdict::Unable => {
                self.batch.refuse(&Refusal::Unavailable);
                return Ok(());
            }
            _ => return Err(Violation::InvalidAnswer.into()),
        };

        let paired = self.features.into_iter().zip(&is_found);
        let of_found = paired.filter_map(|(entries, &is_found)| is_found.then_some(entries));
        let features: Features = from_rows(terms.encoding().width(), of_found);
        let contribution = match service.weights() {
            Some(_) => Contribution::Nothing,
            None => Contribution::OwnPart,
        };
        let revealed = engine.score_admitted(self.admitted, &features, contribution)?;
        let mut revealed = revealed.into_iter().flatten();
        let of_row = |is_found| if is_found { revealed.next() } else { None };
        let rest = is_found.into_iter().map(of_row).collect();
        service.count_question(rows, true);
        self.batch
            .complete(rest, terms.version(), service.explainer());
        Ok(())
    }
}

fn score_for_b(
    engine: &mut Engine,
    service: &Service,
    terms: &Terms,
    rows: &FollowedRows,
    ledger: &mut LookupLedger,
    keys: &[String],
) -> Result<(), Error> {
    ensure(keys.len() <= MAX_ROWS_ASKED, Violation::InvalidLookup)?;
    let rows = rows.latest();
    let say = |engine: &Engine, verdict| {
        let has_drifted = engine.limits().share_drift && rows.has_drifted;
        let answer = Answer {
            verdict,
            has_drifted,
        };
        engine.peer().swap_on(Lane::Scores, &Some(answer))
    };
    let admitted = match ledger.admit(keys.len())? {
        Admission::Granted(admitted) => admitted,
        Admission::Refused(limit) => {
            service.count_question(keys.len(), false);
            return say(engine, Verdict::Refused(limit)).map(drop);
        }
    };
    let found: Vec<Option<u32>> = keys.iter().map(|key| rows.find(key)).collect();
    let found_rows: Vec<u32> = found.iter().flatten().copied().collect();
    let features = match rows.encode(terms.encoding(), &found_rows) {
        Ok(features) => features,
        Err(error) => {
            engine
                .notifier()
                .warn(Warning::UnusableRow(error.diagnostic()));
            return say(engine, Verdict::Unable).map(drop);
        }
    };
    let is_found = found.iter().map(Option::is_some).collect();
    say(engine, Verdict::Found(is_found))?;
    engine.score_admitted(admitted, &features, Contribution::OwnPart)?;
    service.count_question(keys.len(), true);
    Ok(())
}
