//! The rows of an online request. One that is accepted gives what the same row in a file gives.
#![no_main]

use caesar_io::data::{
    DecimalMark, Encoding, Field, Format, ReadOptions, RequestRow, Table, csv_field,
};

const STORED: &str = include_str!("../../../io/src/data/tests/encoding-2.json");

libfuzzer_sys::fuzz_target!(|input: &str| {
    let encoding: Encoding = serde_json::from_str(STORED).unwrap();
    let names = ["id", "income", "job"];
    let values: Vec<&str> = input.splitn(names.len(), '\n').collect();
    let field = |(name, value): (&&str, &&str)| (name.to_string(), Field::Text(value.to_string()));
    let fields = names.iter().zip(&values).map(field).collect();
    let row = RequestRow::new(fields, &["id".into()]);
    let Ok(entries) = row.and_then(|row| row.encode(&encoding)) else {
        return;
    };
    assert!(entries.iter().all(|(_, value)| value.is_finite()));

    // A file cannot hold every text as it is, and it may have a decimal comma of its own.
    let is_plain = |value: &&str| csv_field(value) == **value && !value.contains(char::is_control);
    if values[1..].iter().all(is_plain) {
        let mut options = ReadOptions::default();
        options.id = vec!["id".into()];
        options.decimal = Some(DecimalMark::Point);
        // A single row that ends in ` a:1` would pass for a sparse file.
        options.format = Some(Format::Delimited);
        let file = format!("id,income,job\n1,{},{}\n", values[1], values[2]);
        let table = Table::from_reader("f", file.as_bytes(), &options).unwrap();
        let matrix = encoding.apply(&table, &[0]).unwrap();
        let in_file = matrix
            .indices()
            .iter()
            .copied()
            .zip(matrix.data().iter().copied());
        assert_eq!(entries, Vec::from_iter(in_file));
    }
});
