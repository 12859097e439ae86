//! Secret weights in the form in which they are stored.

use serde::{Deserialize, Serialize};

/// All that a party holds of the weights at one moment. It is in the order of the columns, and so
/// can be restored on any number of workers.
///
/// Checkpoints and sealed models store these fields in this order, whatever the protocol, so each
/// protocol leaves those that it has no use for at zero. One that must store more can encode it in
/// `own`.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Snapshot {
    /// A record of a fixed size for each of this party's columns: a ciphertext, or a share.
    pub(in crate::protocols) own: Vec<u8>,
    /// The same for the peer's columns, if this party holds anything of those.
    pub(in crate::protocols) peer: Vec<u8>,
    /// The fractional bits of a logit, before any growth.
    pub(in crate::protocols) scale_bits: u32,
    /// The bits by which decays have lengthened the scale, where they do.
    pub(in crate::protocols) growth: u32,
    /// The public bound on the weights, where masks depend on one.
    pub(in crate::protocols) weight_bound: u128,
}
