//! Scoring online: B is asked for rows at any time, and A keeps its own ready.
//!
//! A [`Service`] takes B's [`request`]s, and holds what both parties report. A [`follow`]s its data and
//! keeps its latest [`rows`]. On each connection the parties settle their [`terms`], and then work in
//! one of three ways:
//!
//! | Ids | Model | How a row is scored |
//! |---|---|---|
//! | Private | Plain, or only A's weights sealed | A [`publish`]es an encrypted [`table`], and B opens one entry of it after one round trip. |
//! | Revealed | Plain | B names the id, and A answers with its part of the logit. |
//! | Revealed | [`sealed`] | B names the id, and the two engines score it together. |
//!
//! In the first two, B [`ask`]s and A [`answer`]s on [`threads`] beside the engine's, and no request
//! waits for an earlier one's answer.

mod answer;
mod ask;
mod changes;
mod follow;
mod messages;
mod options;
mod publish;
mod request;
mod rows;
mod sealed;
mod service;
mod table;
mod terms;
#[cfg(test)]
mod tests;
mod threads;

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use caesar_crypto::Party;
use caesar_io::diagnostic::{Diagnostic, Operation, Parameter, Term};

use follow::FollowedRows;
pub use options::ServeOptions;
use publish::Publisher;
pub use request::{Refusal, Scores};
pub use service::{Service, ServiceStatus};
use terms::Terms;

use crate::diagnostics::{Cause, Error, ErrorKind, Warning, ensure};
use crate::engine::Engine;
use crate::runtime::{Task, sleep_unless_cancelled};
use crate::session::Session;

/// The pause before the peer is met again. It doubles while connections keep failing at once.
const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);
/// The longest that a thread with nothing to do goes without looking whether it should end.
const TICK: Duration = Duration::from_millis(50);

impl Session {
    /// Runs this party's side of an online `service`, until the session is
    /// [cancelled](Self::cancel).
    ///
    /// Whenever the peer is lost, it is met again. An error ends the call only if it is this party's
    /// own, or if the parties disagree before they have ever served together. No error or warning
    /// quotes an id or a value.
    pub fn serve(&self, service: &Service) -> Result<(), Error> {
        // A look-up shows whether A has one id, which is what that limit is there to prevent.
        ensure(
            self.limits.min_shared_rows.is_none(),
            Cause::incompatible(Parameter::MinSharedRows, Operation::Serve),
        )?;
        match service.party() {
            Party::A => self.serve_as_a(service),
            Party::B => self.keep_meeting(service, |engine, terms| {
                if terms.is_scored_by_engines() {
                    sealed::ask(engine, service, terms)
                } else {
                    ask::run(engine, service, &terms)
                }
            }),
        }
    }

    fn serve_as_a(&self, service: &Service) -> Result<(), Error> {
        let (rows, watcher) = FollowedRows::open(service, &self.notifier)?;
        let mut publisher = Publisher::new(service.options().renew_every);
        let has_ended = AtomicBool::new(false);
        thread::scope(|scope| {
            thread::Builder::new()
                .name("data watcher".into())
                .spawn_scoped(scope, || watcher.run(&rows, &has_ended))
                .map_err(Cause::spawn)?;
            let _end_watcher = threads::OnDrop(|| has_ended.store(true, Ordering::Relaxed));
            self.keep_meeting(service, |engine, terms| {
                if terms.is_scored_by_engines() {
                    sealed::answer(engine, service, terms, &rows)
                } else {
                    answer::run(engine, service, &terms, &rows, &mut publisher)
                }
            })
        })
    }

    /// Runs `serve` on one connection after another. It returns only when its connection has failed.
    fn keep_meeting(
        &self,
        service: &Service,
        mut serve: impl FnMut(&mut Engine, Terms) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mut options = self.connect_options();
        let mut pause = FIRST_PAUSE;
        loop {
            let served_before = service.status().connections;
            let outcome = self.run_once(Task::Serve, service.party(), options, |engine| {
                let terms = Terms::settle(engine, service)?;
                serve(engine, terms)
            });
            if options.cancel.is_cancelled() {
                return Ok(());
            }
            let served = service.status().connections;
            if let Err(error) = outcome {
                if !may_pass(&error, served > 0) {
                    return Err(error);
                }
                self.notifier
                    .warn(Warning::Retrying(reason_to_retry(&error)));
            }
            if served > served_before {
                pause = FIRST_PAUSE;
                // A peer that has come once is awaited for ever.
                options.wait = None;
            }
            if sleep_unless_cancelled(pause, options.cancel).is_err() {
                return Ok(());
            }
            pause = (2 * pause).min(LONGEST_PAUSE);
        }
    }
}

/// Whether a service should outlast an error. Once it `has_served`, its own options are known to be
/// right, and a peer that comes back with wrong ones must not take it down too.
fn may_pass(error: &Error, has_served: bool) -> bool {
    match error.kind() {
        ErrorKind::PeerStopped => true,
        ErrorKind::Internal | ErrorKind::Options | ErrorKind::Storage => false,
        _ => has_served || error.is_transient(),
    }
}

/// The remedy for a lost link is to run again, which a service does by itself.
fn reason_to_retry(error: &Error) -> Diagnostic {
    let diagnostic = error.diagnostic();
    if error.is_transient() {
        Diagnostic::new(diagnostic.problem(Term::to_string))
    } else {
        diagnostic
    }
}
