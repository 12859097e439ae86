//! A's side of a connection on which a row takes one look-up.

use std::thread::{self, sleep};

use super::follow::FollowedRows;
use super::messages::{Answer, MAX_ROWS_ASKED, Question, Verdict, lookup_tag};
use super::publish::{Keys, Outlet, Publisher};
use super::terms::Terms;
use super::threads::ConnectionThreads;
use super::{Service, TICK};
use crate::diagnostics::{Error, Violation, ensure};
use crate::engine::{Engine, shown_part};
use crate::privacy::{Admission, LookupLedger};
use crate::protocols::ScoreStep;

/// Answers on one thread, and keeps B's table up to date on this one, until the connection fails.
pub(super) fn run(
    engine: &mut Engine,
    service: &Service,
    terms: &Terms,
    rows: &FollowedRows,
    publisher: &mut Publisher,
) -> Result<(), Error> {
    let threads = ConnectionThreads::new(engine.peer().link());
    let keys = Keys::default();
    let answerer = Answerer {
        service,
        terms,
        rows,
        keys: &keys,
        step: engine.score_step(),
        shares_drift: engine.limits().share_drift,
    };
    engine.with_lookup_ledger(|engine, ledger| {
        thread::scope(|scope| {
            threads.spawn(scope, "look-ups", || answerer.run(&threads, ledger));
            let mut outlet = Outlet {
                engine,
                service,
                terms,
                keys: &keys,
            };
            threads.run(|| publish(&mut outlet, publisher, rows, &threads));
        });
    });
    threads.outcome()
}

fn publish(
    outlet: &mut Outlet,
    publisher: &mut Publisher,
    rows: &FollowedRows,
    threads: &ConnectionThreads,
) -> Result<(), Error> {
    let has_table = !outlet.terms.reveals_ids;
    if has_table {
        publisher.begin(outlet, rows.latest())?;
    }
    let _ready = outlet.service.open(outlet.engine.notifier());
    while !threads.has_ended() {
        sleep(TICK);
        if has_table {
            publisher.update(outlet, rows.latest())?;
        }
    }
    Ok(())
}

struct Answerer<'a> {
    service: &'a Service,
    terms: &'a Terms,
    rows: &'a FollowedRows,
    keys: &'a Keys,
    step: Option<ScoreStep>,
    shares_drift: bool,
}

impl Answerer<'_> {
    fn run(&self, threads: &ConnectionThreads, ledger: &mut LookupLedger) -> Result<(), Error> {
        let link = threads.link();
        for number in 0.. {
            let question: Question = link.receive_message(lookup_tag(number))?;
            let rows = question.rows();
            ensure(rows <= MAX_ROWS_ASKED, Violation::InvalidLookup)?;
            let verdict = match ledger.admit(rows)? {
                Admission::Granted(_) => self.answer(question)?,
                Admission::Refused(limit) => Verdict::Refused(limit),
            };
            let is_refused = matches!(verdict, Verdict::Refused(_));
            self.service.count_question(rows, !is_refused);
            let answer = Answer {
                verdict,
                has_drifted: self.shares_drift && self.rows.latest().has_drifted,
            };
            link.send_message(lookup_tag(number), &answer)?;
        }
        Ok(())
    }

    fn answer(&self, question: Question) -> Result<Verdict, Error> {
        match (question, self.terms.reveals_ids, self.service.weights()) {
            (Question::Blinded { key, points }, false, _) => match self.keys.get(key) {
                Some(key) => Ok(Verdict::Points(key.answer(&points)?)),
                None => Ok(Verdict::Unable),
            },
            (Question::Named(keys), true, Some(weights)) => self.parts(&keys, weights),
            _ => Err(Violation::InvalidLookup.into()),
        }
    }

    fn parts(&self, keys: &[String], weights: &[f64]) -> Result<Verdict, Error> {
        let rows = self.rows.latest();
        let found: Vec<Option<u32>> = keys.iter().map(|key| rows.find(key)).collect();
        let features = rows.encode_some(self.terms.encoding(), &found)?;
        let part = |(index, row): (usize, &Option<u32>)| {
            row.map(|_| shown_part(&features, weights, index, self.step))
        };
        Ok(Verdict::Parts(found.iter().enumerate().map(part).collect()))
    }
}
