//! `caesar predict`.

use std::path::PathBuf;

use caesar_dataflow::{Metrics, Model, Role, Table};
use caesar_io::data::{IdSource, write_scores};
use clap::Args;

use crate::context::Context;
use crate::failure::{Failure, Kind};
use crate::flags::cluster::ClusterFlags;
use crate::flags::data::ReadFlags;
use crate::flags::peer::PeerFlags;
use crate::output::{Output, inputs};

const EXAMPLE: &str = "Example, with one command for each party:
  caesar predict --data new.csv --id id --model bank-model --out scores.csv \\
                 --listen 0.0.0.0:7400 --identity bank.pem --peer <the shop's fingerprint>
  caesar predict --data new.csv --id id --model shop-model \\
                 --connect bank.example:7400 --identity shop.pem --peer <the bank's fingerprint>";

const ID: &str = "The column that identifies a row; several make one key [default: the model's, if the file has it]";

/// Score the rows that both parties have; only the label party learns the scores
#[derive(Debug, Args)]
#[command(after_help = EXAMPLE, mut_arg("id", |id| id.help(ID)))]
pub(crate) struct Predict {
    /// This party's folder from `train` or `stream`
    #[arg(long, value_name = "DIR")]
    model: PathBuf,

    /// Where the label party's CSV of id,score goes [default: standard output, unless --label puts the metrics there]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,

    /// With --label, print the metrics as JSON, in full precision
    #[arg(long, requires = "label")]
    json: bool,

    /// Match rows by position, even if the file has the id columns that the model was trained with
    #[arg(long, conflicts_with = "id")]
    by_position: bool,

    #[command(flatten)]
    read: ReadFlags,
    #[command(flatten)]
    peer: PeerFlags,
    #[command(flatten)]
    cluster: ClusterFlags,
}

impl Predict {
    pub(crate) fn run(self, context: &Context) -> Result<(), Failure> {
        let model = Model::load(&self.model)?;
        if model.role() == Role::A && (self.out.is_some() || self.read.options().label.is_some()) {
            let mistake = "this is not the label party's model, and only that party learns scores; leave out --out and --label";
            return Err(Failure::new(Kind::Usage, mistake));
        }
        let output = Output::new(
            self.out.as_deref(),
            &inputs(&self.read, &self.peer, &self.cluster, context),
        )?;
        let table = self.read_table(&model, context)?;
        let prediction = self
            .peer
            .session(&self.cluster, context)?
            .predict(&table, &model)?;
        context.console.note(format_args!(
            "scored {} of this side's {} rows",
            prediction.shared_rows,
            table.rows()
        ));
        let Some(scores) = prediction.scores else {
            return Ok(());
        };

        if self.out.is_some() || table.labels().is_none() {
            let positions: Vec<String> = if table.ids().is_none() {
                (1..=table.rows()).map(|row| row.to_string()).collect()
            } else {
                Vec::new()
            };
            let ids = table
                .ids()
                .into_iter()
                .flat_map(|ids| ids.iter())
                .chain(positions.iter().map(String::as_str));
            output.write(|csv| write_scores(csv, ids.zip(scores.iter().copied())))?;
        }
        self.print_metrics(&table, &scores, context)
    }

    /// Reads `--data`, with the model's id columns unless the user has said how to match rows.
    fn read_table(&self, model: &Model, context: &Context) -> Result<Table, Failure> {
        let mut options = self.read.options();
        if options.id.is_empty() && !self.by_position {
            options.default_id = model.id_columns().unwrap_or_default().to_vec();
        }
        let columns = options.default_id.join(",");
        let table = ReadFlags::read_with(&self.read.data, &options, context).map_err(|failure| match failure.kind {
            Kind::Data if !columns.is_empty() => {
                let hint = format!("without --id, the model's --id {columns} applies; --by-position turns that off");
                Failure::new(Kind::Data, format_args!("{} ({hint})", failure.message))
            }
            _ => failure,
        })?;
        if IdSource::of(&table).is_default {
            context
                .console
                .note(format_args!("taking --id {columns} from the model"));
        }
        Ok(table)
    }

    fn print_metrics(
        &self,
        table: &Table,
        scores: &[Option<f64>],
        context: &Context,
    ) -> Result<(), Failure> {
        let Some(labels) = table.labels() else {
            return Ok(());
        };
        let (scores, labels): (Vec<f64>, Vec<bool>) = scores
            .iter()
            .zip(labels)
            .filter_map(|(score, &label)| Some(((*score)?, label)))
            .unzip();
        match Metrics::of(&scores, &labels) {
            Some(metrics) if self.json => context.console.print(serde_json::json!(metrics)),
            Some(metrics) => context.console.print(metrics),
            // That no row was scored has had its warning.
            None if scores.is_empty() => Ok(()),
            None => {
                context
                    .console
                    .warn("the scored rows are all of one class, so there are no metrics");
                Ok(())
            }
        }
    }
}
