//! Key files and fingerprints.
#![no_main]

use caesar_io::net::{Fingerprint, Identity};

const SOUND: &[u8] = include_bytes!("../../../io/src/net/tests/identity-1.txt");

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    for bytes in [input, &caesar_fuzz::damaged(SOUND.into(), input)] {
        let text = String::from_utf8_lossy(bytes);
        let of_key = Identity::from_pem(&text).map(|identity| identity.fingerprint());
        for fingerprint in [of_key, text.parse::<Fingerprint>()].into_iter().flatten() {
            assert_eq!(
                fingerprint.to_string().parse::<Fingerprint>().unwrap(),
                fingerprint
            );
        }
    }
});
