//! A stream's files through rotations, restarts and outages.

use std::fs;

use rustix::process::Signal;

use crate::stream::{
    A, B, HEADERS, append, assert_trained_once, rows, start, wait_for_status, with_files,
};
use crate::support::{Outcome, Scratch, all_succeed, free_address};

/// Moves B's file away under this name, and begins a new one.
fn rotate(scratch: &Scratch, name: &str) {
    fs::rename(scratch.path("b.csv"), scratch.path(name)).unwrap();
    scratch.write("b.csv", HEADERS[1]);
}

fn following() -> [String; 2] {
    [
        format!("{A} --follow"),
        format!("{B} --follow --max-wait 50ms"),
    ]
}

#[test]
fn a_stream_that_waits_for_its_peer_stops_in_good_order_and_misses_no_rotation() {
    let scratch = with_files();
    let [a_args, b_args] = following();
    scratch.write("b.csv.9", HEADERS[1].to_owned() + &rows(900..950, 3.0)[1]);
    append(&scratch, rows(0..100, 3.0));
    let wait_and_stop = || {
        let mut b = scratch.start(&format!("{b_args} {}", scratch.as_b(free_address())));
        b.wait_for_stderr("waiting on");
        b.signal(Signal::TERM);
        b.finish().succeeds()
    };
    let first = wait_and_stop();
    assert!(
        first.stdout.contains("no row has been trained on")
            && first.stderr.contains("earlier rotations (1)")
    );

    rotate(&scratch, "b.csv.1");
    append(&scratch, rows(100..200, 3.0));
    let address = free_address();
    let mut b = scratch.start(&format!("{b_args} {}", scratch.as_b(address)));
    b.wait_for_stderr("waiting on");
    rotate(&scratch, "b.csv.2");
    append(&scratch, rows(200..300, 3.0));
    let a = scratch.start(&format!("{a_args} {}", scratch.as_a(address)));
    wait_for_status(&scratch, "trained", 300);
    b.signal(Signal::TERM);
    all_succeed([a.finish(), b.finish()]);
    assert_trained_once(&scratch, 300);

    assert!(
        wait_and_stop()
            .stdout
            .contains("trained on 300 matched rows")
    );
    assert!(!scratch.path("b/origin").exists());
}

#[test]
fn a_rotation_before_the_first_checkpoint_with_work_in_it_loses_no_row() {
    let scratch = with_files();
    let [a_args, b_args] = following().map(|args| format!("{args} --checkpoint-every 1day"));
    append(&scratch, rows(0..100, 3.0));
    let parties = start(&scratch, &a_args, &b_args);
    wait_for_status(&scratch, "trained", 100);
    drop(parties);

    rotate(&scratch, "b.csv.1");
    append(&scratch, rows(100..150, 3.0));
    let [a, b] = start(&scratch, &a_args, &b_args);
    wait_for_status(&scratch, "trained", 150);
    a.signal(Signal::TERM);
    all_succeed([a.finish(), b.finish()]);
    assert_trained_once(&scratch, 150);
}

#[test]
fn a_folder_is_read_with_its_subfolders_and_through_an_outage() {
    let scratch = with_files();
    let a_args = "stream --data in --subfolders --id id --out in/model --threads 1";
    let b_args = format!("{B} --follow --max-wait 50ms");
    let deliver = |name: &str, ids| {
        let [a_lines, b_lines] = rows(ids, 3.0);
        scratch.write(name, HEADERS[0].to_owned() + &a_lines);
        append(&scratch, [String::new(), b_lines]);
    };
    fs::create_dir_all(scratch.path("disk/day=1")).unwrap();
    std::os::unix::fs::symlink("disk", scratch.path("in")).unwrap();
    deliver("disk/day=1/part-0.csv", 0..100);
    let alone = |args: &str| scratch.run(&format!("{args} {}", scratch.as_a(free_address())));
    alone(&a_args.replace("in/model", "disk")).fails(2, "--out must be another folder");

    let a_args = a_args.replace("in/model", "disk/model");
    let [mut a, b] = start(&scratch, &a_args, &b_args);
    wait_for_status(&scratch, "trained", 100);
    fs::rename(scratch.path("in"), scratch.path("away")).unwrap();
    a.wait_for_stderr("trying again for 1m");
    deliver("disk/2.csv", 100..150);
    fs::rename(scratch.path("away"), scratch.path("in")).unwrap();
    wait_for_status(&scratch, "trained", 150);
    a.signal(Signal::TERM);
    let [a, _] = [a.finish(), b.finish()].map(Outcome::succeeds);
    assert!(
        a.stdout.contains("trained on 150 matched rows"),
        "{}",
        a.stdout
    );

    // A service that starts before its disk does is started again: the path was right before.
    fs::remove_file(scratch.path("in")).unwrap();
    alone(&a_args).fails(8, "run the same command again");
}
