//! Training that goes on for as long as rows arrive.
//!
//! Rows pass from the [`sources`] into the [`matcher`], which pairs them with the peer's. The
//! [`trainer`] takes matched rows a batch at a time, by the [`schedule`], and steps on the same
//! engine as a batch run does. The parties keep in step by swapping a [`tick`] in every round of
//! the loop in [`run`], and [`outputs`] writes checkpoints, models and the summary, within
//! both parties' [`limits`].
//!
//! A stream outlives its connections. What it keeps between them is in [`local`], and [`begin`]
//! takes it up on each new one.

mod agreement;
mod batches;
mod begin;
mod cancellation;
mod checkpoint;
mod clock;
mod limits;
mod local;
mod matcher;
mod options;
mod origin;
mod outputs;
mod reader;
mod run;
mod schedule;
mod sources;
#[cfg(test)]
mod tests;
mod tick;
mod trainer;
mod window;

use std::path::Path;

use caesar_io::feed::Source;

use cancellation::Cancellation;
use local::LocalState;
pub use options::{Cadence, StreamOptions};
use run::{Outcome, StreamRun};

use crate::diagnostics::{Error, ErrorKind, Phase, Warning};
use crate::report::{Role, Summary};
use crate::runtime::{ConnectOptions, Task, with_retries};
use crate::session::Session;

/// How far the connections so far have come.
#[derive(Clone, Copy, PartialEq)]
enum History {
    NeverStreamed,
    Streamed,
    /// The latest one was streaming when it was told to stop.
    AskedToFinish,
}

impl Session {
    /// Trains with the peer on rows as they arrive, and keeps a current model and `summary.json` in
    /// `out`. B's labels are in its `rows`, unless they come from a source of their own. A stream
    /// that was run in `out` before goes on.
    ///
    /// It ends, with a last model, when no more rows can match, or when either party's session is
    /// cancelled. Cancelled while it waits for the peer, it ends at once, with the summary that
    /// `out` has.
    pub fn stream(
        &self,
        rows: Source,
        labels: Option<Source>,
        out: &Path,
        options: &StreamOptions,
    ) -> Result<Summary, Error> {
        let mut local = LocalState::open(self, rows, labels, out, options)?;
        let cancellation = Cancellation::new(self.connect_options().cancel);
        let connect = ConnectOptions {
            cancel: cancellation.of_links(),
            ..self.connect_options()
        };

        let mut history = History::NeverStreamed;
        let outcome = cancellation.watch(|| {
            with_retries(connect, || {
                let outcome = self.run_once(Task::Stream, options.party(), connect, |engine| {
                    let run = StreamRun::begin(engine, &mut local, options)?;
                    cancellation.begin_streaming();
                    self.notifier
                        .phase(Phase::Streaming, None, || run.run(cancellation.request()))
                });
                let was_streaming = cancellation.end_streaming();
                history = match history {
                    _ if was_streaming && cancellation.request().is_cancelled() => {
                        History::AskedToFinish
                    }
                    History::NeverStreamed if !was_streaming => History::NeverStreamed,
                    _ => History::Streamed,
                };
                outcome
            })
        });

        match outcome {
            Ok(Outcome::Finished(summary)) => Ok(*summary),
            Ok(Outcome::BadInput(error)) => Err(error),
            Err(error)
                if error.kind() == ErrorKind::Interrupted && history != History::AskedToFinish =>
            {
                Ok(self.stop_without_peer(&local, history, options))
            }
            Err(error) => Err(error),
        }
    }

    /// Ends a stream that was cancelled while it had no connection, and so nothing to finish.
    fn stop_without_peer(
        &self,
        local: &LocalState,
        history: History,
        options: &StreamOptions,
    ) -> Summary {
        self.notifier.note("stopped while waiting for the peer");
        let unsaved = local.sources.unsaved_pipe_rows();
        if unsaved > 0 {
            self.notifier.warn(Warning::UnsavedPipeRows(unsaved));
        }
        // Otherwise a summary in the folder is that of a stream which was to be overwritten.
        let is_own_summary = local.had_checkpoint || history != History::NeverStreamed;
        match local.folder.load_summary() {
            Some(summary) if is_own_summary => summary,
            _ => Summary::new(String::new(), Role::of(options.party())),
        }
    }
}
