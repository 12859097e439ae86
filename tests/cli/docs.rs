//! The docs against the binary.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::support::{Scratch, free_address};

/// A shell that runs `script` in `folder` and stops at a failure, with `caesar` on its path.
fn shell(script: &str, folder: &Path) -> Command {
    let binary = Path::new(env!("CARGO_BIN_EXE_caesar"));
    let search_path = format!(
        "{}:{}",
        binary.parent().unwrap().display(),
        std::env::var("PATH").unwrap()
    );
    let mut shell = Command::new("sh");
    shell
        .args(["-ec", script])
        .current_dir(folder)
        .env("PATH", search_path);
    shell
}

#[test]
fn every_command_of_the_tutorial_works() {
    let scratch = Scratch::new();
    let tutorial = include_str!("../../docs/tutorial.md")
        .replace("127.0.0.1:7400", &free_address().to_string());
    let start = |block: &str| {
        let script = block.split_once("```").unwrap().0;
        let folder = match script.strip_prefix("# ") {
            Some(comment) => comment.lines().next().unwrap(),
            None => ".",
        };
        scratch.spawn(&mut shell(script, &scratch.path(folder)))
    };
    let mut printed = String::new();
    // The blocks of one step run side by side, each in the folder that its first line names.
    for step in tutorial.split("\n## ") {
        let terminals: Vec<_> = step.split("```sh\n").skip(1).map(start).collect();
        for terminal in terminals {
            printed += &terminal.finish().succeeds().stdout;
        }
    }
    assert!(
        printed.contains("own columns alone") && printed.contains("id,score"),
        "{printed}"
    );
    assert!(printed.contains(r#""event":"scoring""#), "{printed}");
    let has_weights = |model: &str| scratch.read(model).contains(r#""weights""#);
    assert!(
        scratch
            .read("shop/model/model.json")
            .contains("chargebacks")
    );
    assert!(has_weights("bank/released/model.json") && !has_weights("shop/released/model.json"));
}

#[test]
fn every_command_of_the_page_on_serving_works() {
    if Command::new("curl").arg("--version").output().is_err() {
        eprintln!("skipped: the commands of docs/serving.md need curl");
        return;
    }
    let scratch = Scratch::new();
    let page = include_str!("../../docs/serving.md")
        .replace("127.0.0.1:7400", &free_address().to_string())
        .replace("127.0.0.1:8080", &free_address().to_string());
    let blocks = page.split("```sh\n").skip(1);
    let script: String = blocks
        .map(|block| block.split_once("```").unwrap().0)
        .collect();
    let mut shell = shell(&script, &scratch.path("."));
    // Curl would send even a loopback request to a proxy that the environment names.
    shell.env("no_proxy", "*");
    let printed = scratch.spawn(&mut shell).finish().succeeds().stdout;
    for expected in [
        r#"{"scores":[{"id":"K09002","score":0."#,
        r#"{"id":"K09020","score":null}]}"#,
        r#""code":"bad_row","column":"income""#,
        r#""ready":true"#,
        "# TYPE caesar_scored_rows_total counter",
    ] {
        assert!(printed.contains(expected), "no {expected} in {printed}");
    }
}

#[test]
fn every_command_and_flag_is_documented() {
    let pages = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("docs"))
        .unwrap()
        .flatten();
    let docs: String = pages
        .filter_map(|page| fs::read_to_string(page.path()).ok())
        .collect();
    let scratch = Scratch::new();
    let reference = include_str!("../../docs/reference.md");
    let help = |command: &str| scratch.run(&format!("{command} --help")).succeeds().stdout;
    let overview = help("");
    let commands = overview
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1);
    let names = commands.map_while(|line| line.strip_prefix("  ")?.split(' ').next());
    let commands: Vec<_> = names.filter(|name| !name.is_empty()).collect();
    assert!(commands.contains(&"train"), "{overview}");
    for command in commands.into_iter().filter(|&command| command != "help") {
        assert!(
            reference.contains(&format!("| `{command}")),
            "the reference lacks {command}"
        );
        for flag in help(command)
            .split_whitespace()
            .filter(|word| word.starts_with("--"))
        {
            let flag = flag.trim_end_matches(|letter: char| !letter.is_alphanumeric());
            assert!(docs.contains(flag), "no page has {flag}, of {command}");
        }
    }
}
