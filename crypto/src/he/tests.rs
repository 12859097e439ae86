//! The schemes against `num-bigint` and an independent Paillier.

use fast_paillier::backend::Integer as Oracle;
use num_bigint::{BigInt, BigUint};
use num_integer::Integer;

use super::keygen::padded;
use super::*;
use crate::testing::{KINDS, OU, PAILLIER, kernels, keys, rng};
use crate::{Invalid, Kernel, Message, STATISTICAL_BITS};

const VALUES: [i128; 7] = [
    0,
    1,
    -1,
    123_456_789,
    -987_654_321_012_345,
    i128::MAX,
    i128::MIN,
];

fn number(bytes: &[u8]) -> BigUint {
    BigUint::from_bytes_le(bytes)
}

/// Textbook decryption modulo `p`, with the exponent `p - 1`.
fn reference_decrypt(parts: &SecretParts, ciphertext: &[u8]) -> BigUint {
    let p = number(&parts.primes[0]);
    let log = |x: &[u8]| (number(x).modpow(&(&p - 1u8), &(&p * &p)) - 1u8) / &p;
    log(ciphertext) * log(&parts.public.g).modinv(&p).unwrap() % &p
}

#[test]
fn keys_have_the_stated_structure() {
    for kind in KINDS {
        let parts = &keys(kind).parts;
        let modulus = parts.public.checked_modulus().unwrap();
        let [t_p, t_q] = parts.orders.each_ref().map(|order| number(order));
        assert_eq!(
            number(&parts.public.h).modpow(&(&t_p * &t_q), &modulus),
            1u8.into()
        );
        for (order, prime) in [t_p, t_q].iter().zip(&parts.primes) {
            assert!(
                order.bits()
                    >= if kind.bits == KeyBits::Bits2048 {
                        224
                    } else {
                        256
                    }
            );
            assert!(number(prime).bits() > u64::from(kind.capacity()));
            assert_ne!(number(&parts.public.h).modpow(order, &modulus), 1u8.into());
        }
        assert!(
            !format!("{parts:?}{:?}", keys(kind).secret).contains('['),
            "Debug shows no numbers"
        );
    }
}

#[test]
fn own_encryptions_decrypt_by_the_textbook_on_every_kernel() {
    for kind in KINDS {
        let parts = &keys(kind).parts;
        let encrypted = keys(kind).secret.encrypt(&VALUES, &mut rng(1));
        assert_eq!(encrypted.0.len(), VALUES.len() * kind.ciphertext_size());
        let p = BigInt::from(number(&parts.primes[0]));
        for (ciphertext, value) in encrypted.0.chunks(kind.ciphertext_size()).zip(VALUES) {
            assert_eq!(
                BigInt::from(reference_decrypt(parts, ciphertext)),
                BigInt::from(value).mod_floor(&p)
            );
        }
        for kernel in kernels() {
            assert_eq!(
                SecretKey::new(parts, kernel)
                    .unwrap()
                    .encrypt(&VALUES, &mut rng(1)),
                encrypted
            );
        }
        assert_ne!(keys(kind).secret.encrypt(&VALUES, &mut rng(2)), encrypted);
    }
}

#[test]
fn textbook_encryptions_decrypt_up_to_the_capacity() {
    for kind in KINDS {
        let public = &keys(kind).parts.public;
        let secret = &keys(kind).secret;
        let modulus = public.checked_modulus().unwrap();
        for value in [
            BigUint::ZERO,
            77u8.into(),
            (BigUint::from(1u8) << kind.capacity()) - 1u8,
        ] {
            let ciphertext =
                number(&public.g).modpow(&value, &modulus) * number(&public.h).pow(5) % &modulus;
            let plaintext = secret
                .decrypt(&Masked(padded(&ciphertext, kind.ciphertext_size())))
                .unwrap();
            assert_eq!(number(&plaintext), value);
        }
    }
}

#[test]
fn paillier_agrees_with_an_independent_implementation_both_ways() {
    let keys = keys(PAILLIER);
    let to_oracle = |bytes: &[u8]| Oracle::from_bytes_msf(&number(bytes).to_bytes_be());
    let [p, q] = keys.parts.primes.each_ref().map(|prime| to_oracle(prime));
    let oracle = fast_paillier::DecryptionKey::from_primes(p, q).unwrap();
    let size = PAILLIER.ciphertext_size();

    let ours = keys.secret.encrypt(&VALUES, &mut rng(1));
    let accepted = keys.public.accept(&ours).unwrap();
    let doubled = keys.public.store(&keys.public.add(&accepted, &accepted));
    assert_eq!(ours.0.len(), VALUES.len() * size);
    assert_eq!(doubled.0.len(), VALUES.len() * size);
    for ((fresh, sum), value) in ours.0.chunks(size).zip(doubled.0.chunks(size)).zip(VALUES) {
        assert_eq!(
            oracle.decrypt(&to_oracle(fresh)).unwrap().to_str_radix(10),
            value.to_string()
        );
        assert_eq!(
            oracle.decrypt(&to_oracle(sum)).unwrap().to_str_radix(10),
            (BigInt::from(value) * 2u8).to_string()
        );
    }

    // A square nonce lies in the group that our decryption exponent clears.
    let nonce = Oracle::from(0x1234_5677u32).square();
    let theirs = oracle
        .encryption_key()
        .encrypt_with(&Oracle::from(424_242u32), &nonce)
        .unwrap();
    let plaintext = keys
        .secret
        .decrypt(&Masked(padded(&number(&theirs.to_bytes_lsf()), size)))
        .unwrap();
    assert_eq!(number(&plaintext), 424_242u32.into());
}

/// Counts the randomness drawn through it.
struct Counting(usize);

impl rand::TryRng for Counting {
    type Error = std::convert::Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Self::Error> {
        unimplemented!("exponents are drawn as bytes")
    }

    fn try_next_u64(&mut self) -> Result<u64, Self::Error> {
        unimplemented!("exponents are drawn as bytes")
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Self::Error> {
        self.0 += bytes.len();
        bytes.fill(0xff);
        Ok(())
    }
}

impl rand::TryCryptoRng for Counting {}

#[test]
fn rerandomising_uses_an_exponent_forty_bits_longer_than_the_group() {
    for kind in KINDS {
        let parts = &keys(kind).parts;
        let mut rng = Counting(0);
        let zero = keys(kind).public.encrypt(&[0], &mut rng);
        let group_bits: u64 = parts.orders.iter().map(|order| number(order).bits()).sum();
        assert!(8 * rng.0 as u64 >= group_bits + 40 && STATISTICAL_BITS >= 40);
        let exponent = number(&vec![0xff; rng.0]);
        assert_eq!(
            number(&zero.0),
            number(&parts.public.h).modpow(&exponent, &parts.public.checked_modulus().unwrap())
        );
    }
}

#[test]
fn invalid_keys_and_ciphertexts_are_refused() {
    let keys = keys(OU);
    let good = &keys.parts.public;
    let size = OU.ciphertext_size();
    let damages: [&dyn Fn(&mut PublicParts); 6] = [
        &|key| key.n[0] &= !1,
        &|key| key.n[255] = 1,
        &|key| key.n.truncate(128),
        &|key| key.h = padded(&1u8.into(), size),
        &|key| key.g = good.n.clone(),
        &|key| key.h = padded(&number(&keys.parts.primes[1]), size),
    ];
    for damage in damages {
        let mut key = good.clone();
        damage(&mut key);
        assert_eq!(
            PublicKey::new(&key, Kernel::detect()).err(),
            Some(Invalid::Key)
        );
    }
    let mut secret = keys.parts.clone();
    secret.primes[0][3] ^= 1;
    assert_eq!(
        SecretKey::new(&secret, Kernel::detect()).err(),
        Some(Invalid::Key)
    );

    let accept = |bytes: Vec<u8>| keys.public.accept(&Encrypted::from_bytes(bytes));
    assert_eq!(accept(vec![1; size + 1]).err(), Some(Invalid::Length));
    assert_eq!(accept(vec![0; size]).err(), Some(Invalid::Ciphertext));
    assert_eq!(accept(good.n.clone()).err(), Some(Invalid::Ciphertext));
    let no_unit = accept(padded(&number(&keys.parts.primes[0]), size)).unwrap();
    assert_eq!(
        keys.public.negate(&no_unit).err(),
        Some(Invalid::Ciphertext)
    );
    assert_eq!(
        keys.secret.decrypt(&Masked(vec![7; size])),
        Err(Invalid::Ciphertext)
    );
}
