//! The hash of a table's content. Checkpoints store it, so the bytes that are hashed never change.

use super::Table;
use super::packed::{pack_compact, pack_integer};

/// The hash is many times faster on long inputs, if they start at a multiple of their length.
const BLOCK_BYTES: usize = 1 << 16;

impl Table {
    /// A hash of the content as read. The file's name, compression, encoding and line ends do not
    /// affect it.
    pub fn digest(&self) -> [u8; 32] {
        let mut hasher = blake3::Hasher::new_derive_key("caesar table digest 1");
        let notations: Vec<_> = self.types.iter().map(|column| column.notation).collect();
        let head = (&*self.columns, notations, &self.labels, &self.times);
        let mut pending = postcard::to_stdvec(&head).expect("plain data can be serialised");

        let mut packed = Vec::new();
        for row in 0..self.rows() {
            let id = self.ids.as_ref().map(|ids| ids.get(row));
            postcard::to_io(&id, &mut pending).expect("writing plain data to memory cannot fail");

            packed.clear();
            for (column, cell) in self.cells.row(row) {
                pack_compact(&mut packed, column, cell);
            }
            // This is what postcard writes for a slice, but it would go a byte at a time.
            pack_integer(&mut pending, packed.len());
            pending.extend_from_slice(&packed);

            if pending.len() >= BLOCK_BYTES {
                let whole_blocks = pending.len() - pending.len() % BLOCK_BYTES;
                hasher.update(&pending[..whole_blocks]);
                pending.drain(..whole_blocks);
            }
        }
        // They come last, so that a table without any has the hash that it always had.
        for weight in self.weights.iter().flatten() {
            pending.extend_from_slice(&weight.to_le_bytes());
        }
        hasher.update(&pending).finalize().into()
    }
}
