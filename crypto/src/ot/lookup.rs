//! One round trip in which a reader gets an entry of each of a writer's [tables](super::tables).

use super::{
    Nonce, OtMessage, OtReceiver, OtTableSize, Purpose, TransferSlice, Transfers, extension_size,
};
use crate::bits::to_bits;
use crate::{Expected, Incoming, Invalid, MessageKind, Outgoing};

/// One kind of look-up. Any bytes of the right length are a valid message, since all look random.
pub(crate) struct Lookup {
    pub(crate) shape: OtTableSize,
    pub(crate) purpose: Purpose,
    pub(crate) request_kind: MessageKind,
    pub(crate) answer_kind: MessageKind,
}

impl Lookup {
    /// The reader asks for one entry of each table. Bits of an index beyond the table's are ignored.
    pub(crate) fn request(
        &self,
        transfers: &Transfers,
        nonce: Nonce,
        indices: impl IntoIterator<Item = u128>,
    ) -> (TransferSlice<OtReceiver>, Outgoing<OtMessage>) {
        let bits = |index| to_bits(index, self.shape.index_bits);
        let choices = indices.into_iter().flat_map(bits).collect();
        let (chosen, extension) = transfers.choose(nonce.with(self.purpose), choices);
        (chosen, Outgoing::new(extension))
    }

    /// The writer encrypts its `tables`, which stand end to end, so that only those entries open.
    pub(crate) fn answer(
        &self,
        transfers: &Transfers,
        nonce: Nonce,
        tables: Vec<u8>,
        request: &Incoming<OtMessage>,
    ) -> Result<Outgoing<OtMessage>, Invalid> {
        let count = tables.len() / self.shape.size() * self.shape.index_bits;
        let extension = request.checked(Expected {
            kind: self.request_kind,
            size: extension_size(count),
        })?;
        let offered = transfers.offer(nonce.with(self.purpose), count, extension);
        Ok(Outgoing::new(offered.encrypt_tables(self.shape, tables)))
    }

    /// The entries that the reader has `chosen`.
    pub(crate) fn read(
        &self,
        chosen: TransferSlice<OtReceiver>,
        answer: &Incoming<OtMessage>,
    ) -> Result<Vec<u128>, Invalid> {
        let tables = answer.checked(Expected {
            kind: self.answer_kind,
            size: chosen.len() / self.shape.index_bits * self.shape.size(),
        })?;
        Ok(chosen.read_tables(self.shape, tables))
    }
}
