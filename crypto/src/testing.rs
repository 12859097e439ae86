//! Seeded randomness and shared keys for this crate's tests.

use std::sync::OnceLock;

use proptest::test_runner::{Config, RngSeed};
use rand::SeedableRng;
use rand::rngs::StdRng;

use crate::ot::{self, Transfers};
use crate::*;

pub(crate) fn rng(seed: u64) -> StdRng {
    StdRng::seed_from_u64(seed)
}

/// The kernels that are not emulated in unit tests, the fastest last.
fn native_kernels() -> Vec<Kernel> {
    Kernel::available()
        .into_iter()
        .filter(|&kernel| kernel != Kernel::Ifma)
        .collect()
}

/// Every kernel that a unit test can run. IFMA is always among them: see [`crate::avx512`].
pub(crate) fn kernels() -> Vec<Kernel> {
    [native_kernels(), vec![Kernel::Ifma]].concat()
}

pub(crate) const OU: KeyKind = KeyKind {
    scheme: Scheme::OkamotoUchiyama,
    bits: KeyBits::Bits2048,
};
pub(crate) const PAILLIER: KeyKind = KeyKind {
    scheme: Scheme::Paillier,
    ..OU
};
pub(crate) const KINDS: [KeyKind; 4] = [
    OU,
    PAILLIER,
    KeyKind {
        bits: KeyBits::Bits3072,
        ..OU
    },
    KeyKind {
        bits: KeyBits::Bits3072,
        ..PAILLIER
    },
];

pub(crate) struct Keys {
    pub(crate) parts: SecretParts,
    pub(crate) secret: SecretKey,
    pub(crate) public: PublicKey,
}

impl Keys {
    /// `values` as the peer holds them.
    pub(crate) fn encrypt(&self, values: &[i128]) -> Ciphertexts {
        self.public
            .accept(&self.secret.encrypt(values, &mut rng(0)))
            .unwrap()
    }

    /// The sums modulo 2^128, through Protocol 2.
    pub(crate) fn reconstruct(&self, terms: Terms, count: usize) -> Vec<i128> {
        let packing = Packing::exact(self.public.kind(), 300).unwrap();
        let (masked, own) = packing.mask(&self.public, &[terms], count, &mut rng(0));
        own.add(&packing.open(&self.secret, &masked, count).unwrap())
            .signed()
    }
}

pub(crate) fn keys(kind: KeyKind) -> &'static Keys {
    static KEYS: [OnceLock<Keys>; 4] = [const { OnceLock::new() }; 4];
    KEYS[KINDS.iter().position(|&known| known == kind).unwrap()].get_or_init(|| {
        let parts = SecretParts::generate(kind, &mut rng(7));
        let fastest = native_kernels().pop().unwrap();
        let public = PublicKey::new(parts.public(), fastest).unwrap();
        Keys {
            secret: SecretKey::new(&parts, fastest).unwrap(),
            public,
            parts,
        }
    })
}

/// Both parties' ends of oblivious transfer, A's first.
pub(crate) fn transfers() -> &'static [Transfers; 2] {
    static TRANSFERS: OnceLock<[Transfers; 2]> = OnceLock::new();
    TRANSFERS.get_or_init(|| {
        let [(a, from_a), (b, from_b)] = [1, 2].map(|seed| ot::Opening::new(&mut rng(seed)));
        let ((a, from_a), (b, from_b)) = (
            a.choose(&from_b, &mut rng(3)).unwrap(),
            b.choose(&from_a, &mut rng(4)).unwrap(),
        );
        let ((a, from_a), (b, from_b)) = (
            a.plant(&from_b, &mut rng(5)).unwrap(),
            b.plant(&from_a, &mut rng(6)).unwrap(),
        );
        [a.finish(&from_b), b.finish(&from_a)].map(|seeds| Transfers::new(&seeds.unwrap()))
    })
}

pub(crate) fn cases(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}
