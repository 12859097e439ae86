//! The `--config` file. Whatever it holds, it can only add flags.
#![no_main]

#[path = "../../../bin/flags/config.rs"]
mod config;

use clap::{CommandFactory, Parser};

/// A command with one flag of each kind, in place of the real one, which a binary cannot export.
#[derive(Parser)]
enum Cli {
    Train {
        #[arg(long)]
        config: std::path::PathBuf,
        #[arg(long)]
        id: Vec<String>,
        #[arg(long)]
        quiet: bool,
        #[arg(long, conflicts_with = "connect")]
        listen: Option<String>,
        #[arg(long)]
        connect: Option<String>,
    },
}

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let path = caesar_fuzz::scratch("config.toml");
    std::fs::write(&path, file).unwrap();
    let given = vec![
        "caesar".into(),
        "train".into(),
        "--config".into(),
        path.clone().into(),
    ];
    if let Ok(expanded) = config::expand(Cli::command(), given.clone()) {
        assert_eq!(expanded.file, Some(path));
        for added in expanded.args.strip_prefix(&given[..]).unwrap() {
            assert!(added.to_string_lossy().starts_with("--"));
        }
    }
});
