//! The pages in a real browser, which measures whether anything is cut off.

use std::process::{Command, Stdio};

use super::data::{A, B, with_data};
use crate::support::{Scratch, all_succeed};

/// Two phones, either side of the width at which tables turn into blocks, the width from which
/// figures stay on one line, and a desktop.
const WIDTHS: [u32; 6] = [320, 375, 799, 800, 1000, 1280];
const BROWSERS: [&str; 3] = ["chromium", "chromium-browser", "google-chrome"];
const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --hide-scrollbars \
    --disable-background-networking --disable-component-update --disable-sync --dump-dom";

fn find_browser() -> Option<&'static str> {
    let runs = |name: &&str| {
        let version = Command::new(name).arg("--version").output();
        version.is_ok_and(|output| output.status.success())
    };
    BROWSERS.into_iter().find(runs)
}

/// A line for each of the `pages` at each width. A page may run no script, so each is put in a
/// frame of another, whose script measures it.
fn measure(browser: &str, scratch: &Scratch, pages: &[&str]) -> Vec<String> {
    let script = include_str!("overflow.js");
    let mut frames = format!("<!DOCTYPE html><meta charset=utf-8><script>{script}</script><body>");
    for name in pages {
        let page = scratch
            .read(name)
            .replace('&', "&amp;")
            .replace('"', "&quot;");
        for width in WIDTHS {
            frames +=
                &format!(r#"<iframe name="{name}" width="{width}" srcdoc="{page}"></iframe>"#);
        }
    }
    scratch.write("frames.html", frames);

    let mut command = Command::new(browser);
    command.args(FLAGS.split_whitespace()).stdin(Stdio::null());
    // Chromium's sandbox does not start for root.
    if rustix::process::geteuid().is_root() {
        command.arg("--no-sandbox");
    }
    command.arg(format!(
        "--user-data-dir={}",
        scratch.path("profile").display()
    ));
    command.arg(format!("file://{}", scratch.path("frames.html").display()));
    let output = command.output().unwrap();
    let dom = String::from_utf8_lossy(&output.stdout);
    let Some((_, body)) = dom.split_once("<body>") else {
        panic!("{}", String::from_utf8_lossy(&output.stderr));
    };
    let (verdicts, _) = body.split_once("</body>").unwrap();
    verdicts.lines().map(String::from).collect()
}

#[test]
fn nothing_is_cut_off_on_any_screen() {
    let Some(browser) = find_browser() else {
        eprintln!("skipped: measuring the pages needs one of {BROWSERS:?} on the PATH");
        return;
    };
    let scratch = with_data();
    // Names and values that offer no place to break a line, and numbers with very many digits.
    let long = |word: &str| word.to_uppercase().repeat(60);
    let a = scratch.read("a.csv").replace("region", &long("region"));
    scratch.write("a.csv", a.replace("north", &long("north")));
    let mut b = String::new();
    for (row, line) in scratch.read("b.csv").lines().enumerate() {
        let line = line
            .replace("job", &long("job"))
            .replace("cook", &long("cook"));
        b += &match row {
            0 => format!("{line},huge,tiny\n"),
            _ => format!("{line},-{row}12345678901.25,0.00000{row}123456789\n"),
        };
    }
    scratch.write("b.csv", b);
    let both = "--standard-errors";
    all_succeed(scratch.run_pair(
        &format!("{A} {both}"),
        &format!("{B} {both} --holdout 0.3 --seal-partner"),
    ));
    all_succeed(scratch.run_pair(
        "release --model a --out a-plain",
        "release --model b --out b-plain",
    ));
    all_succeed(scratch.run_pair(
        "predict --data a.csv --model a-plain --report a.html",
        "predict --data b.csv --model b-plain --report b.html --label y",
    ));
    scratch.write("control.html", r#"<p style="width: 2000px">Too wide"#);

    let pages = [
        "control.html",
        "a/report.html",
        "b/report.html",
        "a-plain/report.html",
        "b-plain/report.html",
        "a.html",
        "b.html",
    ];
    let verdicts = measure(browser, &scratch, &pages);
    let (of_control, of_reports) = verdicts.split_at(WIDTHS.len());
    assert_eq!(verdicts.len(), pages.len() * WIDTHS.len(), "{verdicts:#?}");
    assert_eq!(of_control[1], "control.html at 375 cuts off P Too wide");
    let faults: Vec<_> = of_reports
        .iter()
        .filter(|line| !line.ends_with(" fits"))
        .collect();
    assert!(faults.is_empty(), "{faults:#?}");
}
