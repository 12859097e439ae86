//! A party's keys for one session: agreeing on them with the peer, and making them ready for use.

use std::sync::Arc;

use caesar_crypto::lattice::{LatticeKeys, LatticeMessage, LatticeSecret};
use caesar_crypto::ot::{AwaitingPoint, Seeds, Transfers};
use caesar_crypto::{
    Incoming, Invalid, Kernel, KeyDefect, KeyKind, Party, PublicKey, PublicParts, SecretKey,
    SecretParts,
};
use caesar_io::net::Link;
use serde::{Deserialize, Serialize};

use crate::{Fault, Lane};

/// What every process of a party needs to build its [`Keys`]. It holds the party's secrets.
#[derive(Clone, Serialize, Deserialize)]
pub struct KeyMaterial {
    party: Party,
    /// This party's key.
    pub own_key: SecretParts,
    /// The peer's key.
    pub peer_key: PublicParts,
    seeds: Seeds,
    lattice_secret: LatticeSecret,
    /// As it came from the peer. [`Keys::new`] checks it.
    peer_lattice_key: Vec<u8>,
}

impl KeyMaterial {
    /// Swaps public keys with the peer, in three rounds. The ring-LWE keys and oblivious transfer
    /// are set up afresh.
    pub fn exchange(party: Party, own_key: SecretParts, link: &Link) -> Result<Self, Fault> {
        let mut rng = rand::rng();
        let tag = |round| Lane::Setup.tag(0, round);

        let (state, point) = AwaitingPoint::new(&mut rng);
        let (lattice_secret, lattice_key) = LatticeSecret::generate(&mut rng);
        link.send_message(tag(0), &(own_key.public(), point, lattice_key))?;
        let (peer_key, peer_point, peer_lattice_key): (PublicParts, _, Incoming<LatticeMessage>) =
            link.receive_message(tag(0))?;
        if peer_key.kind() != own_key.public().kind() {
            return Err(Invalid::Key(KeyDefect::OtherKind).into());
        }

        let (state, choices) = state.choose(&peer_point, &mut rng)?;
        link.send_message(tag(1), &choices)?;
        let peer_choices = link.receive_message(tag(1))?;

        let (state, trees) = state.plant(&peer_choices, &mut rng)?;
        link.send_message(tag(2), &trees)?;
        let peer_trees = link.receive_message(tag(2))?;

        Ok(Self {
            party,
            own_key,
            peer_key,
            seeds: state.finish(&peer_trees)?,
            lattice_secret,
            peer_lattice_key: peer_lattice_key.into_bytes(),
        })
    }
}

/// A party's keys with their tables, which the workers of a process share.
pub struct Keys {
    /// Which party this is.
    pub party: Party,
    /// This party's key, with which it encrypts and decrypts.
    pub own_key: Arc<SecretKey>,
    /// The peer's key, under which this party computes.
    pub peer_key: Arc<PublicKey>,
    /// This party's ring-LWE key, and the peer's.
    pub lattice: LatticeKeys,
    /// This party's end of oblivious transfer.
    pub transfers: Transfers,
}

impl Keys {
    /// Checks the keys and builds their tables, for the fastest kernel that this processor runs. A
    /// process must do so only once, because the result remembers which nonces have served.
    pub fn new(material: &KeyMaterial) -> Result<Arc<Self>, Invalid> {
        let own_key = SecretKey::new(&material.own_key, Kernel::detect())?;
        let peer_key = PublicKey::new(&material.peer_key, Kernel::detect())?;
        Self::with_tables(material, own_key.into(), peer_key.into())
    }

    /// As [`new`](Self::new), given the two keys whose tables take long to build.
    pub(crate) fn with_tables(
        material: &KeyMaterial,
        own_key: Arc<SecretKey>,
        peer_key: Arc<PublicKey>,
    ) -> Result<Arc<Self>, Invalid> {
        let peer_lattice_key = Incoming::from_bytes(material.peer_lattice_key.clone());
        Ok(Arc::new(Self {
            party: material.party,
            own_key,
            peer_key,
            lattice: LatticeKeys::new(
                &material.lattice_secret,
                &peer_lattice_key,
                Kernel::detect(),
            )?,
            transfers: Transfers::new(&material.seeds),
        }))
    }

    /// The scheme and size, which both parties' keys have.
    pub fn kind(&self) -> KeyKind {
        self.peer_key.kind()
    }
}
