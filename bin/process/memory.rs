//! The process's allocator: it wipes what is freed, and ends the process with advice when memory
//! runs out.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::{self, Cursor, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, SystemTime};

use zeroizing_alloc::ZeroAlloc;

use crate::console::Console;
use crate::failure::FailureKind;

/// Wiping reaches the copies of secrets which big-number, serialisation and dataflow libraries
/// make, and which no type of ours can.
#[global_allocator]
static ALLOCATOR: ZeroAlloc<ExitOnExhaustion> = ZeroAlloc(ExitOnExhaustion);

/// It goes into a JSON string as it is, so it has no quote and no backslash.
const ADVICE: &str = "out of memory; allow this process more, or need less: fewer rows, fewer \
    features (--ignore, --min-count, --hash), fewer --threads, a lower --max-pending, or \
    `caesar stream` for a table that is too long";
/// The JSON around the advice, with its time, takes under 100 bytes.
const LONGEST_LINE: usize = ADVICE.len() + 128;

static LOGS_JSON: AtomicBool = AtomicBool::new(false);

/// Makes the last message take the form of the console's others.
pub(super) fn report_with(console: &Console) {
    LOGS_JSON.store(console.logs_json(), Ordering::Relaxed);
}

/// The system's allocator, but it never fails. Rust's own response is to abort, which says nothing
/// that a user can act on and may leave keys in a core dump.
struct ExitOnExhaustion;

// SAFETY: every call goes to `System` unchanged, and a block is either returned as it came or the
// process ends.
unsafe impl GlobalAlloc for ExitOnExhaustion {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller has met the conditions, which are the same.
        let block = unsafe { System.alloc(layout) };
        if block.is_null() {
            exit_with_advice()
        } else {
            block
        }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        let block = unsafe { System.alloc_zeroed(layout) };
        if block.is_null() {
            exit_with_advice()
        } else {
            block
        }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the block came from `System`, with this layout.
        unsafe { System.dealloc(block, layout) }
    }
}

/// Ends the process without allocating or taking a lock, either of which this thread may be in the
/// middle of.
#[cold]
fn exit_with_advice() -> ! {
    static IS_ENDING: AtomicBool = AtomicBool::new(false);
    while IS_ENDING.swap(true, Ordering::SeqCst) {
        // Another thread has run out too, and is about to say so.
        thread::sleep(Duration::from_secs(1));
    }
    let code = FailureKind::Internal as i32;
    let mut line = Cursor::new([0; LONGEST_LINE]);
    // The process must end whether or not any of these writes works.
    if LOGS_JSON.load(Ordering::Relaxed) {
        let time = humantime::format_rfc3339_millis(SystemTime::now());
        let _ = writeln!(
            line,
            r#"{{"event":"error","exit_code":{code},"message":"{ADVICE}","time":"{time}"}}"#
        );
    } else {
        let _ = writeln!(line, "error: {ADVICE}");
    }
    let length = line.position() as usize;
    let _ = rustix::io::write(io::stderr(), &line.get_ref()[..length]);
    signal_hook::low_level::exit(code)
}
