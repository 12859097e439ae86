//! The entries of a table that its holder can read only one id at a time.
//!
//! An entry is filed under a tag, and holds a number or says that there is none. Both the tag and the
//! pad that hides the rest come from the id's [`IdSecret`], so without that an entry is 25 random
//! bytes. An id keeps its tag for as long as the key lasts, so that a later entry replaces an earlier
//! one. Each entry of an id has another nonce, so that the two cannot be compared.

use rand::{CryptoRng, RngExt};
use serde::{Deserialize, Serialize};

use crate::psi::oprf::IdSecret;

/// A byte that says whether there is a number, and the number.
const CONTENT_BYTES: usize = 1 + size_of::<u64>();

/// What an id's entry is found by. Among 2^40 entries, two collide with probability 2^-49.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct EntryTag([u8; 16]);

/// It may serve any number of entries, as long as no two are of one id.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct EntryNonce([u8; 16]);

/// An entry's content, under its pad.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct SealedContent([u8; CONTENT_BYTES]);

/// One entry of a table.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Entry {
    /// What it is found by.
    pub tag: EntryTag,
    /// What it holds.
    pub content: SealedContent,
}

impl EntryNonce {
    /// A fresh nonce.
    pub fn new(rng: &mut impl CryptoRng) -> Self {
        Self(rng.random())
    }
}

impl IdSecret {
    /// The tag of this id's entries.
    pub fn tag(&self) -> EntryTag {
        // This input is shorter than any nonce, so no pad is a tag.
        EntryTag(self.derive(b"tag"))
    }

    /// An entry for this id. `None` withdraws an earlier one, or pads the table.
    pub fn seal(&self, nonce: EntryNonce, number: Option<u64>) -> Entry {
        let mut content = [0; CONTENT_BYTES];
        content[0] = number.is_some().into();
        content[1..].copy_from_slice(&number.unwrap_or(0).to_le_bytes());
        Entry {
            tag: self.tag(),
            content: SealedContent(self.apply_pad(nonce, content)),
        }
    }

    /// What was [sealed](Self::seal) in the entry that has this id's tag.
    pub fn open(&self, nonce: EntryNonce, content: SealedContent) -> Option<u64> {
        let [has_number, number @ ..] = self.apply_pad(nonce, content.0);
        (has_number == 1).then(|| u64::from_le_bytes(number))
    }

    fn apply_pad(&self, nonce: EntryNonce, bytes: [u8; CONTENT_BYTES]) -> [u8; CONTENT_BYTES] {
        let pad: [u8; CONTENT_BYTES] = self.derive(&nonce.0);
        std::array::from_fn(|index| bytes[index] ^ pad[index])
    }

    fn derive<const BYTES: usize>(&self, input: &[u8]) -> [u8; BYTES] {
        let hash = blake3::keyed_hash(&self.0, input);
        *hash.as_bytes().first_chunk().expect("a hash has 32 bytes")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{View, rng};

    #[test]
    fn an_entry_gives_back_its_number_or_that_there_is_none() {
        let secret = IdSecret::random(&mut rng(1));
        for number in [None, Some(0), Some(u64::MAX)] {
            let nonce = EntryNonce::new(&mut rng(2));
            let entry = secret.seal(nonce, number);
            assert_eq!(entry.tag, secret.tag());
            assert_eq!(secret.open(nonce, entry.content), number);
        }
    }

    /// Each run has one id, written twice with the same number and then withdrawn.
    #[test]
    fn without_the_secret_all_the_entries_of_an_id_are_uniform() {
        const RUNS: usize = 512;
        let mut rng = rng(3);
        let secrets: Vec<_> = (0..RUNS).map(|_| IdSecret::random(&mut rng)).collect();
        let mut view = View::new(RUNS);
        let tags: Vec<u8> = secrets.iter().flat_map(|secret| secret.tag().0).collect();
        view.bytes("tag", &tags);
        for number in [Some(7), Some(7), None] {
            let nonce = EntryNonce::new(&mut rng);
            let content = |secret: &IdSecret| secret.seal(nonce, number).content.0;
            view.bytes(
                "content",
                &secrets.iter().flat_map(content).collect::<Vec<_>>(),
            );
        }
        view.assert_uniform();
    }
}
