//! Parquet files. Panics inside the `parquet` crate are expected, and must come back as errors.
#![no_main]

use caesar_io::data::{EncodeOptions, ReadOptions, Table, panic_is_handled};

const SOUND: &[u8] = include_bytes!("../../../io/src/data/tests/types.parquet");

libfuzzer_sys::fuzz_target!(
    init: {
        let abort = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            if !panic_is_handled() {
                abort(panic);
            }
        }));
    },
    |input: &[u8]| {
        let file = caesar_fuzz::damaged(SOUND.into(), input);
        if let Ok(table) = Table::from_reader("f", &file[..], &ReadOptions::default()) {
            caesar_fuzz::exercise(&table, &EncodeOptions::default());
        }
    }
);
