//! `caesar inspect`.

use caesar_dataflow::inspect;
use clap::Args;

use crate::failure::{Failure, FailureKind};
use crate::flags::data::{EncodeFlags, ReadFlags};
use crate::process::Invocation;
use crate::wording;

/// Show how a data file is read and encoded, without a peer
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  caesar inspect --data bank.csv --id id --label default")]
pub(crate) struct Inspect {
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    read: ReadFlags,

    #[command(flatten)]
    encode: EncodeFlags,
}

impl Inspect {
    pub(crate) fn run(self, invocation: &Invocation) -> Result<(), Failure> {
        let console = &invocation.console;
        let table = self.read.read(console)?;
        let inspection = inspect(&table, &self.encode.options(), wording::render)?;
        if self.json {
            let json = serde_json::to_string_pretty(&inspection)
                .map_err(|cause| Failure::new(FailureKind::Internal, cause))?;
            console.print(json)?;
        } else {
            console.print(&inspection)?;
        }
        for warning in inspection.warnings() {
            console.warn(warning);
        }
        Ok(())
    }
}
