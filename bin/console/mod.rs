//! All that the command prints: results on standard output; progress, warnings and the failure on
//! standard error.

mod escape;
mod log;
mod progress;

use std::fmt::Display;
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use caesar_dataflow::{Event, Observer};
use clap::{Args, ValueEnum};

use escape::escape_lines;
pub(crate) use escape::{escape_json, escape_path};
use log::{Log, LogStyle, Verbosity};

use crate::failure::{Failure, FailureKind};

#[derive(Debug, Default, Args)]
#[command(next_help_heading = "General")]
pub(crate) struct ConsoleFlags {
    /// Print only results, warnings and errors
    #[arg(long, short, global = true, display_order = 101)]
    quiet: bool,

    /// The form of progress, warnings and errors on standard error
    #[arg(
        long,
        global = true,
        value_name = "FORMAT",
        default_value = "text",
        display_order = 102
    )]
    log_format: LogFormat,
}

#[derive(Clone, Copy, Debug, Default, ValueEnum)]
enum LogFormat {
    #[default]
    Text,
    Json,
}

/// A handle on the terminal or the log, for any thread. Control characters never pass through it.
#[derive(Clone)]
pub(crate) struct Console(Arc<Mutex<Log>>);

impl Console {
    pub(crate) fn new(flags: &ConsoleFlags) -> Self {
        let can_draw = io::stderr().is_terminal()
            && std::env::var_os("TERM").is_some_and(|term| term != "dumb");
        let style = match flags.log_format {
            LogFormat::Json => LogStyle::Json,
            LogFormat::Text if can_draw => LogStyle::Bars,
            LogFormat::Text => LogStyle::Lines,
        };
        let verbosity = if flags.quiet {
            Verbosity::Quiet
        } else {
            Verbosity::Everything
        };
        Self(Arc::new(Mutex::new(Log::new(style, verbosity))))
    }

    pub(crate) fn logs_json(&self) -> bool {
        self.log().style == LogStyle::Json
    }

    /// Shows a run's events.
    pub(crate) fn observer(&self) -> Observer {
        let console = self.clone();
        Arc::new(move |event| console.log().show(event))
    }

    /// One line on standard error, unless `--quiet`.
    pub(crate) fn note(&self, text: impl Display) {
        self.log().show(Event::Note(text.to_string()));
    }

    /// One line on standard error.
    pub(crate) fn warn(&self, text: impl Display) {
        self.log().show(Event::Warning(text.to_string()));
    }

    /// Prints a result of one or more lines on standard output. Pass the user's paths through
    /// [`escape_path`] first, or a line break in one would pass for the result's own.
    pub(crate) fn print(&self, result: impl Display) -> Result<(), Failure> {
        let text = escape_lines(&result.to_string());
        // Not under the log's lock: a full pipe blocks this write, and Ctrl-C must still be able to
        // report.
        let bar = self.log().bar();
        bar.suspend(|| write_stdout(text.as_bytes()))
    }

    /// Prints the failure that ends the process, and gives its kind. Only the first counts, and
    /// nothing follows it.
    pub(crate) fn fail(&self, failure: &Failure) -> FailureKind {
        self.log().fail(failure)
    }

    /// Fails and ends the process from any thread, without waiting for the others.
    pub(crate) fn exit(&self, failure: &Failure) -> ! {
        std::process::exit(self.fail(failure) as i32)
    }

    fn log(&self) -> MutexGuard<'_, Log> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Writes bytes to standard output as they are, for a result that another program will read.
pub(crate) fn write_stdout(bytes: &[u8]) -> Result<(), Failure> {
    let mut stdout = io::stdout();
    match stdout.write_all(bytes).and_then(|()| stdout.flush()) {
        Ok(()) => Ok(()),
        // A reader that has had enough, such as `head`, is no failure.
        Err(cause) if cause.kind() == ErrorKind::BrokenPipe => Ok(()),
        Err(cause) => {
            let message = format!("cannot write to standard output: {cause}");
            Err(Failure::new(FailureKind::Storage, message))
        }
    }
}

/// Prints a mistake in the flags, which comes before the log's format is known.
pub(crate) fn print_usage_error(text: &str) {
    let _ = io::stderr().write_all(escape_lines(text).as_bytes());
}
