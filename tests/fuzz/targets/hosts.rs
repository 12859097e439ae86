//! The `--hosts` file.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Err(error) = caesar_dataflow::Hosts::parse(text) {
        assert!(error.to_string().starts_with("line "));
    }
});
