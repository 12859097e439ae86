//! `caesar demo`.

mod data;
mod folder;

use std::borrow::Cow;
use std::env;
use std::path::{Path, PathBuf};

use caesar_dataflow::{Evaluation, Metrics, Role};
use clap::Args;

use crate::context::Context;
use crate::failure::{Failure, Kind};
use crate::local::{self, News, Pair, words};

/// Fewer than the default, so that the demo takes well under a minute.
const EPOCHS: u32 = 3;

/// See it work: a shop and a bank train and score together on this machine, on generated data
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  caesar demo")]
pub(crate) struct Demo {
    /// Where to leave the data, keys, models and reports: a new or empty folder, or an earlier demo's
    #[arg(long, value_name = "DIR", default_value = "caesar-demo")]
    dir: PathBuf,
}

impl Demo {
    pub(crate) fn run(self, context: &Context) -> Result<(), Failure> {
        let dir = folder::claim(&self.dir)?;
        context.console.note("generating data: a shop (party A) knows purchases, a bank (party B) knows who defaulted");
        data::files()
            .iter()
            .try_for_each(|(name, text)| folder::provide(&dir.join(name), text))?;
        let shop = folder::identity(&dir.join("shop.pem"))?;
        let bank = folder::identity(&dir.join("bank.pem"))?;
        let address = local::free_address()?;
        let as_shop = |job: &str| {
            words(&format!(
                "{job} --connect {address} --identity shop.pem --peer {bank}"
            ))
        };
        let as_bank = |job: &str| {
            words(&format!(
                "{job} --listen {address} --identity bank.pem --peer {shop}"
            ))
        };
        let train = [
            as_shop(
                "train --data shop.csv --validate shop-test.csv --id customer --out shop-model --overwrite",
            ),
            as_bank(&format!(
                "train --data bank.csv --validate bank-test.csv --id customer --label default --epochs {EPOCHS} \
                 --out bank-model --overwrite"
            )),
        ];
        let predict = [
            as_shop("predict --data shop-test.csv --id customer --model shop-model"),
            as_bank(
                "predict --data bank-test.csv --id customer --label default --model bank-model --out scores.csv",
            ),
        ];
        for (what, commands) in [
            ("training together", &train),
            ("scoring the test customers", &predict),
        ] {
            context.console.note(format_args!(
                "{what}, over TLS on {address}; this is the bank's view"
            ));
            watch(Pair::start(&dir, commands, context.cancel())?, context)?;
        }
        let Some(Evaluation {
            joint,
            alone: Some(alone),
            ..
        }) = local::summary(&dir.join("bank-model"))?.evaluation
        else {
            return Err(Failure::new(
                Kind::Internal,
                "the bank's summary holds no evaluation; please report this",
            ));
        };
        context.console.print(
            [
                comparison(&joint, &alone),
                files(&self.dir),
                recipe(&dir, [&train, &predict]),
            ]
            .join("\n"),
        )
    }
}

fn watch(mut pair: Pair, context: &Context) -> Result<(), Failure> {
    let observer = context.console.observer();
    loop {
        match pair.news()? {
            News::Said(Role::B, line) => line
                .progress()
                .into_iter()
                .for_each(|(_, event)| observer(event)),
            News::Said(Role::A, _) | News::Nothing => {}
            News::Done => return Ok(()),
        }
    }
}

fn comparison(joint: &Metrics, alone: &Metrics) -> String {
    let line = |name,
                Metrics {
                    auc, ks, log_loss, ..
                }: &Metrics| {
        format!("  {name:15}test AUC {auc:.4}   KS {ks:.4}   log loss {log_loss:.4}\n")
    };
    format!(
        "\nOn {} test customers:\n{}{}",
        joint.rows,
        line("joint model", joint),
        line("the bank alone", alone)
    )
}

fn files(dir: &Path) -> String {
    let [bank, shop, scores] = [
        "bank-model/report.html",
        "shop-model/report.html",
        "scores.csv",
    ]
    .map(|name| dir.join(name));
    let bank = bank.display();
    let shop = shop.display();
    let scores = scores.display();
    format!(
        "The bank's report:  {bank}\nThe shop's report:  {shop}\nThe bank's scores:  {scores}\n"
    )
}

/// The commands that were run, as a shell takes them.
fn recipe(dir: &Path, steps: [&[Vec<String>; 2]; 2]) -> String {
    let dir = quoted(dir);
    let program = program();
    let terminal = |name: &str, role: Role| {
        let commands = steps.map(|step| format!("{program} {}\n", step[role as usize].join(" ")));
        format!("# {name}\ncd {dir}\n{}", commands.concat())
    };
    format!(
        "To repeat the run in two terminals (each party made its .pem with `caesar keygen --out FILE`):\n\n{}\n{}",
        terminal("the bank", Role::B),
        terminal("the shop", Role::A),
    )
}

/// `caesar` if that runs this program, or else its path.
fn program() -> String {
    let search = env::var_os("PATH").unwrap_or_default();
    let installed =
        env::split_paths(&search).find_map(|folder| folder.join("caesar").canonicalize().ok());
    match env::current_exe() {
        Ok(this) if installed.as_ref() != Some(&this) => quoted(&this),
        _ => "caesar".into(),
    }
}

fn quoted(path: &Path) -> String {
    // Only a NUL cannot be quoted, and no path holds one.
    shlex::try_quote(&path.to_string_lossy())
        .map(Cow::into_owned)
        .unwrap_or_default()
}
