//! Seeded randomness and shared keys for this crate's tests.

mod view;

use std::sync::OnceLock;

use proptest::test_runner::{Config, RngSeed};
use rand::SeedableRng;
use rand::rngs::StdRng;

pub(crate) use self::view::View;
use crate::ot::{self, Seeds, Transfers};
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

pub(crate) struct KeyPair {
    pub(crate) parts: SecretParts,
    pub(crate) secret: SecretKey,
    pub(crate) public: PublicKey,
}

impl KeyPair {
    /// `values` as the peer holds them.
    pub(crate) fn encrypt(&self, values: &[i128]) -> Ciphertexts<PeerKey> {
        let message = self.secret.encrypt(values, &mut rng(0));
        self.public
            .accept(&message.delivered(), values.len())
            .unwrap()
    }

    /// The holder's and the key owner's shares of `count` sums, through Protocol 2.
    pub(crate) fn share<S: scale::Ring128>(
        &self,
        bound_bits: u32,
        sums: EncryptedSums<PeerKey>,
        count: usize,
    ) -> (RingShares<S>, RingShares<S>) {
        let packing = Packing::exact(self.public.kind(), bound_bits).unwrap();
        let (holder, message) = packing
            .mask(&self.public, &[sums], count, &mut rng(0))
            .unwrap();
        let owner = packing
            .open(&self.secret, &message.delivered(), count)
            .unwrap();
        (holder, owner)
    }

    /// The sums modulo 2^128.
    pub(crate) fn reconstruct(&self, sums: EncryptedSums<PeerKey>, count: usize) -> Vec<i128> {
        let (holder, owner) = self.share::<scale::Weight>(300, sums, count);
        holder.add(&owner).unwrap().signed()
    }
}

pub(crate) fn keys(kind: KeyKind) -> &'static KeyPair {
    static KEYS: [OnceLock<KeyPair>; 4] = [const { OnceLock::new() }; 4];
    KEYS[KINDS.iter().position(|&known| known == kind).unwrap()].get_or_init(|| {
        let parts = SecretParts::generate(kind, &mut rng(7));
        let fastest = native_kernels().pop().unwrap();
        let public = PublicKey::new(parts.public(), fastest).unwrap();
        KeyPair {
            secret: SecretKey::new(&parts, fastest).unwrap(),
            public,
            parts,
        }
    })
}

/// Both parties' ends of oblivious transfer, A's first. Every call gives the same pads, with no
/// nonce spent.
pub(crate) fn transfers() -> [Transfers; 2] {
    static SEEDS: OnceLock<[Seeds; 2]> = OnceLock::new();
    let seeds = SEEDS.get_or_init(|| {
        let (a, a_point) = ot::AwaitingPoint::new(&mut rng(1));
        let (b, b_point) = ot::AwaitingPoint::new(&mut rng(2));
        let (a, a_choices) = a.choose(&b_point.delivered(), &mut rng(3)).unwrap();
        let (b, b_choices) = b.choose(&a_point.delivered(), &mut rng(4)).unwrap();
        let (a, a_trees) = a.plant(&b_choices.delivered(), &mut rng(5)).unwrap();
        let (b, b_trees) = b.plant(&a_choices.delivered(), &mut rng(6)).unwrap();
        let a = a.finish(&b_trees.delivered()).unwrap();
        let b = b.finish(&a_trees.delivered()).unwrap();
        [a, b]
    });
    seeds.each_ref().map(Transfers::new)
}

pub(crate) fn cases(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}
