//! The schemes against `num-bigint` and an independent Paillier.

use fast_paillier::backend::Integer as Oracle;
use num_bigint::{BigInt, BigUint};
use num_integer::Integer;

use super::keygen::padded;
use super::*;
use crate::testing::{KINDS, OU, PAILLIER, kernels, keys, rng};
use crate::{
    CiphertextDefect, Incoming, Invalid, Kernel, KeyDefect, MessageKind, Mismatch, STATISTICAL_BITS,
};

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
            let least_bits = if kind.bits == KeyBits::Bits2048 {
                224
            } else {
                256
            };
            assert!(order.bits() >= least_bits);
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
        let bytes = encrypted.clone().into_bytes();
        assert_eq!(bytes.len(), VALUES.len() * kind.ciphertext_size());
        let p = BigInt::from(number(&parts.primes[0]));
        for (ciphertext, value) in bytes.chunks(kind.ciphertext_size()).zip(VALUES) {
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
                .decrypt(&padded(&ciphertext, kind.ciphertext_size()))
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
    let accepted = keys
        .public
        .accept(&ours.clone().delivered(), VALUES.len())
        .unwrap();
    let ours = ours.into_bytes();
    let doubled = keys.public.add(&accepted, &accepted).unwrap();
    let doubled = keys.public.store(&doubled).into_bytes();
    assert_eq!(ours.len(), VALUES.len() * size);
    assert_eq!(doubled.len(), VALUES.len() * size);
    for ((fresh, sum), value) in ours.chunks(size).zip(doubled.chunks(size)).zip(VALUES) {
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
        .decrypt(&padded(&number(&theirs.to_bytes_lsf()), size))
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
            number(zero.as_bytes()),
            number(&parts.public.h).modpow(&exponent, &parts.public.checked_modulus().unwrap())
        );
    }
}

/// Two encryptions of one number that agreed modulo a prime would give that prime away.
#[test]
fn own_encryptions_of_one_number_differ_modulo_both_primes() {
    for kind in KINDS {
        let n = number(&keys(kind).parts.public.n);
        let bytes = keys(kind)
            .secret
            .encrypt(&[5; 20], &mut rng(1))
            .into_bytes();
        let ciphertexts: Vec<_> = bytes.chunks(kind.ciphertext_size()).map(number).collect();
        for pair in ciphertexts.windows(2) {
            let difference = &pair[0] % &n + &n - &pair[1] % &n;
            assert_eq!(difference.gcd(&n), 1u8.into());
        }
    }
}

#[test]
fn own_encryptions_draw_eighty_bits_more_than_each_order() {
    for kind in KINDS {
        let mut rng = Counting(0);
        keys(kind).secret.encrypt(&[0; 3], &mut rng);
        let orders = keys(kind).parts.orders.iter();
        let least_bits: u64 = orders.map(|order| number(order).bits() + 80).sum();
        assert!(8 * rng.0 as u64 >= 3 * least_bits);
    }
}

/// A base that was 1 modulo one prime would give that prime away. Paillier's `g` is 1 modulo both.
#[test]
fn no_public_base_shows_a_factor() {
    for kind in KINDS {
        let public = &keys(kind).parts.public;
        let n = number(&public.n);
        let common_factor = |base| (number(base) - 1u8).gcd(&n);
        assert_eq!(common_factor(&public.h), 1u8.into());
        assert!([&1u8.into(), &n].contains(&&common_factor(&public.g)));
    }
}

#[test]
fn each_defect_of_a_public_key_is_named() {
    let parts = &keys(OU).parts;
    let size = OU.ciphertext_size();
    let refuses = |defect: KeyDefect, damage: &dyn Fn(&mut PublicParts)| {
        let mut key = parts.public.clone();
        damage(&mut key);
        let error = PublicKey::new(&key, Kernel::detect()).err();
        assert_eq!(error, Some(Invalid::Key(defect)));
    };
    let q = padded(&number(&parts.primes[1]), size);
    refuses(KeyDefect::EvenModulus, &|key| key.n[0] &= !1);
    refuses(KeyDefect::ShortModulus, &|key| key.n[255] = 1);
    refuses(KeyDefect::FieldLength, &|key| key.n.truncate(128));
    refuses(KeyDefect::BaseOutOfRange, &|key| {
        key.h = padded(&1u8.into(), size)
    });
    refuses(KeyDefect::BaseOutOfRange, &|key| key.g = key.n.clone());
    refuses(KeyDefect::BaseNotInvertible, &|key| key.h = q.clone());
}

#[test]
fn each_defect_of_a_secret_key_is_named() {
    let refuses = |defect: KeyDefect, damage: &dyn Fn(&mut SecretParts)| {
        let mut key = keys(OU).parts.clone();
        damage(&mut key);
        let error = SecretKey::new(&key, Kernel::detect()).err();
        assert_eq!(error, Some(Invalid::Key(defect)));
    };
    refuses(KeyDefect::WrongFactors, &|key| key.primes[0][3] ^= 1);
    refuses(KeyDefect::PrimeLength, &|key| key.primes[1].truncate(3));
    refuses(KeyDefect::RandomiserOrder, &|key| key.orders[1][0] ^= 1);
}

#[test]
fn each_defect_of_a_ciphertext_is_named() {
    let keys = keys(OU);
    let size = OU.ciphertext_size();
    let defect = |defect| Some(Invalid::Ciphertext(defect));
    let accept = |bytes: Vec<u8>| keys.public.accept(&Incoming::from_bytes(bytes), 1);
    for wrong_size in [size + 1, 2 * size] {
        let error = accept(vec![1; wrong_size]).err();
        assert_eq!(error, Some(Invalid::Length(MessageKind::Encrypted)));
    }
    for bytes in [vec![0; size], keys.parts.public.n.clone()] {
        assert_eq!(accept(bytes).err(), defect(CiphertextDefect::OutOfRange));
    }
    let multiple_of_p = accept(padded(&number(&keys.parts.primes[0]), size)).unwrap();
    let error = keys.public.negate(&multiple_of_p).err();
    assert_eq!(error, defect(CiphertextDefect::NotInvertible));
    let error = keys.secret.decrypt(&vec![7; size]).err();
    assert_eq!(error, defect(CiphertextDefect::NotAnEncryption));
    let cut_off = StoredCiphertexts::from_bytes(vec![1; size + 1]);
    let error = keys.public.restore(&cut_off).err();
    assert_eq!(error, Some(Invalid::Length(MessageKind::Stored)));
}

#[test]
fn lists_of_different_lengths_are_refused() {
    let key = &keys(OU).public;
    let mut three = key.zeros(3);
    let two = key.zeros(2);
    let unequal = Some(Mismatch::Lengths { left: 3, right: 2 });
    assert_eq!(key.add(&three, &two).err(), unequal);
    assert_eq!(key.add_plain(&three, &[1, 2]).err(), unequal);
    assert_eq!(three.place(0..3, &two).err(), unequal);
}
