//! No operator seeds a generator. Every result would still be right if one did, so no other test
//! could tell that its masks had become predictable.

use std::fs;
use std::path::{Path, PathBuf};

fn sources(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            files.extend(sources(&path));
        } else {
            files.push(path);
        }
    }
    files
}

#[test]
fn only_the_test_harness_seeds_a_generator() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut seeding = sources(&root);
    seeding.retain(|file| {
        let source = fs::read_to_string(file).unwrap();
        let shipped = source.split("#[cfg(test)]\nmod tests").next().unwrap();
        shipped.contains("SeedableRng") || shipped.contains("rand::rngs")
    });
    assert_eq!(seeding, [root.join("testing.rs")]);
}
