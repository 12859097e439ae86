//! Workbooks of each kind. Panics inside `calamine` are expected, and must come back as errors.
#![no_main]

mod files;

use std::io::{Cursor, Read, Write};

use caesar_io::data::DecimalMark;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

const SOUND: [&[u8]; 5] = [
    include_bytes!("../../../io/src/data/tests/containers/fixtures/openpyxl.xlsx"),
    include_bytes!("../../../io/src/data/tests/containers/fixtures/xlsxwriter-1904.xlsx"),
    include_bytes!("../../../io/src/data/tests/containers/fixtures/xlwt.xls"),
    include_bytes!("../../../io/src/data/tests/containers/fixtures/odfpy.ods"),
    include_bytes!("../../../io/src/data/tests/containers/fixtures/minimal.xlsb"),
];

/// Damages one part of an archive, and packs it again so that its checksum holds. `None` if the
/// file is no archive, or has no such part.
fn with_damaged_part(sound: &[u8], part: usize, damage: &[u8]) -> Option<Vec<u8>> {
    let mut archive = ZipArchive::new(Cursor::new(sound)).ok()?;
    if part >= archive.len() {
        return None;
    }
    let mut packed = ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    for index in 0..archive.len() {
        let mut content = Vec::new();
        let mut entry = archive.by_index(index).unwrap();
        entry.read_to_end(&mut content).unwrap();
        if index == part {
            content = caesar_fuzz::damaged(content, damage);
        }
        let name = str::from_utf8(entry.name_raw()).unwrap();
        packed.start_file(name, stored).unwrap();
        packed.write_all(&content).unwrap();
    }
    Some(packed.finish().unwrap().into_inner())
}

/// After the options come the choice of a file, that of a part, more options, and the damage.
fn run(input: &[u8]) {
    let Some((mut read, encode, &[choice, part, more, ref damage @ ..])) =
        caesar_fuzz::options(input)
    else {
        return;
    };
    read.decimal = (more & 1 == 1).then_some(DecimalMark::Comma);
    read.sheet = (more & 2 == 2).then(|| "2".into());
    let sound = SOUND[usize::from(choice) % SOUND.len()];
    let file = with_damaged_part(sound, usize::from(part % 16), damage)
        .unwrap_or_else(|| caesar_fuzz::damaged(sound.into(), damage));
    files::check(&file, &read, &encode);
}

libfuzzer_sys::fuzz_target!(init: files::allow_handled_panics(), |input: &[u8]| run(input));
