//! Text files: gzip, encodings, layout detection, CSV and sparse lines, and the encoding of what
//! they hold.
#![no_main]

use caesar_io::data::Table;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((read, encode, file)) = caesar_fuzz::options(input) else {
        return;
    };
    // Parquet has a target of its own, which expects the `parquet` crate's panics.
    if file.starts_with(b"PAR1") {
        return;
    }
    match Table::from_reader("f", file, &read) {
        Ok(table) => caesar_fuzz::exercise(&table, &encode),
        Err(error) => assert!(!error.to_string().contains(char::is_control)),
    }
});
