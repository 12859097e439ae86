//! Fresh and masked ciphertexts, and blinded ids, as the peer sends them.
#![no_main]

use std::sync::LazyLock;

use caesar_crypto::psi::Blinder;
use caesar_crypto::{
    Encrypted, Kernel, KeyKind, Masked, Message, Packing, PublicKey, Scheme, SecretKey, SecretParts,
};
use caesar_fuzz::{damaged, rng};

/// Each scheme's keys, and one sound ciphertext.
static SOUND: LazyLock<[(SecretKey, PublicKey, Vec<u8>); 2]> = LazyLock::new(|| {
    [Scheme::OkamotoUchiyama, Scheme::Paillier].map(|scheme| {
        let parts = SecretParts::generate(
            KeyKind {
                scheme,
                ..KeyKind::default()
            },
            &mut rng(),
        );
        let secret = SecretKey::new(&parts, Kernel::detect()).unwrap();
        let ciphertext = secret.encrypt(&[7], &mut rng()).into_bytes();
        (
            secret,
            PublicKey::new(parts.public(), Kernel::detect()).unwrap(),
            ciphertext,
        )
    })
});

libfuzzer_sys::fuzz_target!(init: LazyLock::force(&SOUND), |input: &[u8]| {
    let Some((&choice, input)) = input.split_first() else { return };
    let (secret, public, sound) = &SOUND[usize::from(choice & 1)];
    let bytes = if choice & 2 == 0 { damaged(sound.clone(), input) } else { input.into() };
    if let Ok(accepted) = public.accept(&Encrypted::from_bytes(bytes.clone())) {
        assert_eq!(public.store(&accepted).0, bytes);
        _ = public.negate(&accepted);
    }
    if let Ok(shares) = Packing::exact(secret.kind(), 64).unwrap().open(secret, &Masked::from_bytes(bytes), 1) {
        assert_eq!(shares.values().len(), 1);
    }
    _ = Blinder::new(&mut rng()).reblind(&input.as_chunks().0[..input.len().min(64) / 32]);
});
