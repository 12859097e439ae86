//! Training that goes on for as long as rows arrive.
//!
//! [`intake`] reads, [`matcher`] pairs rows with the peer's, [`training`] steps on the same workers as a batch run, and
//! [`record`] writes checkpoints and models. [`run`] is the loop that ties them together.

mod course;
mod intake;
mod matcher;
mod options;
mod origin;
mod record;
mod run;
mod saved;
mod start;
mod status;
#[cfg(test)]
mod tests;
mod training;
mod window;

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use caesar_crypto::{Invalid, SecretParts};
use caesar_io::feed::Source;
use caesar_io::net::Cancel;

use self::intake::Intake;
use self::matcher::{Limits, Matcher};
use self::options::Agreement;
pub use self::options::{Cadence, StreamOptions};
use self::run::{Ledger, Run};
use self::saved::{Charter, Saved};
use self::start::Start;
pub use self::status::{Counts, Status};
use self::training::Training;
pub use self::window::Quality;
use self::window::Window;
use crate::diagnostics::error::{Cause, Error};
use crate::jobs::train::launch;
use crate::runtime::cluster::Terms;
use crate::session::{Meeting, Task, persevere};
use crate::storage::model::{name_run, newest_version, published_peer_key};
use crate::{ErrorKind, Event, Phase, Role, Session, Summary};

/// How soon a wait for the peer notices that the session was cancelled.
const PATROL: Duration = Duration::from_millis(100);

impl Session {
    /// Trains with the peer on rows as they arrive, and keeps a current model and `summary.json` in `out`. B's labels
    /// are in its `rows`, unless they come from a source of their own. A stream that was run in `out` before goes on.
    ///
    /// It ends, with a last model, when no more rows can match, or when either party's session is cancelled.
    /// Cancelled while it waits for the peer, it ends at once, with the summary that `out` has.
    pub fn stream(
        &self,
        rows: Source,
        labels: Option<Source>,
        out: &Path,
        options: &StreamOptions,
    ) -> Result<Summary, Error> {
        let mut start = Start::open(self, rows, labels, out, options)?;

        // Finishing takes the link, so cancelling cuts that only while there is nothing to finish.
        let cut = Cancel::default();
        let is_streaming = AtomicBool::new(false);
        let terms = Terms {
            cancel: &cut,
            ..self.terms()
        };
        let finish = &self.cancel;
        let mut has_streamed = false;
        let mut failed_to_finish = false;
        let outcome = std::thread::scope(|scope| {
            let (_running, ended) = mpsc::channel::<()>();
            let cut = &cut;
            let is_streaming = &is_streaming;
            let patrol = move || {
                while ended.recv_timeout(PATROL) == Err(RecvTimeoutError::Timeout) {
                    if finish.is_cancelled() && !is_streaming.load(Ordering::SeqCst) {
                        cut.cancel();
                    }
                }
            };
            std::thread::Builder::new()
                .spawn_scoped(scope, patrol)
                .map_err(|cause| Cause::Spawn(cause.to_string()))?;
            persevere(self.retry, &terms, || {
                let outcome =
                    self.attempt(Task::Stream, Some(options.party()), &terms, |meeting| {
                        meet(meeting, &mut start, options, |run| {
                            is_streaming.store(true, Ordering::SeqCst);
                            meeting.phase(Phase::Streaming, None, || run.stream(finish))
                        })
                    });
                let was_streaming = is_streaming.swap(false, Ordering::SeqCst);
                has_streamed |= was_streaming;
                failed_to_finish = was_streaming && finish.is_cancelled();
                outcome
            })?
        });
        match outcome {
            Err(error) if error.kind() == ErrorKind::Interrupted && !failed_to_finish => {
                self.tell_of_stop_without_peer(&mut start.intake);
                let stored = (start.resumes || has_streamed)
                    .then(|| start.folder.load_summary())
                    .flatten();
                Ok(
                    stored
                        .unwrap_or_else(|| Summary::new(String::new(), Role::of(options.party()))),
                )
            }
            outcome => outcome,
        }
    }

    fn tell_of_stop_without_peer(&self, intake: &mut Intake) {
        (self.observer)(Event::Note("stopped while waiting for the peer".to_owned()));
        let unsaved = intake.unsaved_from_pipes();
        if unsaved > 0 {
            let warning = format!(
                "the last {unsaved} rows that came through a pipe are in no checkpoint; send them again"
            );
            (self.observer)(Event::Warning(warning));
        }
    }
}

/// Takes the stream up where both parties have it, or starts one, and hands it to `job`.
fn meet<T>(
    meeting: &Meeting,
    Start {
        folder,
        intake,
        inputs,
        origin,
        ..
    }: &mut Start,
    options: &StreamOptions,
    job: impl FnOnce(&mut Run) -> Result<T, Error>,
) -> Result<T, Error> {
    let agreement = Agreement::reach(meeting, options)?;
    let settings = agreement.settings;
    let shown: Vec<String> = agreement
        .describe()
        .into_iter()
        .map(|(name, value)| format!("{name} {value}"))
        .collect();
    meeting.tell(Event::Note(format!("settings: {}", shown.join(", "))));

    let limits = Limits {
        capacity: options.max_pending,
        window: options.match_window,
        delay: options.label_delay,
    };
    let (is_new, saved) = match folder.resume::<Saved>(meeting)? {
        Some(saved) => (false, saved),
        None => {
            let own_key = SecretParts::generate(settings.key, &mut rand::rng());
            let saved = Saved {
                charter: Charter {
                    run: name_run(meeting)?,
                    own_key,
                    peer_key: None,
                    settings,
                    inputs: inputs.clone(),
                },
                number: 0,
                version: 0,
                clock: Duration::ZERO,
                bookmarks: origin.clone(),
                backlog: Matcher::new(meeting.party, limits).backlog(),
                window: Vec::new(),
                learnt: None,
            };
            (true, saved)
        }
    };
    if let Some(what) = saved.charter.first_change(&settings) {
        return Err(Cause::Changed {
            what,
            folder: folder.path.clone(),
        }
        .into());
    }
    if !is_new {
        let trained = saved
            .learnt
            .as_ref()
            .map_or(0, |learnt| learnt.course.trained);
        meeting.tell(Event::Note(format!(
            "resuming with {trained} rows trained on"
        )));
    }
    intake.seek(saved.bookmarks)?;
    // Models were perhaps published after the checkpoint. No other pair of halves may get their numbers.
    let own_version = saved
        .version
        .max(newest_version(&folder.path, &saved.charter.run)?);
    let version = own_version.max(meeting.swap(&own_version)?);
    meeting.require(version < u64::MAX / 2)?;

    let (peer_key, crew) = launch(meeting, &saved.charter.own_key, &settings)?;
    // Under another key the stored weights would be noise. Checkpoints of version 1 lack the key, but models have it.
    let known_key = saved
        .charter
        .peer_key
        .clone()
        .or_else(|| published_peer_key(&folder.path, &saved.charter.run));
    if known_key.is_some_and(|known| known != peer_key) {
        return Err(Invalid::Key(caesar_crypto::KeyDefect::OtherKind).into());
    }
    let mut run = Run {
        meeting,
        crew: &crew,
        folder,
        options,
        agreement,
        charter: Charter {
            inputs: inputs.clone(),
            peer_key: Some(peer_key.clone()),
            ..saved.charter
        },
        peer_key,
        intake,
        matcher: Matcher::restore(meeting.party, limits, saved.backlog),
        training: saved
            .learnt
            .map(|learnt| Training::resume(meeting, &crew, settings, learnt))
            .transpose()?,
        window: Window::new(options.metrics_window, saved.window),
        clock: (saved.clock, Instant::now()),
        ledger: Ledger {
            next_checkpoint: saved.number + u64::from(!is_new),
            version,
            ..Ledger::default()
        },
    };
    if is_new {
        run.checkpoint()?;
    }
    let outcome = job(&mut run)?;
    drop(run);
    crew.finish().map(|()| outcome)
}
