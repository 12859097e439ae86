//! B's side of a connection on which a row takes one look-up.
//!
//! One thread sends a question for whatever requests are waiting, and another takes the answers, which
//! come in the same order. So any number of questions are on their way at once, and a request takes
//! one round trip however busy the service is.

use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::thread;

use caesar_crypto::psi::Blinded;

use super::messages::{Answer, Question, Verdict, lookup_tag};
use super::request::{Batch, Refusal, Request};
use super::table::LookupTable;
use super::terms::Terms;
use super::threads::{ConnectionThreads, lock};
use super::{Service, TICK};
use crate::diagnostics::{Error, Notifier, Violation, Warning, ensure};
use crate::engine::Engine;
use crate::privacy::{Admission, Admitted, LookupLedger};

/// Requests whose question has been sent.
struct Pending {
    batch: Batch,
    /// The table whose key the question named, unless it named the ids.
    table: Option<Arc<LookupTable>>,
}

struct Asker<'a> {
    service: &'a Service,
    threads: ConnectionThreads,
    /// A's latest table, unless ids are revealed.
    table: Mutex<Option<Arc<LookupTable>>>,
    notifier: Notifier,
    version: Option<u64>,
}

/// Serves on two threads, and keeps the table up to date on this one, until the connection fails.
pub(super) fn run(engine: &mut Engine, service: &Service, terms: &Terms) -> Result<(), Error> {
    let asker = Asker {
        service,
        threads: ConnectionThreads::new(engine.peer().link()),
        table: Mutex::new(None),
        notifier: engine.notifier().clone(),
        version: terms.version(),
    };
    if !terms.reveals_ids {
        asker.receive_table(engine, terms)?;
    }
    let (readiness, requests) = service.open(engine.notifier());
    let (sent, pending) = mpsc::channel();
    let threads = &asker.threads;
    engine.with_lookup_ledger(|engine, ledger| {
        thread::scope(|scope| {
            threads.spawn(scope, "questions", || asker.ask(requests, sent, ledger));
            threads.spawn(scope, "answers", || asker.take_answers(pending));
            threads.run(|| {
                let _ready_until_this_fails = readiness;
                loop {
                    // With ids revealed A sends no table, and this only waits for the link to fail.
                    asker.receive_table(engine, terms)?;
                    ensure(!terms.reveals_ids, Violation::WrongEntries)?;
                }
            });
        });
    });
    threads.outcome()
}

impl Asker<'_> {
    fn table(&self) -> Option<Arc<LookupTable>> {
        lock(&self.table).clone()
    }

    fn receive_table(&self, engine: &mut Engine, terms: &Terms) -> Result<(), Error> {
        let latest = self.table();
        let has_shares = terms.sealed.is_some();
        if let Some(table) = LookupTable::receive(engine, latest.as_deref(), has_shares)? {
            *lock(&self.table) = Some(table);
        }
        let entries = self.table().map_or(0, |table| table.len());
        self.service.update_status(|status| {
            status.table_rows = entries as u64;
            status.table_updates += 1;
        });
        Ok(())
    }

    fn ask(
        &self,
        requests: Receiver<Request>,
        sent: Sender<Pending>,
        ledger: &mut LookupLedger,
    ) -> Result<(), Error> {
        let mut number = 0;
        while let Some(batch) = Batch::take(&requests, TICK) {
            let Some((batch, _)) = admit(batch, ledger, self.service)? else {
                continue;
            };
            let table = self.table();
            let question = match &table {
                Some(table) => Question::Blinded {
                    key: table.key,
                    points: questions_of(&batch),
                },
                None => Question::Named(batch.keys()),
            };
            let link = self.threads.link();
            link.send_message(lookup_tag(number), &question)?;
            number += 1;
            if sent.send(Pending { batch, table }).is_err() {
                break;
            }
        }
        Ok(())
    }

    fn take_answers(&self, pending: Receiver<Pending>) -> Result<(), Error> {
        let mut drift = PeerDrift::default();
        for (number, Pending { mut batch, table }) in (0..).zip(pending) {
            let answer: Answer = self.threads.link().receive_message(lookup_tag(number))?;
            drift.hear(&answer, &self.notifier);
            let rows = batch.rows().count();
            let parts = match (answer.verdict, table) {
                (Verdict::Points(points), Some(table)) if points.len() == rows => {
                    open_entries(&mut batch, &points, &table)?
                }
                (Verdict::Parts(parts), None) if parts.len() == rows => parts,
                (Verdict::Refused(limit), _) => {
                    self.service.count_question(rows, false);
                    batch.refuse(&Refusal::Limit(limit.parameter()));
                    continue;
                }
                (Verdict::Unable, _) => {
                    batch.refuse(&Refusal::Unavailable);
                    continue;
                }
                _ => return Err(Violation::InvalidAnswer.into()),
            };
            let are_numbers = parts.iter().flatten().all(|part| !part.is_nan());
            ensure(are_numbers, Violation::InvalidScore)?;
            self.service.count_question(rows, true);
            batch.complete(parts, self.version, self.service.explainer());
        }
        Ok(())
    }
}

/// Charges B's own ledger for a `batch`, and returns it if there is anything to ask. Otherwise its
/// requests have been answered.
pub(super) fn admit(
    batch: Batch,
    ledger: &mut LookupLedger,
    service: &Service,
) -> Result<Option<(Batch, Admitted)>, Error> {
    let rows = batch.rows().count();
    if rows == 0 {
        batch.complete(
            Vec::new(),
            service.status().model_version,
            service.explainer(),
        );
        return Ok(None);
    }
    match ledger.admit(rows)? {
        Admission::Granted(admitted) => Ok(Some((batch, admitted))),
        Admission::Refused(limit) => {
            service.update_status(|status| status.refused_rows += rows as u64);
            batch.refuse(&Refusal::Limit(limit.parameter()));
            Ok(None)
        }
    }
}

const BLINDED: &str = "a request is blinded unless ids are revealed";

fn questions_of(batch: &Batch) -> Vec<Blinded> {
    let blinded = batch.rows().map(|row| row.blinded.as_ref().expect(BLINDED));
    blinded.map(|&(_, question)| question).collect()
}

/// A's part of each row's logit, given A's answer to each row's question.
fn open_entries(
    batch: &mut Batch,
    points: &[Blinded],
    table: &LookupTable,
) -> Result<Vec<Option<f64>>, Error> {
    let mut parts = Vec::with_capacity(points.len());
    for (row, point) in batch.rows_mut().zip(points) {
        let (blind, _) = row.blinded.take().expect(BLINDED);
        parts.push(table.part(&blind.unblind(&row.key, point)?));
    }
    Ok(parts)
}

/// Whether A last said that its rows have drifted.
#[derive(Default)]
pub(super) struct PeerDrift(bool);

impl PeerDrift {
    /// Warns whenever A starts to say so.
    pub(super) fn hear(&mut self, answer: &Answer, notifier: &Notifier) {
        if answer.has_drifted && !self.0 {
            notifier.warn(Warning::PeerHasDrifted);
        }
        self.0 = answer.has_drifted;
    }
}
