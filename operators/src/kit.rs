//! A party's keys for one session: agreeing on them with the peer, and making them ready for use.

use std::sync::Arc;

use caesar_crypto::ot::{Opening, Seeds, Transfers};
use caesar_crypto::{
    Invalid, Kernel, KeyKind, Party, PublicKey, PublicParts, SecretKey, SecretParts,
};
use caesar_io::net::Link;
use serde::{Deserialize, Serialize};

use crate::{Fault, Lane};

/// What every process of a party needs to build its [`Kit`].
#[derive(Clone, Serialize, Deserialize)]
pub struct Secrets {
    party: Party,
    /// This party's key.
    pub own: SecretParts,
    /// The peer's key.
    pub peer: PublicParts,
    seeds: Seeds,
}

impl Secrets {
    /// Swaps public keys with the peer, and sets up oblivious transfer afresh.
    pub fn exchange(party: Party, own: SecretParts, link: &Link) -> Result<Self, Fault> {
        let mut rng = rand::rng();
        let tag = |round| Lane::Setup.tag(0, round);
        let (opening, flight) = Opening::new(&mut rng);
        link.send_message(tag(0), &(own.public(), flight))?;
        let (peer, flight): (PublicParts, _) = link.receive_message(tag(0))?;
        if peer.kind() != own.public().kind() {
            return Err(Invalid::Key.into());
        }
        let (choosing, flight) = opening.choose(&flight, &mut rng)?;
        link.send_message(tag(1), &flight)?;
        let (planted, flight) = choosing.plant(&link.receive_message(tag(1))?, &mut rng)?;
        link.send_message(tag(2), &flight)?;
        Ok(Self {
            party,
            own,
            peer,
            seeds: planted.finish(&link.receive_message(tag(2))?)?,
        })
    }
}

/// Keys with their tables, shared by the workers of a process.
pub struct Kit {
    /// Which party this is.
    pub party: Party,
    /// This party's key.
    pub secret: SecretKey,
    /// The peer's key.
    pub public: PublicKey,
    pub(crate) transfers: Transfers,
}

impl Kit {
    /// Checks the keys and builds their tables, for the fastest kernel that this processor runs.
    pub fn new(secrets: &Secrets) -> Result<Arc<Self>, Invalid> {
        Ok(Arc::new(Self {
            party: secrets.party,
            secret: SecretKey::new(&secrets.own, Kernel::detect())?,
            public: PublicKey::new(&secrets.peer, Kernel::detect())?,
            transfers: Transfers::new(&secrets.seeds),
        }))
    }

    /// Both parties on this machine with new keys, A first, and their ends of a TLS link. For examples and tests.
    pub fn pair(kind: KeyKind) -> Result<[(Arc<Self>, Link); 2], Fault> {
        let join = move |party, link: Link| {
            let secrets =
                Secrets::exchange(party, SecretParts::generate(kind, &mut rand::rng()), &link)?;
            Ok::<_, Fault>((Self::new(&secrets)?, link))
        };
        let (a, b) = Link::loopback_pair()?;
        let b = std::thread::spawn(move || join(Party::B, b));
        Ok([join(Party::A, a)?, b.join().map_err(|_| Fault::Worker(0))??])
    }
}
