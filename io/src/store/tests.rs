use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::Path;

use tempfile::TempDir;

use super::*;

/// Step 7, with the payload `weights`.
const FORMAT_1: &[u8] = include_bytes!("format-1.checkpoint");
const STEP_7: &str = "step-0000000007.checkpoint";

fn names(folder: &Path) -> Vec<String> {
    let mut names: Vec<_> = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

fn mode(path: &Path) -> u32 {
    fs::metadata(path).unwrap().permissions().mode() & 0o777
}

#[test]
fn a_file_is_replaced_whole_privately_and_through_a_link() {
    let folder = TempDir::new().unwrap();
    let file = folder.path().join("file");
    let link = folder.path().join("link");
    fs::write(&file, "the old contents").unwrap();
    symlink(&file, &link).unwrap();
    check_writable(&link).unwrap();
    write_atomic(&link, b"new").unwrap();
    assert_eq!(fs::read(&file).unwrap(), b"new");
    assert_eq!(mode(&file), 0o600);
    assert!(link.is_symlink());
    assert_eq!(names(folder.path()), ["file", "link"]);
}

#[test]
fn refused_writes_change_nothing() {
    let folder = TempDir::new().unwrap();
    let path = |name| folder.path().join(name);
    write_new(&path("file"), b"first").unwrap();
    assert_eq!(
        write_new(&path("file"), b"second"),
        Err(StoreError::Exists(path("file")))
    );
    for attempt in [check_writable, |path: &Path| write_atomic(path, b"")] {
        assert_eq!(
            attempt(folder.path()),
            Err(StoreError::NotAFile(folder.path().into()))
        );
        assert_eq!(
            attempt(&path("absent/")),
            Err(StoreError::NotAFile(path("absent/")))
        );
        assert!(matches!(
            attempt(&path("absent/file")),
            Err(StoreError::Write { .. })
        ));
        assert!(matches!(
            attempt(&path("file/file")),
            Err(StoreError::Write { .. })
        ));
    }
    assert_eq!(names(folder.path()), ["file"]);
    assert_eq!(fs::read(path("file")).unwrap(), b"first");
}

#[test]
fn a_folder_has_one_user_at_a_time_and_loses_its_stale_drafts() {
    let parent = TempDir::new().unwrap();
    let folder = parent.path().join("new/out");
    let lock = FolderLock::acquire(&folder).unwrap();
    fs::write(folder.join(".caesar-draft-x"), "half").unwrap();
    assert_eq!(
        FolderLock::acquire(&folder).unwrap_err(),
        StoreError::Busy(folder.clone())
    );
    assert_eq!(names(&folder), [".caesar-draft-x", ".lock"]);
    drop(lock);
    FolderLock::acquire(&folder).unwrap();
    assert_eq!(names(&folder), [".lock"]);
    assert_eq!(mode(&folder), 0o700);
}

#[test]
fn checkpoints_are_listed_kept_and_cleared_without_touching_other_files() {
    let parent = TempDir::new().unwrap();
    let folder = parent.path().join("checkpoints");
    let checkpoints = Checkpoints::new(&folder);
    assert_eq!(checkpoints.steps(), Ok(Listing::default()));
    for step in [u64::MAX, 0, 7] {
        checkpoints.save(step, b"weights").unwrap();
    }
    fs::write(folder.join("step-7.txt"), "notes").unwrap();
    assert_eq!(checkpoints.steps().unwrap().valid, [0, 7, u64::MAX]);
    checkpoints.retain(&[7, 8]).unwrap();
    assert_eq!(names(&folder), [STEP_7, "step-7.txt"]);
    assert_eq!(fs::read(folder.join(STEP_7)).unwrap(), FORMAT_1);
    assert_eq!(mode(&folder.join(STEP_7)), 0o600);
    checkpoints.clear().unwrap();
    assert_eq!(names(&folder), ["step-7.txt"]);
}

#[test]
fn format_1_opens_and_any_damage_to_it_is_noticed() {
    let folder = TempDir::new().unwrap();
    let checkpoints = Checkpoints::new(folder.path());
    let path = folder.path().join(STEP_7);
    fs::write(&path, FORMAT_1).unwrap();
    assert_eq!(*checkpoints.load(7).unwrap(), b"weights");

    let renamed = folder.path().join("step-0000000008.checkpoint");
    fs::rename(&path, &renamed).unwrap();
    assert_eq!(
        checkpoints.load(8).unwrap_err(),
        StoreError::Damaged(renamed)
    );

    checkpoints.save(8, b"later").unwrap();
    for at in 0..FORMAT_1.len() {
        let mut flipped = FORMAT_1.to_vec();
        flipped[at] ^= 2;
        for damaged in [&flipped, &FORMAT_1[..at]] {
            fs::write(&path, damaged).unwrap();
            assert_eq!(
                checkpoints.steps(),
                Ok(Listing {
                    valid: vec![8],
                    damaged: vec![path.clone()]
                })
            );
        }
    }
}

#[test]
fn a_newer_format_is_an_error_and_not_damage() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join(STEP_7);
    let sealed = b"caesarck\x02\0\0\0anything";
    fs::write(
        &path,
        [&sealed[..], blake3::hash(sealed).as_bytes()].concat(),
    )
    .unwrap();
    assert_eq!(
        Checkpoints::new(folder.path()).steps(),
        Err(StoreError::Newer { path, format: 2 })
    );
}
