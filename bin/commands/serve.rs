//! `caesar serve`.

use std::path::PathBuf;
use std::thread;
use std::time::{Duration, Instant};

use caesar_dataflow::{
    Cancel, Event, Model, PointScale, Role, ServeOptions, Service, ServiceStatus, Session,
};
use clap::Args;

use crate::console::Console;
use crate::failure::Failure;
use crate::flags::cluster::{ClusterFlags, parse_threads};
use crate::flags::data::{FileFlags, IdFlags};
use crate::flags::duration;
use crate::flags::http::{HttpFlags, RequestFlags};
use crate::flags::limits::LimitFlags;
use crate::flags::peer::PeerFlags;
use crate::flags::scale::{ExplainFlags, defaults_to_the_model};
use crate::http::{Scorer, Server, Subject};
use crate::process::Invocation;

const EXAMPLE: &str = r#"Example, with one command for each party:
  caesar serve --model bank-model --http 127.0.0.1:8080 \
               --listen 0.0.0.0:7400 --identity bank.pem --peer <the shop's fingerprint>
  caesar serve --model shop-model --data customers.csv --id id \
               --connect bank.example:7400 --identity shop.pem --peer <the bank's fingerprint>
and then, at the bank:
  curl 127.0.0.1:8080/v1/score -d '{"rows": [{"id": "C17", "income": 1200.5, "job": "cook"}]}'

The parties meet again by themselves. Ctrl-C or SIGTERM ends one, after the answers that it owes."#;

const ID_HELP: &str =
    "The column that identifies a row; several make one key [default: the model's]";
const DUPLICATES_HELP: &str = "What to do with rows of --data that share an id";
const HTTP_HELP: &str = "Answer requests on this address; any but loopback needs a token \
    [default: 127.0.0.1:8080 for the label party; none for the other, which has only health, \
    status and metrics]";

const LABEL_PARTY_ADDRESS: &str = "127.0.0.1:8080";
/// A [`Cancel`] cannot be waited for, only looked at.
const STOP_POLL_INTERVAL: Duration = Duration::from_millis(20);

/// Score rows over HTTP as they are asked for; only the label party learns the scores
#[derive(Debug, Args)]
#[command(after_help = EXAMPLE)]
#[command(mut_arg("id", |flag| flag.help(ID_HELP)))]
#[command(mut_arg("duplicates", |flag| flag.default_value("last").help(DUPLICATES_HELP)))]
#[command(mut_arg("http", |flag| flag.help(HTTP_HELP)))]
#[command(mut_arg("timeout", |flag| flag.default_value("10s")))]
#[command(mut_arg("min_shared_rows", |flag| flag.hide(true)))]
#[command(mut_args = defaults_to_the_model)]
pub(crate) struct Serve {
    /// This party's folder from `train` or `stream`
    #[arg(long, value_name = "DIR")]
    model: PathBuf,

    /// The feature party's rows: a file or a folder, which is followed as it changes
    #[arg(long, value_name = "PATH")]
    data: Option<PathBuf>,

    /// Let the feature party see which ids are scored; both parties must pass it
    #[arg(long)]
    reveal_ids: bool,

    /// Keep to this version of a sealed model [default: the newest that both parties have]
    #[arg(long, value_name = "N")]
    model_version: Option<u64>,

    /// For the feature party: how often the key with which ids are looked up is replaced
    #[arg(long, value_name = "TIME", default_value = "24h", value_parser = duration::parse)]
    renew_every: Duration,

    /// How often to print the status, if it has changed
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = duration::parse)]
    status_every: Duration,

    /// Threads to compute with [default: one for each core]
    #[arg(long, value_name = "N", value_parser = parse_threads())]
    threads: Option<u16>,

    #[command(flatten)]
    ids: IdFlags,
    #[command(flatten)]
    file: FileFlags,
    #[command(flatten)]
    explain: ExplainFlags,
    #[command(flatten)]
    http: HttpFlags,
    #[command(flatten)]
    requests: RequestFlags,
    #[command(flatten)]
    peer: PeerFlags,
    #[command(flatten)]
    limits: LimitFlags,
}

impl Serve {
    pub(crate) fn run(self, invocation: &Invocation) -> Result<(), Failure> {
        let console = &invocation.console;
        let stop_request = invocation.cancel_on_signal();
        let cluster = ClusterFlags::in_this_process(self.threads);
        let model = self.explain.scale.apply_to(Model::load(&self.model)?)?;
        let points = self.explain.points(&model)?;
        let role = model.role();
        let service = Service::new(model, self.options())?;
        let server = self.start_server(role, &service, points, cluster.threads(), console)?;
        let session = self.peer.session(&self.limits, &cluster, invocation)?;

        let supervisor = Supervisor {
            service: &service,
            console,
            status_every: self.status_every,
            stop_request,
        };
        supervisor.run(session, server)?;
        console.note("stopped");
        Ok(())
    }

    fn options(&self) -> ServeOptions {
        let mut options = ServeOptions::default();
        options.data = self.data.clone();
        self.ids.apply_to(&mut options.read);
        self.file.apply_to(&mut options.read);
        options.reveal_ids = self.reveal_ids;
        options.model_version = self.model_version;
        options.reasons = self.explain.reasons;
        options.renew_every = self.renew_every;
        options.max_queued_rows = self.requests.max_queued_rows();
        options
    }

    fn start_server(
        &self,
        role: Role,
        service: &Service,
        points: Option<PointScale>,
        threads: usize,
        console: &Console,
    ) -> Result<Option<Server>, Failure> {
        let gives_scores = role == Role::B;
        let default_address = gives_scores.then_some(LABEL_PARTY_ADDRESS);
        let Some(address) = self.http.http.as_deref().or(default_address) else {
            return Ok(None);
        };
        let options = self.http.options(address, console)?;
        let subject = Subject::Service(service.clone());
        let limits = self.requests.limits();
        let scorer = gives_scores.then(|| Scorer::new(service.clone(), points, limits, threads));
        Server::start(options, subject, scorer, console).map(Some)
    }
}

/// Logs the status while a session serves, and ends the two halves of the service in their order.
struct Supervisor<'a> {
    service: &'a Service,
    console: &'a Console,
    status_every: Duration,
    /// Set by a signal, or when the session has ended by itself.
    stop_request: Cancel,
}

impl Supervisor<'_> {
    fn run(&self, session: Session, server: Option<Server>) -> Result<(), Failure> {
        // The requests that are in flight need the peer, so a signal must not reach the session.
        let end_of_session = Cancel::default();
        let session = session.cancel(end_of_session.clone());
        thread::scope(|scope| {
            scope.spawn(|| {
                self.report_until_stop();
                drop(server);
                end_of_session.cancel();
            });
            let outcome = session.serve(self.service);
            self.stop_request.cancel();
            outcome
        })?;
        self.report();
        Ok(())
    }

    fn report_until_stop(&self) {
        let mut reported_at = Instant::now();
        while !self.stop_request.is_cancelled() {
            thread::sleep(STOP_POLL_INTERVAL);
            if reported_at.elapsed() >= self.status_every {
                self.report();
                reported_at = Instant::now();
            }
        }
    }

    fn report(&self) {
        let status = self.service.status();
        let observer = self.console.observer();
        observer(Event::Status {
            text: status_line(&status),
            json: serde_json::json!(status).to_string(),
        });
    }
}

fn status_line(status: &ServiceStatus) -> String {
    let readiness = if status.ready { "ready" } else { "not ready" };
    let mut line = format!(
        "{readiness}; {} rows scored in {} round trips",
        status.scored_rows, status.round_trips
    );
    let occasional = [
        (status.refused_rows, "over a budget"),
        (status.queued_rows, "queued"),
        (status.table_rows, "in the table"),
        (status.failed_reads, "failed reads"),
    ];
    for (count, what) in occasional {
        if count > 0 {
            line += &format!(", {count} {what}");
        }
    }
    if let Some(version) = status.model_version {
        line += &format!("; model {version}");
    }
    line
}
