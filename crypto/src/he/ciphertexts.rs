//! Ciphertexts, with a type for each thing that may be done with them.
//!
//! ```text
//! SecretKey::encrypt ─► Encrypted ─► peer: PublicKey::accept ─► Ciphertexts ─► Packing::mask ─► Masked ─► owner
//!                                                                 ▲      │
//!                                                                 └ Stored (this party's disk only)
//! ```

use serde::{Deserialize, Serialize};

use super::public::PublicKey;
use crate::message::messages;
use crate::montgomery::{Limb, Residues};

messages! {
    /// Fresh encryptions under the sender's own key.
    Encrypted,
    /// Ciphertexts under the receiver's key that were masked and re-randomised: the only kind that returns to it.
    Masked
}

/// Ciphertexts under the peer's key, for this party's storage. They show the peer which sums were taken, so they are
/// not a [`Message`](crate::Message).
#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stored(pub Vec<u8>);

/// Ciphertexts under the peer's key, in the form that this party computes on. They never leave the party.
#[derive(Clone)]
pub struct Ciphertexts(pub(crate) Residues);

impl Ciphertexts {
    /// Takes back what [`into_limbs`](Self::into_limbs) gave, on any of this party's workers.
    pub fn from_limbs(key: &PublicKey, limbs: Vec<Limb>) -> Self {
        Self(Residues {
            width: key.ring.width(),
            limbs,
        })
    }

    /// The plain numbers that cross between this party's processes.
    pub fn into_limbs(self) -> Vec<Limb> {
        self.0.limbs
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Several lists end to end.
    pub fn concat<'a>(key: &PublicKey, lists: impl IntoIterator<Item = &'a Self>) -> Self {
        Self::from_limbs(
            key,
            lists
                .into_iter()
                .map(|list| &list.0.limbs[..])
                .collect::<Vec<_>>()
                .concat(),
        )
    }

    /// Appends encryptions of zero, if need be, until there are `count`.
    pub fn grow(&mut self, key: &PublicKey, count: usize) {
        (self.len()..count).for_each(|_| self.0.push(key.ring.one()));
    }

    /// A copy of those at `positions`.
    pub fn pick(&self, positions: impl IntoIterator<Item = usize>) -> Self {
        let positions = positions.into_iter();
        let mut picked = Residues::with_capacity(self.0.width, positions.size_hint().0);
        positions.for_each(|at| picked.push(&self.0[at]));
        Self(picked)
    }

    /// Replaces those at `positions` with `values`.
    pub fn place(&mut self, positions: impl IntoIterator<Item = usize>, values: &Self) {
        positions
            .into_iter()
            .zip(values.0.iter())
            .for_each(|(at, value)| self.0[at].copy_from_slice(value));
    }
}
