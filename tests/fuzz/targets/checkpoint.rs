//! The envelope of checkpoints and sealed models, with a wrong hash and with a right one.
#![no_main]

use caesar_io::store::Checkpoints;

libfuzzer_sys::fuzz_target!(|sealed: &[u8]| {
    let checkpoints = Checkpoints::new(caesar_fuzz::scratch(""));
    let load = |file: &[u8]| {
        std::fs::write(caesar_fuzz::scratch("step-0000000000.checkpoint"), file).unwrap();
        checkpoints.load(0)
    };
    assert!(load(&[sealed, &[0; 32]].concat()).is_err());
    if let Ok(payload) = load(&[sealed, blake3::hash(sealed).as_bytes()].concat()) {
        assert_eq!(sealed, [b"caesarck\x01", &[0; 11][..], &payload].concat());
    }
});
