//! Folders of parts: the names of their folders, and joining what the parts hold.
#![no_main]

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;

use caesar_io::data::Table;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((read, encode, rest)) = caesar_fuzz::options(input) else {
        return;
    };
    let root = caesar_fuzz::scratch("parts");
    let _ = fs::remove_dir_all(&root);
    // A form feed ends each part, whose first line is the name of its folder.
    for (number, part) in rest.split(|&byte| byte == 0x0c).take(4).enumerate() {
        let mut pieces = part.splitn(2, |&byte| byte == b'\n');
        let name = pieces.next().unwrap_or_default();
        let text = pieces.next().unwrap_or_default();
        // Other formats have targets of their own, which expect their readers' panics.
        let is_text = text.first().is_none_or(u8::is_ascii) && !text.starts_with(b"P");
        let leaves_the_root = name.contains(&b'/') || name == b"..";
        if !is_text || text.starts_with(b"\x1f") || leaves_the_root {
            return;
        }
        let folder = root.join(OsStr::from_bytes(name));
        if fs::create_dir_all(&folder).is_err() {
            return;
        }
        fs::write(folder.join(format!("part-{number}")), text).unwrap();
    }
    match Table::read(&root, &read, &mut |_, _| {}) {
        Ok(table) => caesar_fuzz::exercise(&table, &encode),
        Err(error) => assert!(!error.to_string().contains(char::is_control)),
    }
});
