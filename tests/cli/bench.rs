//! `caesar bench`.

use rustix::process::Signal;
use serde_json::Value;

use crate::support::Scratch;

#[test]
fn it_measures_a_real_run_over_a_limited_link() {
    let scratch = Scratch::new();
    let outcome = scratch
        .run("bench --rows 256 --columns 50 --density 0.1 --batch-size 128 --bandwidth 4 --json");
    let cost: Value = serde_json::from_str(&outcome.succeeds().stdout).unwrap();
    let figure = |path: &str| {
        cost.pointer(path)
            .and_then(Value::as_f64)
            .unwrap_or_else(|| panic!("no {path}: {cost}"))
    };
    assert_eq!(
        (figure("/settings/nonzeros_a_row"), figure("/trained_rows")),
        (5.0, 256.0)
    );
    for sender in ["bytes_from_a", "bytes_from_b"] {
        let training = figure(&format!("/training/{sender}"));
        let whole = figure(&format!("/whole/{sender}"));
        // Each party sends a ciphertext of 256 bytes for every row, and its key before that.
        assert!(256.0 * 256.0 / 2.0 < training && training < whole, "{cost}");
    }
    assert!(
        cost["stages"][3]["name"] == "share" && figure("/stages/3/seconds") > 0.0,
        "{cost}"
    );
    if cfg!(target_os = "linux") {
        assert!(figure("/a/peak_bytes") > 1e6 && figure("/b/training_cpu_seconds") > 0.0);
    }
}

#[test]
fn impossible_jobs_are_refused_at_once() {
    let scratch = Scratch::new();
    scratch.run("bench --density 2").fails(2, "--density");
    scratch.run("bench --bandwidth nan").fails(2, "--bandwidth");
    scratch.run("bench --latency 50").fails(2, "write 50ms");
    scratch
        .run("bench --rows 100000000 --density 1")
        .fails(2, "fewer --rows");
}

#[test]
fn an_interrupted_run_leaves_no_files() {
    let scratch = Scratch::new();
    let temporary = tempfile::tempdir().unwrap();
    let mut command = scratch.command("bench --columns 100 --epochs 50");
    let mut bench = scratch.spawn(command.env("TMPDIR", temporary.path()));
    bench.wait_for_stderr("reading");
    bench.signal(Signal::TERM);
    assert_eq!(bench.finish().code, Some(12));
    assert_eq!(temporary.path().read_dir().unwrap().count(), 0);
}
