//! Text files: gzip, encodings, layout detection, CSV and sparse lines, and the encoding of what
//! they hold.
#![no_main]

mod files;

libfuzzer_sys::fuzz_target!(
    // An input may turn out to be Parquet or a workbook, even inside gzip.
    init: files::allow_handled_panics(),
    |input: &[u8]| {
        if let Some((read, encode, file)) = caesar_fuzz::options(input) {
            files::check(file, &read, &encode);
        }
    }
);
