//! `caesar inspect`.

use std::io::Write;
use std::path::PathBuf;

use caesar_dataflow::inspect;
use clap::Args;

use crate::failure::{Failure, FailureKind};
use crate::flags::data::{EncodeFlags, ReadFlags};
use crate::flags::output::Destination;
use crate::process::Invocation;
use crate::wording;

/// Show how a data file is read and encoded, without a peer
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  caesar inspect --data bank.csv --id id --label default")]
pub(crate) struct Inspect {
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,

    /// Write the bins to a file that --bins-file takes, to be edited
    #[arg(long, value_name = "FILE")]
    save_bins: Option<PathBuf>,

    #[command(flatten)]
    read: ReadFlags,

    #[command(flatten)]
    encode: EncodeFlags,
}

impl Inspect {
    pub(crate) fn run(self, invocation: &Invocation) -> Result<(), Failure> {
        let console = &invocation.console;
        let mut inputs = vec![self.read.data.as_path()];
        inputs.extend(self.encode.bins_file.as_deref());
        inputs.extend(invocation.config.as_deref());
        let to_file = |path| Destination::new(Some(path), &inputs);
        let bins_destination = self.save_bins.as_deref().map(to_file).transpose()?;
        let columns = self.encode.load()?;
        let table = self.read.read(console)?;
        let inspection = inspect(&table, &columns, wording::render)?.with_hash_of(&table);
        if let Some(destination) = bins_destination {
            destination.write(|csv| csv.write_all(inspection.bins_csv().as_bytes()))?;
        }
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
