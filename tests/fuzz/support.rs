//! What several fuzz targets share.

use std::path::PathBuf;
use std::sync::LazyLock;

use caesar_io::data::{
    Clip, Duplicates, EncodeOptions, Encoding, Format, Profile, ReadOptions, RowMatching, Table,
    lost_id_hints,
};
use rand::SeedableRng;
use rand::rngs::StdRng;

/// The same randomness on every run, so that a failing input fails again.
pub fn rng() -> StdRng {
    StdRng::seed_from_u64(1)
}

/// A path in a temporary folder of this process.
pub fn scratch(name: &str) -> PathBuf {
    static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());
    FOLDER.path().join(name)
}

/// Options chosen by an input's first two bytes, and the rest of it.
pub fn options(input: &[u8]) -> Option<(ReadOptions, EncodeOptions, &[u8])> {
    let (&[first, second], rest) = input.split_first_chunk()?;
    let on = |byte: u8, bit: u8| byte >> bit & 1 == 1;
    let columns = |byte, bit, name: &str| Vec::from_iter(on(byte, bit).then(|| name.to_owned()));

    let mut read = ReadOptions::default();
    read.id = [columns(first, 0, "1"), columns(first, 1, "id")].concat();
    read.label = on(first, 2).then(|| "2".into());
    read.time = on(first, 3).then(|| "3".into());
    read.duplicates = match (on(first, 4), on(first, 5)) {
        (true, true) => Duplicates::Keep,
        (true, false) => Duplicates::Last,
        (false, _) => Duplicates::Refuse,
    };
    read.skip_incomplete = on(first, 5);
    if on(first, 6) {
        read.fold_ids.case = true;
        read.fold_ids.zeros = true;
        read.negative = columns(first, 2, "0");
        read.missing_in = vec![("3".into(), "0".into()), ("3".into(), "9999-12-31".into())];
    }
    read.format = match (on(first, 7), on(second, 7)) {
        (true, true) => Some(Format::Tags),
        (true, false) => Some(Format::Sparse),
        (false, _) => None,
    };

    let mut encode = EncodeOptions::default();
    encode.bins = on(second, 0).then_some(3);
    encode.hashing = on(second, 1).then_some(4);
    encode.min_count = if on(second, 2) { 2 } else { 1 };
    encode.categorical = columns(second, 3, "3");
    encode.numeric = columns(second, 4, "4");
    encode.clip.extend(on(second, 5).then(|| Clip::new("3")));
    if on(second, 6) {
        let mut clip = Clip::new("4");
        clip.low = Some("2".into());
        encode.clip.push(clip);
    }
    Some((read, encode, rest))
}

/// Whatever passes the check can be fitted on any rows, stored, loaded and applied.
pub fn exercise(table: &Table, options: &EncodeOptions) {
    table.digest();
    table.id_hints();
    lost_id_hints(table, &Vec::from_iter(0..table.rows() as u32 / 2));
    assert!(RowMatching::positions(table).len() >= table.rows());
    let Ok(profile) = Profile::of(table, options, &ToString::to_string) else {
        return;
    };
    assert!(
        !profile
            .to_string()
            .contains(|c: char| c.is_control() && c != '\n')
    );

    let rows: Vec<u32> = (0..table.rows() as u32).collect();
    let (training, later) = rows.split_at(rows.len() * 2 / 3);
    let mut encoding = Encoding::fit(table, training, options).unwrap();
    encoding.record_distributions(table, training).unwrap();
    encoding.drift(table, later).unwrap();
    assert_eq!(encoding.feature_names().len(), encoding.width());
    assert_survives_storing(&encoding);
    encoding.accepts(table).unwrap();
    let matrix = encoding.apply(table, &rows).unwrap();
    assert!(matrix.data().iter().all(|value| value.is_finite()));
}

/// Checks that an encoding is the same after it has been stored and loaded.
pub fn assert_survives_storing(encoding: &Encoding) {
    let json = serde_json::to_vec(encoding).unwrap();
    let loaded: Encoding = serde_json::from_slice(&json).unwrap();
    assert_eq!(loaded, *encoding);
}

/// Changes a sound message as `input` says, since random bytes would seldom pass its first checks.
///
/// Each three bytes are a position and a mask for the byte there. A mask of 0 cuts the message
/// instead.
pub fn damaged(mut message: Vec<u8>, input: &[u8]) -> Vec<u8> {
    for &[low, high, mask] in input.as_chunks().0 {
        match usize::from(u16::from_le_bytes([low, high])).checked_rem(message.len()) {
            Some(at) if mask == 0 => message.truncate(at),
            Some(at) => message[at] ^= mask,
            None => message.push(mask),
        }
    }
    message
}
