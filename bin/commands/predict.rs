//! `caesar predict`.

use std::path::PathBuf;

use caesar_dataflow::{Metrics, Model, PredictOptions, Role, Table};
use clap::Args;

use crate::console::Console;
use crate::failure::{Failure, FailureKind};
use crate::flags::cluster::ClusterFlags;
use crate::flags::data::{ReadFlags, read_table};
use crate::flags::limits::LimitFlags;
use crate::flags::output::{Destination, inputs};
use crate::flags::peer::PeerFlags;
use crate::flags::report::ReportFlags;
use crate::flags::scale::{ExplainFlags, defaults_to_the_model};
use crate::process::Invocation;

const EXAMPLE: &str = "Example, with one command for each party:
  caesar predict --data new.csv --id id --model bank-model --out scores.csv \\
                 --listen 0.0.0.0:7400 --identity bank.pem --peer <the shop's fingerprint>
  caesar predict --data new.csv --id id --model shop-model \\
                 --connect bank.example:7400 --identity shop.pem --peer <the bank's fingerprint>";

const ID_HELP: &str = "The column that identifies a row; several make one key \
    [default: the model's, if the file has it]";

/// Score the rows that both parties have; only the label party learns the scores
#[derive(Debug, Args)]
#[command(after_help = EXAMPLE, mut_arg("id", |id| id.help(ID_HELP)))]
#[command(mut_args = defaults_to_the_model)]
pub(crate) struct Predict {
    /// This party's folder from `train` or `stream`
    #[arg(long, value_name = "DIR")]
    model: PathBuf,

    /// Where the label party's CSV of id,score goes [default: standard output, unless --label puts
    /// the metrics there]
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
    explain: ExplainFlags,
    #[command(flatten)]
    report: ReportFlags,
    #[command(flatten)]
    peer: PeerFlags,
    #[command(flatten)]
    limits: LimitFlags,
    #[command(flatten)]
    cluster: ClusterFlags,
}

impl Predict {
    pub(crate) fn run(self, invocation: &Invocation) -> Result<(), Failure> {
        let console = &invocation.console;
        let model = self.explain.scale.apply_to(Model::load(&self.model)?)?;
        let points = self.explain.points(&model)?;
        let has_labels = self.read.options().label.is_some();
        if model.role() == Role::A && (self.out.is_some() || has_labels) {
            let mistake = "this is not the label party's model, and only that party learns \
                scores; leave out --out and --label";
            return Err(Failure::new(FailureKind::Usage, mistake));
        }
        if self.explain.are_given() && has_labels && self.out.is_none() {
            let mistake = "with --label, standard output is for the metrics, so --points and \
                --reasons need --out";
            return Err(Failure::new(FailureKind::Usage, mistake));
        }
        let inputs = inputs(&self.read, &self.peer, &self.cluster, invocation);
        let destination = Destination::new(self.out.as_deref(), &inputs)?;
        let report = self
            .report
            .place(&self.model, self.out.as_deref(), &inputs)?;
        let table = self.read_for(&model, console)?;

        let mut options = PredictOptions::default();
        options.reasons = self.explain.reasons;
        let prediction = self
            .peer
            .session(&self.limits, &self.cluster, invocation)?
            .predict_with(&table, &model, &options)?;
        console.note(format_args!(
            "scored {} of this side's {} rows",
            prediction.shared_rows,
            table.rows()
        ));
        let Some(scores) = &prediction.scores else {
            return report.write(&prediction, &table, &model, console);
        };
        // With labels, standard output is for the metrics.
        if self.out.is_some() || table.labels().is_none() {
            destination.write(|csv| prediction.write_csv(csv, &table, points))?;
        }
        if table.labels().is_some() {
            self.print_metrics(scores, &table, console)?;
        }
        report.write(&prediction, &table, &model, console)
    }

    /// Reads `--data`, with the model's id columns unless the user has said how to match rows.
    fn read_for(&self, model: &Model, console: &Console) -> Result<Table, Failure> {
        let mut options = self.read.options();
        options.keep_unlabelled = true;
        options.fold_ids.case |= model.fold_ids().case;
        options.fold_ids.zeros |= model.fold_ids().zeros;
        if options.id.is_empty() && !self.by_position {
            options.default_id = model.id_columns().unwrap_or_default().to_vec();
        }
        let columns = options.default_id.join(",");
        let table = match read_table(&self.read.data, &options, console) {
            Ok(table) => table,
            Err(mut failure) => {
                if failure.kind == FailureKind::Data && !columns.is_empty() {
                    failure.message += &format!(
                        " (without --id, the model's --id {columns} applies; --by-position turns \
                         that off)"
                    );
                }
                return Err(failure);
            }
        };
        // Ids that the user did not ask for can only be the model's.
        if options.id.is_empty() && table.ids().is_some() {
            console.note(format_args!("taking --id {columns} from the model"));
        }
        Ok(table)
    }

    /// Evaluates the rows that have a score and a label.
    fn print_metrics(
        &self,
        scores: &[Option<f64>],
        table: &Table,
        console: &Console,
    ) -> Result<(), Failure> {
        let mut known_scores = Vec::new();
        let mut their_labels = Vec::new();
        let mut unlabelled = 0;
        for (row, &score) in scores.iter().enumerate() {
            match (score, table.label(row)) {
                (Some(score), Some(label)) => {
                    known_scores.push(score);
                    their_labels.push(label);
                }
                (Some(_), None) => unlabelled += 1,
                (None, _) => {}
            }
        }
        if unlabelled > 0 {
            console.warn(format_args!(
                "the metrics leave out {unlabelled} of the scored rows, whose label is blank or of \
                 neither class"
            ));
        }
        // Either that warning, or the one that no row was scored, has said why.
        if known_scores.is_empty() {
            return Ok(());
        }
        let Some(metrics) = Metrics::of(&known_scores, &their_labels) else {
            console.warn("the scored rows are all of one class, so there are no metrics");
            return Ok(());
        };
        if self.json {
            console.print(serde_json::json!(metrics))
        } else {
            console.print(metrics)
        }
    }
}
