//! What the parties say to each other while they serve. All of it is part of the wire format.

use caesar_crypto::lookup::{Entry, EntryNonce};
use caesar_crypto::psi::Blinded;
use caesar_io::data::IdFolding;
use caesar_io::net::Tag;
use caesar_operators::Lane;
use serde::{Deserialize, Serialize};

use crate::diagnostics::Limit;

/// The most rows in one question. With ids at their longest, it still fits one message.
pub(super) const MAX_ROWS_ASKED: usize = 100_000;
/// The most entries that B will hold for A, with its padding and its changes.
pub(super) const MAX_ENTRIES: usize = 1 << 28;
/// The entries in one message. An answer may have to wait behind two such, which is 400 kB.
pub(super) const ENTRIES_IN_A_MESSAGE: usize = 8192;

/// What each party asks for when they meet.
#[derive(Serialize, Deserialize)]
pub(super) struct Offer {
    pub(super) reveal_ids: bool,
    pub(super) folding: IdFolding,
    pub(super) model_version: Option<u64>,
}

/// Tells one of A's keys from the one before. They are numbered from the start of A's process.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct KeyNumber(pub(super) u64);

/// What A says on the table's lane. B says nothing there, but takes each turn, which paces A.
#[derive(Serialize, Deserialize)]
pub(super) enum TableMessage {
    /// So many entries follow, which make a new table under this key.
    Table { key: KeyNumber, entries: u64 },
    /// So many follow, each of which joins the latest table or replaces one of its entries.
    Changes { entries: u64 },
    Entries {
        nonce: EntryNonce,
        entries: Vec<Entry>,
    },
}

/// What B asks about some rows.
#[derive(Serialize, Deserialize)]
pub(super) enum Question {
    /// A uniform point for each, to be multiplied by this key.
    Blinded {
        key: KeyNumber,
        points: Vec<Blinded>,
    },
    /// Their ids, folded.
    Named(Vec<String>),
}

#[derive(Serialize, Deserialize)]
pub(super) struct Answer {
    pub(super) verdict: Verdict,
    /// Whether A's rows are unlike its training rows, if A allows B to know.
    pub(super) has_drifted: bool,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Verdict {
    /// Each point of the question, times the key.
    Points(Vec<Blinded>),
    /// For each id, A's part of the logit if A has the id.
    Parts(Vec<Option<f64>>),
    /// For each id, whether A has it. The engines go on to score those.
    Found(Vec<bool>),
    Refused(Limit),
    /// A cannot answer this one: its key has been renewed twice since the question was put, or a later
    /// version of the model cannot read one of the rows.
    Unable,
}

/// What B has the engines do next, when they score together.
#[derive(Serialize, Deserialize)]
pub(super) enum Order {
    /// Score the rows of these ids, folded.
    Score(Vec<String>),
    /// Take up a newer version of the model, if both parties have one.
    Update,
}

impl Question {
    pub(super) fn rows(&self) -> usize {
        match self {
            Self::Blinded { points, .. } => points.len(),
            Self::Named(ids) => ids.len(),
        }
    }
}

/// The name of the question with this `number`, and of its answer.
pub(super) fn lookup_tag(number: u64) -> Tag {
    Lane::Lookups.tag(number, 0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hex(message: &impl Serialize) -> String {
        let bytes = postcard::to_stdvec(message).unwrap();
        bytes.iter().map(|byte| format!("{byte:02x}")).collect()
    }

    /// A change that fails here needs a new wire version.
    #[test]
    fn the_messages_of_wire_version_6_are_unchanged() {
        let offer = Offer {
            reveal_ids: true,
            folding: IdFolding::default(),
            model_version: Some(5),
        };
        assert_eq!(hex(&offer), "0100000105");
        let key = KeyNumber(2);
        let entries = 300;
        assert_eq!(hex(&TableMessage::Table { key, entries }), "0002ac02");
        assert_eq!(hex(&TableMessage::Changes { entries }), "01ac02");
        let one_entry = [[2].as_slice(), &[7; 16], &[1], &[8; 25]].concat();
        let (message, rest) = postcard::take_from_bytes(&one_entry).unwrap();
        assert!(rest.is_empty() && matches!(message, TableMessage::Entries { .. }));

        let points = vec![[9; 32]];
        assert_eq!(
            hex(&Question::Blinded { key, points }),
            format!("000201{}", "09".repeat(32))
        );
        assert_eq!(hex(&Question::Named(vec!["a".into()])), "01010161");
        assert_eq!(
            hex(&[Order::Score(vec!["a".into()]), Order::Update]),
            "0001016101"
        );
        let verdicts = [
            (Verdict::Points(Vec::new()), "000001"),
            (
                Verdict::Parts(vec![None, Some(2.0)]),
                "01020001000000000000004001",
            ),
            (Verdict::Found(vec![true]), "02010101"),
            (Verdict::Refused(Limit::MaxScorings), "030101"),
            (Verdict::Unable, "0401"),
        ];
        for (verdict, expected) in verdicts {
            let answer = Answer {
                verdict,
                has_drifted: true,
            };
            assert_eq!(hex(&answer), expected);
        }
    }
}
