//! Numbers and dates, and the formula guard: any text as the one cell of a time column and as an
//! id.
#![no_main]

use caesar_io::data::{ReadOptions, Table, formula_safe};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut options = ReadOptions::default();
    options.time = Some("at".into());
    options.separator = Some(b'\t');
    if let Ok(table) = Table::from_reader("f", format!("at\n{text}").as_bytes(), &options) {
        assert!(table.times().unwrap().iter().all(|time| time.is_finite()));
    }
    let safe = formula_safe(text);
    assert!(!safe.starts_with(['=', '+', '-', '@']) || safe.parse::<f64>().is_ok());
});
