//! Fresh and masked ciphertexts, masked shares and blinded ids, as the peer sends them.
#![no_main]

use std::hint::black_box;
use std::sync::LazyLock;

use caesar_crypto::psi::Blinder;
use caesar_crypto::scale::Weight;
use caesar_crypto::{
    CryptoError, Incoming, IntegerShares, Kernel, KeyKind, Packing, PublicKey, Scheme, SecretKey,
    SecretParts, offline,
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

fn decode(input: &[u8]) {
    let Some((&choice, input)) = input.split_first() else {
        return;
    };
    let (secret, public, sound) = &SOUND[usize::from(choice & 1)];
    let bytes = if choice & 2 == 0 {
        damaged(sound.clone(), input)
    } else {
        input.into()
    };

    let count = bytes.len() / public.kind().ciphertext_size();
    if let Ok(accepted) = public.accept(&Incoming::from_bytes(bytes.clone()), count) {
        assert_eq!(public.store(&accepted).as_bytes(), bytes);
        black_box(public.negate(&accepted).is_ok());

        let shares = IntegerShares::new(vec![-1; count], 1);
        let online = Incoming::from_bytes(input[..input.len().min(12)].into());
        if let Err(error) =
            offline::combine(public, &accepted, &online, &shares, offline::MOST_SHIFT)
        {
            assert!(matches!(error, CryptoError::Invalid(_)));
        }
    }

    let packing = Packing::<Weight>::exact(secret.kind(), 64).unwrap();
    match packing.open(secret, &Incoming::from_bytes(bytes), 1) {
        Ok(shares) => assert_eq!(shares.len(), 1),
        Err(error) => assert!(matches!(error, CryptoError::Invalid(_))),
    }

    // Two points are enough, and more would only be slower.
    let (points, _) = input[..input.len().min(64)].as_chunks();
    black_box(Blinder::new(&mut rng()).reblind(points).is_ok());
}

libfuzzer_sys::fuzz_target!(init: LazyLock::force(&SOUND), |input: &[u8]| decode(input));
