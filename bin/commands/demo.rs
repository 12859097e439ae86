//! `caesar demo`.

mod data;
mod folder;

use std::env;
use std::path::{Path, PathBuf};

use caesar_dataflow::{Metrics, Role};
use clap::Args;

use crate::failure::{Failure, FailureKind};
use crate::local::{self, LocalParties, PerParty, Update};
use crate::process::Invocation;
use crate::program::Program;

/// See it work: a shop and a bank train and score together on this machine, on generated data
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  caesar demo")]
pub(crate) struct Demo {
    /// Where to leave the data, keys, models and reports: a new or empty folder, or an earlier
    /// demo's
    #[arg(long, value_name = "DIR", default_value = "caesar-demo")]
    dir: PathBuf,
}

/// One command that both parties run.
struct DemoStep {
    description: &'static str,
    arguments: PerParty<String>,
}

impl Demo {
    pub(crate) fn run(self, invocation: &Invocation) -> Result<(), Failure> {
        let console = &invocation.console;
        let dir = folder::prepare(&self.dir)?;
        console.note(
            "generating data: a shop (party A) knows purchases, a bank (party B) knows who \
             defaulted",
        );
        for (name, text) in data::files() {
            folder::ensure_data_file(&dir.join(name), &text)?;
        }
        let shop = folder::ensure_identity(&dir.join("shop.pem"))?;
        let bank = folder::ensure_identity(&dir.join("bank.pem"))?;
        let address = local::free_address()?;
        let steps = steps(&PerParty {
            a: format!("--connect {address} --identity shop.pem --peer {bank}"),
            b: format!("--listen {address} --identity bank.pem --peer {shop}"),
        });

        for step in &steps {
            console.note(format_args!(
                "{}, over TLS on {address}; this is the bank's view",
                step.description
            ));
            run_step(step, &dir, invocation)?;
        }
        let sections = [
            comparison(&dir)?,
            result_files(&self.dir),
            recipe(&dir, &steps),
        ];
        console.print(sections.join("\n"))
    }
}

/// Training and then scoring, given the flags with which each party meets the other.
fn steps(peer_flags: &PerParty<String>) -> [DemoStep; 2] {
    let PerParty { a: shop, b: bank } = peer_flags;
    let train = PerParty {
        a: format!(
            "train --data shop.csv --validate shop-test.csv --id customer --out shop-model \
             --overwrite {shop}"
        ),
        b: format!(
            "train --data bank.csv --validate bank-test.csv --id customer --label default \
             --out bank-model --overwrite {bank}"
        ),
    };
    let predict = PerParty {
        a: format!("predict --data shop-test.csv --id customer --model shop-model {shop}"),
        b: format!(
            "predict --data bank-test.csv --id customer --label default --model bank-model \
             --out scores.csv {bank}"
        ),
    };
    [
        DemoStep {
            description: "training together",
            arguments: train,
        },
        DemoStep {
            description: "scoring the test customers",
            arguments: predict,
        },
    ]
}

/// Runs both parties to their ends, showing the bank's progress.
fn run_step(step: &DemoStep, dir: &Path, invocation: &Invocation) -> Result<(), Failure> {
    let mut parties = LocalParties::start(dir, &step.arguments, invocation.cancel_on_signal())?;
    let observer = invocation.console.observer();
    loop {
        match parties.poll()? {
            Update::Logged(Role::B, record) => {
                if let Some(event) = record.progress() {
                    observer(event);
                }
            }
            Update::Logged(Role::A, _) | Update::Idle => {}
            Update::Finished => return Ok(()),
        }
    }
}

/// The joint model beside the bank's own, from the bank's summary.
fn comparison(dir: &Path) -> Result<String, Failure> {
    let summary = local::read_summary(&dir.join("bank-model"))?;
    if let Some(evaluation) = summary.evaluation
        && let Some(alone) = evaluation.alone
    {
        let mut text = format!("\nOn {} test customers:\n", evaluation.joint.rows);
        text += &metrics_line("joint model", &evaluation.joint);
        text += &metrics_line("the bank alone", &alone);
        return Ok(text);
    }
    let message = "the bank's summary holds no evaluation; please report this";
    Err(Failure::new(FailureKind::Internal, message))
}

fn metrics_line(name: &str, metrics: &Metrics) -> String {
    format!(
        "  {name:15}test AUC {:.4}   KS {:.4}   log loss {:.4}\n",
        metrics.auc, metrics.ks, metrics.log_loss
    )
}

fn result_files(dir: &Path) -> String {
    let mut text = String::new();
    for (what, name) in [
        ("The bank's report", "bank-model/report.html"),
        ("The shop's report", "shop-model/report.html"),
        ("The bank's points", "bank-model/scorecard.csv"),
        ("The bank's scores", "scores.csv"),
    ] {
        text += &format!("{what}:  {}\n", dir.join(name).display());
    }
    text
}

/// The commands that were run, as a shell takes them.
fn recipe(dir: &Path, steps: &[DemoStep]) -> String {
    let dir = shell_quoted(dir);
    let program = program();
    let mut text = String::from(
        "To repeat the run in two terminals (each party made its .pem with \
         `caesar keygen --out FILE`):\n",
    );
    for (name, role) in [("the bank", Role::B), ("the shop", Role::A)] {
        text += &format!("\n# {name}\ncd {dir}\n");
        for step in steps {
            text += &format!("{program} {}\n", step.arguments[role]);
        }
    }
    text
}

/// `caesar` if that runs this program, or else its path.
fn program() -> String {
    let search_path = env::var_os("PATH").unwrap_or_default();
    let mut folders = env::split_paths(&search_path);
    let installed = folders.find_map(|folder| folder.join("caesar").canonicalize().ok());
    match Program::current().and_then(|this| this.path().canonicalize()) {
        Ok(this) if installed.as_ref() != Some(&this) => shell_quoted(&this),
        _ => "caesar".into(),
    }
}

fn shell_quoted(path: &Path) -> String {
    let text = path.to_string_lossy();
    // Only a NUL cannot be quoted, and no path holds one.
    shlex::try_quote(&text).unwrap_or_default().into_owned()
}
