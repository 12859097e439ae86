//! `caesar bench`.

mod cost;
mod data;
mod job;
mod trial;
mod usage;

use std::time::Duration;

use clap::Args;

use crate::context::Context;
use crate::failure::{Failure, Kind};
use crate::flags::duration;
use job::Job;
use trial::Trial;

/// Learn what a job will cost before you have a partner: both parties train here, on generated data of its shape
#[derive(Debug, Args)]
#[command(
    after_help = "Both parties share this machine's cores, so two machines like it would do better.

Examples:
  caesar bench --rows 20000 --columns 300 --density 0.1 --bandwidth 50 --latency 20ms
  caesar bench --rows 1000000 --bandwidth 10 --aligned --stop-after 30s"
)]
pub(crate) struct Bench {
    #[command(flatten)]
    job: Job,

    /// Stop after about this much training, and extrapolate the epoch
    #[arg(long, value_name = "TIME", value_parser = duration::parse)]
    stop_after: Option<Duration>,

    /// Print the result as one line of JSON
    #[arg(long)]
    json: bool,
}

impl Bench {
    pub(crate) fn run(self, context: &Context) -> Result<(), Failure> {
        let job = self.job.checked()?;
        // From here on Ctrl-C must leave time to remove the generated files.
        let cancel = context.cancel();
        let folder = tempfile::Builder::new()
            .prefix("caesar-bench-")
            .tempdir()
            .map_err(data::no_room)?;
        context.console.note(format_args!(
            "generating the data in {}",
            folder.path().display()
        ));
        data::write(&job, folder.path(), &cancel)?;
        let cost = Trial::start(&job, folder.path(), cancel)?
            .finish(&context.console.observer(), self.stop_after)?;
        if self.json {
            context.console.print(
                serde_json::to_string(&cost)
                    .map_err(|cause| Failure::new(Kind::Internal, cause))?,
            )
        } else {
            context.console.print(cost)
        }
    }
}
