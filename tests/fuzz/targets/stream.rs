//! A stream's input: cutting lines, parsing records, and growing an encoding with them.
#![no_main]

use caesar_io::data::{Encoding, Table};
use caesar_io::feed::{Feed, Item, Source, Subfolders};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((mut read, encode, file)) = caesar_fuzz::options(input) else {
        return;
    };
    read.operation = read.time.take();
    let path = caesar_fuzz::scratch("feed");
    std::fs::write(&path, file).unwrap();
    let mut feed = Feed::open(Source::Path(path), &read, &Subfolders::default()).unwrap();
    let mut records = Vec::new();
    loop {
        match feed.poll() {
            Ok(Item::Record(record)) => records.push(record),
            Ok(Item::End) | Err(_) => break,
            Ok(_) => {}
        }
    }

    let Ok(warm_up) = Table::from_records("f", records.iter().take(3)) else {
        return;
    };
    let Ok(mut encoding) =
        Encoding::fit(&warm_up, &Vec::from_iter(0..warm_up.rows() as u32), &encode)
    else {
        return;
    };
    for record in &records {
        let before = encoding.clone();
        match encoding.grow(record) {
            Ok(entries) => {
                assert!(entries.is_sorted_by(|a, b| a.0 < b.0));
                assert!(entries.iter().all(|&(feature, x)| (feature as usize) < encoding.width() && x.is_finite()));
            }
            Err(_) => assert_eq!(encoding, before),
        }
    }
    assert_eq!(
        serde_json::from_slice::<Encoding>(&serde_json::to_vec(&encoding).unwrap()).unwrap(),
        encoding
    );
});
