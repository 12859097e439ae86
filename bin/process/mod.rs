//! The process that a subcommand runs in, and how it ends.
//!
//! However it ends, whether by a failure, a signal, a panic on any thread or a lack of memory, the
//! user gets one line that says why, and one of the documented exit codes.

mod memory;
mod panics;
mod signals;

use std::path::PathBuf;
use std::process::ExitCode;

use caesar_dataflow::Cancel;

use crate::console::Console;
use crate::failure::Failure;
use signals::SignalWatcher;

/// What every subcommand is given: where to print, and how to hear that it should stop.
pub(crate) struct Invocation {
    pub(crate) console: Console,
    /// The `--config` file.
    pub(crate) config: Option<PathBuf>,
    signals: SignalWatcher,
}

impl Invocation {
    /// Returns a flag that Ctrl-C and SIGTERM set from now on, and that the caller must watch.
    /// Until this is called, those signals end the process at once.
    pub(crate) fn cancel_on_signal(&self) -> Cancel {
        self.signals.cancel_on_signal()
    }
}

/// Runs a subcommand, prints its failure if it has one, and gives the exit code.
pub(crate) fn run(
    console: Console,
    config: Option<PathBuf>,
    subcommand: impl FnOnce(&Invocation) -> Result<(), Failure>,
) -> ExitCode {
    memory::report_with(&console);
    let outcome = panics::contain(&console, || {
        let invocation = Invocation {
            signals: SignalWatcher::start(console.clone())?,
            console: console.clone(),
            config,
        };
        subcommand(&invocation)
    });
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => console.fail(&failure).into(),
    }
}
