//! Parquet files. Panics inside the `parquet` crate are expected, and must come back as errors.
#![no_main]

mod files;

const SOUND: [&[u8]; 5] = [
    include_bytes!("../../../io/src/data/tests/types.parquet"),
    include_bytes!("../../../io/src/data/tests/containers/fixtures/duckdb.parquet"),
    include_bytes!("../../../io/src/data/tests/containers/fixtures/pandas.parquet"),
    include_bytes!("../../../io/src/data/tests/containers/fixtures/polars.parquet"),
    include_bytes!("../../../io/src/data/tests/containers/fixtures/pyarrow-sliced.parquet"),
];

/// After the options come the choice of a file, the column that is the id, and the damage.
fn run(input: &[u8]) {
    let Some((mut read, encode, &[choice, id, ref damage @ ..])) = caesar_fuzz::options(input)
    else {
        return;
    };
    if (1..=16).contains(&id) {
        read.id = vec![id.to_string()];
    }
    read.missing = vec!["9999-12-31".into()];
    let sound = SOUND[usize::from(choice) % SOUND.len()];
    let file = caesar_fuzz::damaged(sound.into(), damage);
    files::check(&file, &read, &encode);
}

libfuzzer_sys::fuzz_target!(init: files::allow_handled_panics(), |input: &[u8]| run(input));
