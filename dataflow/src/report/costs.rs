//! Where a run's time and traffic went.

use caesar_io::net::Traffic;
use caesar_operators::{Lane, Stage, WorkerCost};

use super::{StageCost, Summary};

impl Summary {
    /// Fills in processor time and traffic, from what each worker has done and what the link to
    /// the peer has carried.
    pub(crate) fn record_costs(&mut self, work: &[WorkerCost], traffic: &Traffic) {
        self.stages = Stage::ALL
            .map(|stage| stage_cost(stage, work, traffic))
            .into();
        self.workers = work.len();
        self.bytes_sent = traffic.sent;
        self.bytes_received = traffic.received;
    }

    /// Fills in how evenly the workers shared the training steps.
    pub(crate) fn record_balance(&mut self, training: &[WorkerCost]) {
        let seconds = |work: &WorkerCost| work.time.iter().map(|time| time.as_secs_f64()).sum();
        self.worker_seconds = training.iter().map(seconds).collect();
        self.cluster_bytes = training.iter().map(|work| work.exchanged).sum();
    }
}

fn stage_cost(stage: Stage, work: &[WorkerCost], traffic: &Traffic) -> StageCost {
    let mut cost = StageCost {
        name: stage.name().to_owned(),
        ..StageCost::default()
    };
    for worker in work {
        cost.seconds += worker.time[stage as usize].as_secs_f64();
    }
    for (&lane, bytes) in &traffic.lanes {
        if Lane::stage_of(lane) == stage {
            cost.bytes_sent += bytes.bytes_sent;
            cost.bytes_received += bytes.bytes_received;
        }
    }
    cost
}
