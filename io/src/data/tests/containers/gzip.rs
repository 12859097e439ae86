//! What may stand between the members of a gzip file, and after them.

use std::io::Write;

use super::*;

fn gzipped(text: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn zeros_between_and_after_members_are_passed_over() {
    for length in [0, 1, 9, 512, 100_000] {
        let zeros = vec![0; length];
        let file = [
            gzipped("id,x\na,1\nb"),
            zeros.clone(),
            gzipped(""),
            gzipped(",2\n"),
            zeros,
        ];
        let padded = read(file.concat(), &keyed("id", "")).unwrap();
        assert_eq!(padded.digest(), table("id,x\na,1\nb,2\n").digest());
    }
}

#[test]
fn anything_else_is_refused() {
    let whole = gzipped("id,x\na,1\nb,2\n");
    let message = |file: &[u8]| refusal(file, &keyed("id", ""));
    for tail in [&b"c,3\n"[..], b"\0\0\0c", b"\x1fc"] {
        assert_says(
            &message(&[&whole, tail].concat()),
            &["followed by something else"],
        );
    }
    for length in 2..whole.len() {
        assert_says(&message(&whole[..length]), &["stops short"]);
        assert_says(
            &message(&[&whole, &whole[..length]].concat()),
            &["stops short"],
        );
    }
    // Zeros do not make up for a lost checksum.
    let padded = [&whole[..whole.len() - 8], &[0; 512]].concat();
    assert_says(&message(&padded), &["damaged"]);
}
