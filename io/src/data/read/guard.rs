//! Catches the panics of other crates' decoders, which some damaged files cause.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

thread_local! {
    static DECODING: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic on this thread, right now, will be caught and returned as a
/// [`DataError`](crate::data::DataError).
///
/// The crates that decode Parquet files and workbooks panic on some damaged ones. A panic hook can
/// ask this, and keep quiet.
pub fn panic_is_handled() -> bool {
    DECODING.get()
}

/// `None` if `decode` panics. Whatever it was changing must then be dropped unread.
pub(super) fn unless_it_panics<T>(decode: impl FnOnce() -> T) -> Option<T> {
    let was_decoding = DECODING.replace(true);
    let outcome = catch_unwind(AssertUnwindSafe(decode));
    DECODING.set(was_decoding);
    outcome.ok()
}
