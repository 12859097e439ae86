//! `caesar inspect`.

use caesar_io::data::Profile;
use clap::Args;

use crate::context::Context;
use crate::failure::{Failure, Kind};
use crate::flags::data::{EncodeFlags, ReadFlags};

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
    pub(crate) fn run(self, context: &Context) -> Result<(), Failure> {
        let table = self.read.read(context)?;
        let profile = Profile::of(&table, &self.encode.options(), &ToString::to_string)?;
        if self.json {
            let json = serde_json::to_string_pretty(&profile)
                .map_err(|error| Failure::new(Kind::Internal, error))?;
            context.console.print(json)?;
        } else {
            context.console.print(&profile)?;
        }
        // Reading has shown the table's own warnings.
        profile
            .warnings
            .iter()
            .skip(table.warnings().len())
            .for_each(|warning| context.console.warn(warning));
        // Such a file can be scored, so it is not refused here.
        if let (Some(_), Err(single_class)) = (table.labels(), table.require_both_classes()) {
            context.console.warn(single_class);
        }
        Ok(())
    }
}
