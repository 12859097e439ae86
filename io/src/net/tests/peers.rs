//! Lists of the peer's keys, and files of them that change.

use std::cell::RefCell;
use std::fs;

use super::*;

fn key(digit: char) -> Fingerprint {
    digit.to_string().repeat(64).parse().unwrap()
}

#[test]
fn a_file_adds_its_keys_to_the_given_ones() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let text = format!("\u{feff}# shop\r\n\r\n {} # old\r\n{}", key('a'), key('b'));
    fs::write(&file, text).unwrap();
    let peers = PeerKeys::new(&[key('c'), key('a')], Some(file.path())).unwrap();
    assert_eq!(peers.current(), ['c', 'a', 'b'].map(key));
}

#[test]
fn a_list_must_be_sound_at_the_start() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let mistake = |text: String| {
        fs::write(&file, text).unwrap();
        PeerKeys::new(&[], Some(file.path())).err().unwrap()
    };
    assert!(matches!(
        mistake(format!("{0}\n\n{0} {0}", key('a'))),
        PeerKeysError::Malformed { line: 3, .. }
    ));
    assert!(matches!(
        mistake("# nobody".into()),
        PeerKeysError::Empty { .. }
    ));
    assert!(matches!(
        mistake("#".repeat(1 << 17)),
        PeerKeysError::Unreadable { .. }
    ));
    assert!(PeerKeys::new(&[], None).is_err());
}

#[test]
fn a_later_mistake_warns_once_and_changes_nothing_but_a_struck_key_is_gone() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("peers");
    fs::write(&path, key('a').to_string()).unwrap();
    let peers = PeerKeys::new(&[], Some(&path)).unwrap();
    let warnings = RefCell::new(Vec::new());
    let refresh = || peers.refresh(&|warning| warnings.borrow_mut().push(warning.to_string()));

    fs::write(&path, key('b').to_string()).unwrap();
    assert_eq!(refresh(), [key('b')]);
    fs::write(&path, format!("{}\noops", key('c'))).unwrap();
    assert_eq!(refresh(), [key('b')]);
    assert_eq!(refresh(), [key('b')]);
    fs::remove_file(&path).unwrap();
    assert_eq!(refresh(), [key('b')]);
    fs::write(&path, format!("# {}", key('b'))).unwrap();
    assert_eq!(refresh(), []);

    let [malformed, missing, empty] = warnings.take().try_into().unwrap();
    assert!(malformed.contains("line 2"), "{malformed}");
    assert!(missing.contains("cannot read"), "{missing}");
    assert!(empty.contains("nobody is accepted"), "{empty}");
}
