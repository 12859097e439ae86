//! What the peer's coordinator can say that no honest one says.
//!
//! The layers below name their own violations: `caesar_io::net::FrameViolation` for frames, and
//! `caesar_crypto::Invalid` for keys, points and ciphertexts.

/// A control message that decodes, but breaks the protocol. It carries nothing of the message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Violation {
    #[error("it announced more workers than a party can have")]
    TooManyWorkers,
    #[error("it announced a number of columns that no party can have")]
    ImpossibleWidth,
    #[error("it chose settings that no run can use")]
    InvalidSettings,
    #[error("it sent a malformed name for the run")]
    InvalidRunName,
    #[error("it came back with another encryption key")]
    ChangedKey,
    #[error("it came back with another number of columns")]
    ChangedWidth,
    #[error("it confirmed another checkpoint than the one that was due")]
    WrongCheckpoint,
    #[error("it sent more or fewer blinded ids than it has rows")]
    WrongBlindedIdCount,
    #[error("it returned more or fewer tokens than it was sent ids")]
    WrongTokenCount,
    #[error("it found another number of shared rows")]
    WrongSharedRowCount,
    #[error("it left out rows at more or fewer positions than there are")]
    WrongPositionCount,
    #[error("its repeated rows do not fit the shared ids")]
    InvalidRepeats,
    #[error("its holdout does not fit the shared rows, or leaves none to train on")]
    InvalidHoldout,
    #[error("it sent parts of more or fewer scores than there are rows")]
    WrongScoreCount,
    #[error("its part of a score is not a number")]
    InvalidScore,
    #[error("it announced a table of more entries than a party can have")]
    ImpossibleTable,
    #[error("it sent a table's entries out of turn, or more or fewer than it announced")]
    WrongEntries,
    #[error("it asked for more rows at once than a service may, or in the wrong way")]
    InvalidLookup,
    #[error("its answer does not fit the rows that were asked for")]
    InvalidAnswer,
    #[error("it released more or fewer shares than there are columns")]
    WrongReleasedShareCount,
    #[error("it claimed a model version that no stream can reach")]
    ImpossibleVersion,
    #[error("it counts another number of matched rows")]
    WrongMatchCount,
    #[error("it has announced more rows than may wait")]
    TooManyWaitingRows,
    #[error("it announced the same token twice")]
    RepeatedToken,
    #[error("it retracted a token that it had not announced")]
    UnknownRetraction,
}
