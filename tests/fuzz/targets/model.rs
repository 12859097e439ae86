//! `model.json` and the encoding inside it. One that loads must be usable.
#![no_main]

use caesar_io::data::{Encoding, ReadOptions, Table};
use caesar_io::model::ModelFile;

const FILE: &str = "1,2,3,7,income,opened,job,shop\n0,1,0,2,1.5,1970-01-02,cook,s1\n0,0,0,0,,,,\n";

libfuzzer_sys::fuzz_target!(|json: &[u8]| {
    let in_model = match ModelFile::parse(json, "model.json".into()) {
        Ok(model) => model.plain.map(|plain| plain.encoding),
        Err(_) => None,
    };
    let Some(encoding) = in_model.or_else(|| serde_json::from_slice::<Encoding>(json).ok()) else {
        return;
    };
    caesar_fuzz::assert_survives_storing(&encoding);
    let table = Table::from_reader("f", FILE.as_bytes(), &ReadOptions::default()).unwrap();
    if encoding.accepts(&table).is_ok() {
        let matrix = encoding.apply(&table, &[0, 1]).unwrap();
        assert!(matrix.data().iter().all(|value| value.is_finite()));
        encoding.drift(&table, &[0, 1].repeat(20)).unwrap();
    }
});
