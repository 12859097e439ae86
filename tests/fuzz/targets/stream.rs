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
    let rows = Vec::from_iter(0..warm_up.rows() as u32);
    let Ok(mut encoding) = Encoding::fit(&warm_up, &rows, &encode) else {
        return;
    };
    for record in &records {
        let before = encoding.clone();
        let Ok(entries) = encoding.grow(record) else {
            assert_eq!(encoding, before);
            continue;
        };
        assert!(entries.is_sorted_by(|(earlier, _), (later, _)| earlier < later));
        for (feature, value) in entries {
            assert!((feature as usize) < encoding.width() && value.is_finite());
        }
    }
    caesar_fuzz::assert_survives_storing(&encoding);
});
