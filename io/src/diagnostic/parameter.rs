//! The things that a message can ask its reader to set or to do.

use std::fmt;

/// Something in a message that each front end has its own name for.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Term {
    /// An option, whatever its value.
    Parameter(Parameter),
    /// An option with a value. One that is on or off has the values `yes` and `no`.
    Setting(Parameter, String),
    /// Something to run.
    Operation(Operation),
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Parameter(parameter) => write!(f, "`{}`", parameter.name()),
            Self::Setting(parameter, value) => write!(f, "`{} = {value}`", parameter.name()),
            Self::Operation(operation) => write!(f, "`{}`", operation.name()),
        }
    }
}

macro_rules! parameters {
    ($($variant:ident = $name:literal,)*) => {
        /// An option that a user sets.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Parameter {
            $(#[doc = concat!("`", $name, "`")] $variant,)*
        }

        impl Parameter {
            /// Every parameter of this release.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name of the field, argument or method that sets it in the library.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

parameters! {
    // Reading a file.
    Data = "data",
    Id = "id",
    FoldIds = "fold_ids",
    Label = "label",
    Positive = "positive",
    Negative = "negative",
    SkipIncomplete = "skip_incomplete",
    Time = "time",
    Weight = "weight",
    Operation = "operation",
    Duplicates = "duplicates",
    Format = "format",
    Sheet = "sheet",
    Backslash = "backslash",
    Separator = "separator",
    Decimal = "decimal",
    Header = "header",
    SkipRows = "skip_rows",
    Encoding = "encoding",
    Missing = "missing",
    MissingIn = "missing_in",
    DateOrder = "date_order",
    // Turning columns into features.
    Categorical = "categorical",
    Numeric = "numeric",
    Ignore = "ignore",
    MinCount = "min_count",
    Bins = "bins",
    Hashing = "hashing",
    Hashed = "hashed",
    Clip = "clip",
    // Shared by both parties.
    Protocol = "protocol",
    Scheme = "scheme",
    KeyBits = "key_bits",
    Sigmoid = "sigmoid",
    Epochs = "epochs",
    BatchSize = "batch_size",
    LearningRate = "learning_rate",
    L2 = "l2",
    Seed = "seed",
    Sealed = "sealed",
    Holdout = "holdout",
    Patience = "patience",
    Balanced = "balanced",
    // A run and its folder.
    Validation = "validation",
    WarmStart = "warm_start",
    Model = "model",
    Out = "out",
    Overwrite = "overwrite",
    StandardErrors = "standard_errors",
    // Scorecards.
    BaseScore = "base_score",
    BaseOdds = "base_odds",
    Pdo = "pdo",
    // Streams.
    Labels = "labels",
    Subfolders = "subfolders",
    Warmup = "warmup",
    MaxWait = "max_wait",
    PublishEvery = "publish_every",
    MatchWindow = "match_window",
    LabelDelay = "label_delay",
    MaxPending = "max_pending",
    MetricsWindow = "metrics_window",
    SkipBadLines = "skip_bad_lines",
    // Scoring online.
    RevealIds = "reveal_ids",
    ModelVersion = "model_version",
    RenewEvery = "renew_every",
    MaxQueuedRows = "max_queued_rows",
    // The peer and the cluster.
    Listen = "listen",
    Identity = "identity",
    Peer = "peer",
    PeerFile = "peer_file",
    Proxy = "proxy",
    Timeout = "timeout",
    Threads = "threads",
    Processes = "processes",
    Process = "process",
    Bind = "bind",
    // What a party gives away.
    SealPartner = "seal_partner",
    MaxScoredRows = "max_scored_rows",
    MaxScorings = "max_scorings",
    BudgetPeriod = "budget_period",
    MinSharedRows = "min_shared_rows",
    MaxRowsPerId = "max_rows_per_id",
    ScoreStep = "score_step",
    MaxPeerColumns = "max_peer_columns",
    ProtectLabels = "protect_labels",
    ShareDrift = "share_drift",
    AuditLog = "audit_log",
    // Bins, and what explains a score.
    Binning = "binning",
    MinBinPercent = "min_bin_percent",
    BinsFile = "bins_file",
    Special = "special",
    Reasons = "reasons",
}

impl Parameter {
    /// This parameter with a value.
    pub fn set_to(self, value: impl ToString) -> Term {
        Term::Setting(self, value.to_string())
    }
}

/// Something that a user runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Operation {
    /// Making an identity.
    Keygen,
    /// Checking the link.
    Ping,
    /// Finding the shared ids.
    Align,
    /// Training on a table.
    Train,
    /// Training on rows as they arrive.
    Stream,
    /// Scoring.
    Predict,
    /// Turning a sealed model into a plain one.
    Release,
    /// Training on one party's columns alone.
    Baseline,
    /// Showing how a table is read.
    Inspect,
    /// Scoring online.
    Serve,
}

impl Operation {
    /// The name of the function that does it in the library.
    pub fn name(self) -> &'static str {
        match self {
            Self::Keygen => "Identity::generate",
            Self::Ping => "ping",
            Self::Align => "align",
            Self::Train => "train",
            Self::Stream => "stream",
            Self::Predict => "predict",
            Self::Release => "release",
            Self::Baseline => "baseline",
            Self::Inspect => "inspect",
            Self::Serve => "serve",
        }
    }
}
