//! What the targets that read a whole data file share.

use caesar_io::data::{EncodeOptions, ReadOptions, Table, panic_is_handled};

/// Keeps libFuzzer from stopping at the panics of other crates' decoders, which come back as
/// errors.
pub fn allow_handled_panics() {
    let abort = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !panic_is_handled() {
            abort(panic);
        }
    }));
}

/// A file gives a table that can be used, or an error that is safe to show.
pub fn check(file: &[u8], read: &ReadOptions, encode: &EncodeOptions) {
    match Table::from_reader("f", file, read) {
        Ok(table) => caesar_fuzz::exercise(&table, encode),
        Err(error) => assert!(!error.to_string().contains(char::is_control)),
    }
}
