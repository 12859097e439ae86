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

fn use_public_key(bytes: &[u8]) {
    if let Ok(parts) = postcard::from_bytes::<PublicParts>(bytes)
        && let Ok(key) = PublicKey::new(&parts, Kernel::detect())
    {
        key.encrypt(&[1], &mut rng());
    }
}

fn use_secret_key(bytes: &[u8]) {
    if let Ok(parts) = postcard::from_bytes::<SecretParts>(bytes)
        && let Ok(key) = SecretKey::new(&parts, Kernel::detect())
    {
        key.encrypt(&[1], &mut rng());
    }
}

fn damage_and_use(input: &[u8]) {
    let Some((&choice, damage)) = input.split_first() else {
        return;
    };
    let parts = &SOUND[usize::from(choice & 1)];
    if choice & 2 == 0 {
        let sound = postcard::to_stdvec(parts.public()).unwrap();
        use_public_key(&damaged(sound, damage));
    } else {
        let sound = postcard::to_stdvec(parts).unwrap();
        use_secret_key(&damaged(sound, damage));
    }
}

libfuzzer_sys::fuzz_target!(init: LazyLock::force(&SOUND), |input: &[u8]| damage_and_use(input));
