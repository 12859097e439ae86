//! What every subcommand is given.

use std::path::PathBuf;

use caesar_io::net::Cancel;

use crate::console::Console;
use crate::failure::Failure;
use crate::signals::Signals;

/// The process's surroundings: where to talk, and when to stop.
pub(crate) struct Context {
    pub(crate) console: Console,
    /// The `--config` file.
    pub(crate) config: Option<PathBuf>,
    signals: Signals,
}

impl Context {
    pub(crate) fn new(console: Console, config: Option<PathBuf>) -> Result<Self, Failure> {
        Ok(Self {
            signals: Signals::watch(console.clone())?,
            console,
            config,
        })
    }

    /// The flag that Ctrl-C and SIGTERM set. Taking it is a promise to watch it; until then they end the process.
    pub(crate) fn cancel(&self) -> Cancel {
        self.signals.entrust()
    }
}
