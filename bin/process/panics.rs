//! Turns a bug in any thread into one line and an exit code.

use std::panic::{self, AssertUnwindSafe, PanicHookInfo};
use std::sync::OnceLock;
use std::thread;
use std::time::Duration;

use crate::console::Console;
use crate::failure::{Failure, FailureKind};

/// How long the other threads get to tell the peer and wind up. They may be waiting for the one
/// that is gone.
const GRACE: Duration = Duration::from_secs(3);

const NO_THREADS: &str =
    "the system refused a thread; allow this process more memory or more tasks, or lower --threads";

/// The first panic. Whatever fails after it is only a consequence.
static FIRST_PANIC: OnceLock<Failure> = OnceLock::new();

/// Runs `work`. After a panic in any thread, the process ends soon and as
/// [`FailureKind::Internal`].
pub(super) fn contain(
    console: &Console,
    work: impl FnOnce() -> Result<(), Failure>,
) -> Result<(), Failure> {
    let console = console.clone();
    panic::set_hook(Box::new(move |info| on_panic(&console, info)));
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    if let Some(first) = FIRST_PANIC.get() {
        return Err(first.clone());
    }
    outcome.unwrap_or_else(|_| Err(bug("")))
}

/// Records the panic, and starts a timer that ends the process unless it has ended by then.
fn on_panic(console: &Console, info: &PanicHookInfo) {
    // The readers of Parquet and of workbooks panic on some damaged files. The library catches that,
    // and reports it as a fault of the data.
    if caesar_dataflow::panic_is_handled() {
        return;
    }
    let for_timer = console.clone();
    let timer = thread::Builder::new().spawn(move || {
        thread::sleep(GRACE);
        for_timer.exit(FIRST_PANIC.wait())
    });
    // Libraries panic when they cannot start a thread, which is no bug. Without a timer, nothing
    // would end the process later.
    if timer.is_err() {
        let failure = FIRST_PANIC.get_or_init(|| Failure::new(FailureKind::Internal, NO_THREADS));
        console.exit(failure);
    }
    FIRST_PANIC.get_or_init(|| bug(&place_and_text(info)));
}

fn place_and_text(info: &PanicHookInfo) -> String {
    let text = info.payload_as_str().unwrap_or("no text");
    match info.location() {
        Some(place) => format!(" at {}:{} ({text})", place.file(), place.line()),
        None => format!(" ({text})"),
    }
}

fn bug(details: &str) -> Failure {
    Failure::new(
        FailureKind::Internal,
        format!("internal error{details}; this is a bug in caesar, so please report it"),
    )
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use super::*;
    use crate::console::ConsoleFlags;

    /// The hook and the exit belong to the whole process, so the test runs itself again in another.
    #[test]
    fn a_panic_that_leaves_the_main_thread_waiting_ends_the_process_with_one_line() {
        const IS_CHILD: &str = "CAESAR_TEST_PANIC";
        if std::env::var_os(IS_CHILD).is_some() {
            let console = Console::new(&ConsoleFlags::default());
            let _ = contain(&console, || {
                thread::spawn(|| panic!("two\nlines"));
                loop {
                    thread::park();
                }
            });
        }
        let mut child = Command::new(std::env::current_exe().unwrap());
        let output = child
            .args(["panics::", "--nocapture"])
            .env(IS_CHILD, "1")
            .output()
            .unwrap();
        let said = String::from_utf8(output.stderr).unwrap();
        assert_eq!(
            (output.status.code(), said.lines().count()),
            (Some(1), 1),
            "{said}"
        );
        assert!(
            said.starts_with("error: internal error at bin/process/panics.rs:")
                && !said.contains("panicked"),
            "{said}"
        );
    }
}
