//! Public keys as the peer sends them, and secret keys as they are stored.
#![no_main]

use std::sync::LazyLock;

use caesar_crypto::{Kernel, KeyKind, PublicKey, PublicParts, Scheme, SecretKey, SecretParts};
use caesar_fuzz::{damaged, rng};

static SOUND: LazyLock<[SecretParts; 2]> = LazyLock::new(|| {
    let generate = |scheme| {
        SecretParts::generate(
            KeyKind {
                scheme,
                ..KeyKind::default()
            },
            &mut rng(),
        )
    };
    [Scheme::OkamotoUchiyama, Scheme::Paillier].map(generate)
});

libfuzzer_sys::fuzz_target!(init: LazyLock::force(&SOUND), |input: &[u8]| {
    let Some((&choice, input)) = input.split_first() else { return };
    let parts = &SOUND[usize::from(choice & 1)];
    if choice & 2 == 0 {
        let bytes = damaged(postcard::to_stdvec(parts.public()).unwrap(), input);
        if let Ok(Ok(key)) = postcard::from_bytes::<PublicParts>(&bytes).map(|p| PublicKey::new(&p, Kernel::detect())) {
            key.encrypt(&[1], &mut rng());
        }
    } else {
        let bytes = damaged(postcard::to_stdvec(parts).unwrap(), input);
        if let Ok(Ok(key)) = postcard::from_bytes::<SecretParts>(&bytes).map(|p| SecretKey::new(&p, Kernel::detect())) {
            key.encrypt(&[1], &mut rng());
        }
    }
});
