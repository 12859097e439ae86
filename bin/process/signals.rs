//! Ctrl-C and SIGTERM. The first asks the run to stop in good order; the second does not wait.

use std::io;
use std::sync::{Arc, OnceLock};
use std::thread;

use caesar_dataflow::Cancel;
use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;

use crate::console::Console;
use crate::failure::{Failure, FailureKind};

/// A handle on the thread that receives signals.
pub(super) struct SignalWatcher {
    /// Empty until the subcommand has undertaken to watch a flag.
    cancel: Arc<OnceLock<Cancel>>,
}

impl SignalWatcher {
    pub(super) fn start(console: Console) -> Result<Self, Failure> {
        // Catching SIGXFSZ turns a limit on file sizes from sudden death into a failed write.
        let signals = Signals::new([SIGINT, SIGTERM, SIGXFSZ]).map_err(cannot_watch)?;
        let cancel = Arc::new(OnceLock::new());
        let for_thread = Arc::clone(&cancel);
        thread::Builder::new()
            .name("signals".into())
            .spawn(move || watch(signals, &for_thread, &console))
            .map_err(cannot_watch)?;
        Ok(Self { cancel })
    }

    pub(super) fn cancel_on_signal(&self) -> Cancel {
        self.cancel.get_or_init(Cancel::default).clone()
    }
}

fn watch(mut signals: Signals, cancel: &OnceLock<Cancel>, console: &Console) {
    for signal in signals.forever() {
        if signal == SIGXFSZ {
            continue;
        }
        match cancel.get() {
            Some(cancel) if !cancel.is_cancelled() => cancel.cancel(),
            _ => console.exit(&Failure::interrupted()),
        }
    }
}

fn cannot_watch(cause: io::Error) -> Failure {
    let message = format!("cannot watch for signals: {cause}");
    Failure::new(FailureKind::Internal, message)
}
