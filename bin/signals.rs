//! Ctrl-C and SIGTERM. The first asks the run to stop in good order; the second does not wait for it.

use std::sync::{Arc, OnceLock};
use std::thread;

use caesar_io::net::{Cancel, NetError};
use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};

use crate::console::Console;
use crate::failure::{Failure, Kind};

/// The running watch for signals. It holds a [`Cancel`] once somebody has undertaken to look at one.
pub(crate) struct Signals(Arc<OnceLock<Cancel>>);

impl Signals {
    pub(crate) fn watch(console: Console) -> Result<Self, Failure> {
        let refused =
            |cause| Failure::new(Kind::Internal, format!("cannot watch for signals: {cause}"));
        // Catching SIGXFSZ turns a limit on file sizes from sudden death into a failed write.
        let mut signals =
            signal_hook::iterator::Signals::new([SIGINT, SIGTERM, SIGXFSZ]).map_err(refused)?;
        let entrusted = Arc::new(OnceLock::<Cancel>::new());
        let this = Self(Arc::clone(&entrusted));
        let watch = move || {
            for _ in signals.forever().filter(|&signal| signal != SIGXFSZ) {
                match entrusted.get() {
                    Some(cancel) if !cancel.is_cancelled() => cancel.cancel(),
                    _ => console.exit(&NetError::Cancelled.into()),
                }
            }
        };
        thread::Builder::new()
            .name("signals".into())
            .spawn(watch)
            .map_err(refused)?;
        Ok(this)
    }

    pub(crate) fn entrust(&self) -> Cancel {
        self.0.get_or_init(Cancel::default).clone()
    }
}
