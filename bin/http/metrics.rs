//! `GET /metrics`, in Prometheus's text format.
//!
//! The server's own figures are counted here. Those of the run are the library's, and are copied
//! from its status at each scrape. Every label's value is a `&'static str`, so no request can add a
//! series or put its text in one.

use std::time::Duration;

use caesar_dataflow::{ServiceStatus, Status};
use prometheus::core::Collector;
use prometheus::{
    Gauge, GaugeVec, HistogramOpts, HistogramVec, IntCounter, IntCounterVec, Opts, Registry,
    TextEncoder,
};

use super::subject::Snapshot;

/// In seconds: from a round trip within one building to a missed deadline.
const LATENCY_BUCKETS: [f64; 14] = [
    0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.035, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0,
];

const FIXED: &str = "the metrics' names and labels are fixed";

pub(super) struct Metrics {
    requests: IntCounterVec,
    latency: HistogramVec,
    excess_connections: IntCounter,
}

impl Metrics {
    pub(super) fn new() -> Self {
        let requests = Opts::new(
            "caesar_http_requests_total",
            "Requests answered, by route and by `ok` or the code of the error.",
        );
        let latency = HistogramOpts::new(
            "caesar_http_request_duration_seconds",
            "The time from a request's headers to its answer.",
        );
        let latency = latency.buckets(LATENCY_BUCKETS.into());
        let excess_connections = IntCounter::new(
            "caesar_http_excess_connections_total",
            "Connections that came while the most allowed were open.",
        );
        Self {
            requests: IntCounterVec::new(requests, &["route", "outcome"]).expect(FIXED),
            latency: HistogramVec::new(latency, &["route"]).expect(FIXED),
            excess_connections: excess_connections.expect(FIXED),
        }
    }

    pub(super) fn count_request(&self, route: &'static str, outcome: &'static str, time: Duration) {
        self.requests.with_label_values(&[route, outcome]).inc();
        let latency = self.latency.with_label_values(&[route]);
        latency.observe(time.as_secs_f64());
    }

    pub(super) fn count_excess_connection(&self) {
        self.excess_connections.inc();
    }

    pub(super) fn render(&self, snapshot: &Snapshot) -> String {
        let page = Page(Registry::new());
        page.add(self.requests.clone());
        page.add(self.latency.clone());
        page.add(self.excess_connections.clone());
        page.gauge(
            "caesar_ready",
            "1 while this party is working with its peer, and otherwise 0.",
            snapshot.is_ready().into(),
        );
        match snapshot {
            Snapshot::Service(status) => add_service(&page, status),
            Snapshot::Stream(state) => {
                if let Some(status) = &state.status {
                    add_stream(&page, status);
                }
            }
        }
        let text = TextEncoder::new().encode_to_string(&page.0.gather());
        text.expect(FIXED)
    }
}

/// The metrics of one scrape.
struct Page(Registry);

impl Page {
    fn add(&self, metric: impl Collector + 'static) {
        self.0.register(Box::new(metric)).expect(FIXED);
    }

    fn counter(&self, name: &'static str, help: &'static str, value: u64) {
        let counter = IntCounter::new(name, help).expect(FIXED);
        counter.inc_by(value);
        self.add(counter);
    }

    fn gauge(&self, name: &'static str, help: &'static str, value: f64) {
        let gauge = Gauge::new(name, help).expect(FIXED);
        gauge.set(value);
        self.add(gauge);
    }

    fn by_state(&self, name: &'static str, help: &'static str, counts: &[(&'static str, u64)]) {
        let gauges = GaugeVec::new(Opts::new(name, help), &["state"]).expect(FIXED);
        for &(state, count) in counts {
            gauges.with_label_values(&[state]).set(count as f64);
        }
        self.add(gauges);
    }

    fn model_version(&self, version: u64) {
        let help = "The version of the model in use, or of a stream's latest.";
        self.gauge("caesar_model_version", help, version as f64);
    }
}

fn add_service(page: &Page, status: &ServiceStatus) {
    page.counter(
        "caesar_peer_connections_total",
        "Times that the peer has been met.",
        status.connections,
    );
    page.counter(
        "caesar_scored_rows_total",
        "Rows answered, whether or not the feature party had them.",
        status.scored_rows,
    );
    page.counter(
        "caesar_refused_rows_total",
        "Rows that a budget did not cover.",
        status.refused_rows,
    );
    page.counter(
        "caesar_round_trips_total",
        "Batches of rows exchanged with the peer.",
        status.round_trips,
    );
    page.counter(
        "caesar_table_updates_total",
        "Times that the feature party's rows were read, or their changes taken in.",
        status.table_updates,
    );
    page.counter(
        "caesar_failed_reads_total",
        "Times that the feature party could not read its data.",
        status.failed_reads,
    );
    page.gauge(
        "caesar_queued_rows",
        "Rows that wait or are in flight.",
        status.queued_rows as f64,
    );
    page.gauge(
        "caesar_table_rows",
        "The feature party's rows. The label party counts them with their padding.",
        status.table_rows as f64,
    );
    if let Some(version) = status.model_version {
        page.model_version(version);
    }
}

/// A stream's counts go back to its checkpoint when it resumes. Prometheus would take that for a
/// counter that had started again from zero, so they are all gauges.
fn add_stream(page: &Page, status: &Status) {
    let counts = &status.counts;
    page.gauge(
        "caesar_stream_received_rows",
        "Rows read since the stream first started.",
        counts.received as f64,
    );
    page.by_state(
        "caesar_stream_rows",
        "Where those rows have gone.",
        &[
            ("waiting", counts.waiting),
            ("queued", counts.queued),
            ("trained", counts.trained),
            ("held_out", counts.held_out),
            ("expired", counts.expired),
            ("crowded_out", counts.crowded_out),
            ("deleted", counts.deleted),
            ("corrected", counts.corrected),
            ("late", counts.late),
        ],
    );
    page.by_state(
        "caesar_stream_labels",
        "Labels without a row.",
        &[
            ("waiting", counts.labels_waiting),
            ("dropped", counts.labels_dropped),
        ],
    );
    page.gauge(
        "caesar_stream_peer_waiting_rows",
        "Rows of the peer's that wait for this party's.",
        status.peer_waiting as f64,
    );
    page.gauge(
        "caesar_stream_bad_lines",
        "Lines that were skipped.",
        status.bad_lines as f64,
    );
    page.gauge(
        "caesar_stream_warmup_left_rows",
        "Rows that must still match before training starts.",
        status.warmup_left as f64,
    );
    page.gauge(
        "caesar_stream_lag_seconds",
        "From the arrival of the latest batch's oldest row to the step on it.",
        status.lag_seconds,
    );
    page.gauge(
        "caesar_stream_oldest_waiting_seconds",
        "How long the oldest unmatched row has waited.",
        status.oldest_waiting_seconds,
    );
    page.model_version(status.version);
    if let Some(quality) = status.quality {
        let auc = "AUC on the latest held-out rows.";
        page.gauge("caesar_stream_auc", auc, quality.auc);
        let ks = "KS on the latest held-out rows.";
        page.gauge("caesar_stream_ks", ks, quality.ks);
    }
}
