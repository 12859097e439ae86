//! `caesar bench`.

mod cost;
mod data;
mod measurement;
mod usage;
mod workload;

use std::time::Duration;

use clap::Args;

use crate::failure::{Failure, FailureKind};
use crate::flags::duration;
use crate::process::Invocation;
use measurement::Measurement;
use workload::Workload;

const EXAMPLES: &str = "\
Both parties share this machine's cores, so two machines like it would do better.

Examples:
  caesar bench --rows 20000 --columns 300 --density 0.1 --bandwidth 50 --latency 20ms
  caesar bench --rows 1000000 --bandwidth 10 --aligned --stop-after 30s";

/// Learn what a job will cost before you have a partner: both parties train here, on generated data
/// of its shape
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Bench {
    #[command(flatten)]
    workload: Workload,

    /// Stop after about this much training, and extrapolate the epoch
    #[arg(long, value_name = "TIME", value_parser = duration::parse)]
    stop_after: Option<Duration>,

    /// Print the result as one line of JSON
    #[arg(long)]
    json: bool,
}

impl Bench {
    pub(crate) fn run(self, invocation: &Invocation) -> Result<(), Failure> {
        let console = &invocation.console;
        let workload = self.workload.resolve()?;
        // From here on Ctrl-C must leave time to remove the generated files.
        let cancel = invocation.cancel_on_signal();
        let folder = tempfile::Builder::new()
            .prefix("caesar-bench-")
            .tempdir()
            .map_err(data::no_room)?;
        console.note(format_args!(
            "generating the data in {}",
            folder.path().display()
        ));
        data::write(&workload, folder.path(), &cancel)?;
        let measurement = Measurement::start(&workload, folder.path(), cancel)?;
        let cost = measurement.finish(&console.observer(), self.stop_after)?;
        if self.json {
            let json = serde_json::to_string(&cost)
                .map_err(|cause| Failure::new(FailureKind::Internal, cause))?;
            console.print(json)
        } else {
            console.print(cost)
        }
    }
}
