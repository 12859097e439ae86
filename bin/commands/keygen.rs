//! `caesar keygen` and `caesar fingerprint`.

use std::path::PathBuf;

use caesar_dataflow::Identity;
use clap::Args;

use crate::failure::Failure;
use crate::flags::identity::load_identity;
use crate::process::Invocation;

/// Make this party's secret key, and print the fingerprint to give to the other party
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  caesar keygen --out bank.pem")]
pub(crate) struct Keygen {
    /// Where to write the key; an existing file is never replaced
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
}

impl Keygen {
    pub(crate) fn run(self, invocation: &Invocation) -> Result<(), Failure> {
        let identity = Identity::generate()?;
        identity.save(&self.out)?;
        invocation.console.print(identity.fingerprint())
    }
}

/// Print the fingerprint of an existing key again
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  caesar fingerprint --identity bank.pem")]
pub(crate) struct ShowFingerprint {
    /// The key, made by `caesar keygen`
    #[arg(long, value_name = "FILE")]
    identity: PathBuf,
}

impl ShowFingerprint {
    pub(crate) fn run(self, invocation: &Invocation) -> Result<(), Failure> {
        let identity = load_identity(&self.identity, &invocation.console)?;
        invocation.console.print(identity.fingerprint())
    }
}
