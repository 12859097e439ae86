//! `--config FILE`.

use crate::support::{Scratch, free_address};

#[test]
fn the_command_line_beats_a_table_which_beats_the_top() {
    let scratch = Scratch::new();
    scratch.write(
        "c.toml",
        "out = 'top.pem'\nidentity = 'a.pem'\ntimeout = 5\n[keygen]\nout = '-table.pem'\n",
    );
    scratch.run("keygen --config c.toml").succeeds();
    scratch
        .run("--config c.toml keygen --out line.pem")
        .succeeds();
    assert_eq!(
        ["top.pem", "-table.pem", "line.pem"].map(|name| scratch.path(name).exists()),
        [false, true, true]
    );
    let printed = scratch.run("fingerprint --config=c.toml").succeeds().stdout;
    assert_eq!(printed.trim(), scratch.fingerprint("a").to_string());
}

#[test]
fn a_flag_on_the_command_line_displaces_its_alternative() {
    let scratch = Scratch::new();
    let listen = free_address();
    let peer = scratch.fingerprint("b");
    scratch.write(
        "c.toml",
        format!(
            "listen = '{listen}'\nidentity = 'a.pem'\npeer = '{peer}'\nwait = 0.05\nquiet = true"
        ),
    );
    let quiet = scratch
        .run("ping --config c.toml")
        .fails(6, "nobody called");
    assert_eq!(quiet.stderr.lines().count(), 1);
    let connect = free_address();
    scratch
        .run(&format!("ping --config c.toml --connect {connect}"))
        .fails(6, &format!("no peer at {connect}"));
}

#[test]
fn mistakes_are_refused_by_name() {
    let scratch = Scratch::new();
    for (file, named) in [
        ("timeuot = '5s'", "`timeuot` is not a flag"),
        ("config = 'other.toml'", "`config` is not a flag"),
        ("[ping]\nout = 'x'", "`out` is not a flag of ping"),
        ("[pong]\nwait = 1", "[pong] is not a subcommand"),
        ("quiet = 'yes'", "`quiet` takes true or false"),
        (
            "log_format = ['json', 'text']",
            "`log_format` takes a single value",
        ),
        ("log-format = 'xml'", "Some flags came from c.toml"),
        ("\n\nquiet", "line 3 is not TOML"),
        (&"#".repeat(2 << 20), "longer than"),
    ] {
        scratch.write("c.toml", file);
        scratch
            .run("keygen --out new.pem --config c.toml")
            .fails(2, named);
    }
    scratch
        .run("keygen --out new.pem --config absent.toml")
        .fails(2, "absent.toml");
    assert!(!scratch.path("new.pem").exists());
}
