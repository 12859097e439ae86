//! What all subcommands share, and the small ones: keys, help, signals and the forms of the log.

use std::fs::{self, File};
use std::os::unix::fs::PermissionsExt;

use rustix::process::Signal;
use serde_json::Value;

use crate::support::{Scratch, free_address};

#[test]
fn keygen_prints_only_the_fingerprint_and_never_overwrites() {
    let scratch = Scratch::new();
    let printed = scratch.run("keygen --out new.pem").succeeds().stdout;
    assert_eq!(printed, format!("{}\n", scratch.fingerprint("new")));
    let permissions = fs::metadata(scratch.path("new.pem")).unwrap().permissions();
    assert_eq!(permissions.mode() & 0o777, 0o600);

    let key = scratch.read("new.pem");
    scratch
        .run("keygen --out new.pem")
        .fails(8, "new.pem exists already");
    assert_eq!(scratch.read("new.pem"), key);
    let again = scratch.run("fingerprint --identity new.pem").succeeds();
    assert_eq!(again.stdout, printed);
}

#[test]
fn unusable_keys_and_paths_are_named() {
    let scratch = Scratch::new();
    scratch.write("rows.csv", "id,x\n1,2\n");
    scratch
        .run("fingerprint --identity rows.csv")
        .fails(5, "rows.csv as an identity");
    scratch
        .run("fingerprint --identity absent.pem")
        .fails(5, "caesar keygen");
    scratch
        .run("keygen --out absent/key.pem")
        .fails(8, "cannot write absent/key.pem");
}

#[test]
fn control_characters_in_arguments_stay_text() {
    let scratch = Scratch::new();
    let mut command = scratch.command("fingerprint --identity");
    command.arg("\x1b[2J\nerror: forged");
    let unread = scratch.spawn(&mut command).finish();
    unread.fails(5, r"\u{1b}[2J\nerror: forged");

    let unknown = scratch.run("keygen --\x07").fails(2, "unexpected argument");
    assert!(!unknown.stderr.contains('\x07'));
}

#[test]
fn a_closed_output_is_no_failure_but_a_full_one_is() {
    let scratch = Scratch::new();
    for args in ["man", "completions bash", "--help"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = scratch.command(args).stdout(writer).output().unwrap();
        assert_eq!(
            (output.status.code(), output.stderr.as_slice()),
            (Some(0), &b""[..]),
            "{args}"
        );
    }
    if let Ok(full) = File::options().write(true).open("/dev/full") {
        let output = scratch.command("man").stdout(full).output().unwrap();
        assert_eq!(output.status.code(), Some(8));
    }
}

#[test]
fn completions_and_manual_pages_know_the_flags() {
    let scratch = Scratch::new();
    let printed = |args: &str| scratch.run(args).succeeds().stdout;
    for shell in ["bash", "zsh", "fish"] {
        let script = printed(&format!("completions {shell}"));
        assert!(script.contains("log-format"), "{shell}");
    }
    assert!(printed("man").contains("Exit codes"));
    assert!(printed("man ping").contains(r"\-\-timeout"));
    scratch.run("man pong").fails(2, "pong is no subcommand");
}

#[test]
fn a_signal_ends_a_waiting_party() {
    let scratch = Scratch::new();
    let sides = [
        (scratch.as_a(free_address()), Signal::INT),
        (scratch.as_b(free_address()), Signal::TERM),
    ];
    for (flags, signal) in sides {
        let mut party = scratch.start(&format!("ping {flags}"));
        party.wait_for_stderr("waiting");
        party.signal(signal);
        party.finish().fails(12, "interrupted");
    }
}

#[test]
fn json_logs_are_one_object_a_line_and_quiet_keeps_only_the_error() {
    let scratch = Scratch::new();
    let args = format!("ping --wait 0 {}", scratch.as_b(free_address()));
    let log = scratch.run(&format!("--log-format json {args}")).stderr;
    let lines: Vec<Value> = log
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    assert_eq!(
        lines.iter().map(|line| &line["event"]).collect::<Vec<_>>(),
        ["note", "error"]
    );
    assert_eq!(lines[1]["exit_code"], 6);
    let quiet = scratch
        .run(&format!("{args} --quiet"))
        .fails(6, "nobody called");
    assert_eq!(quiet.stderr.lines().count(), 1);
}
