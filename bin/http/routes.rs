//! What each path answers.

use std::time::{Duration, Instant};

use hyper::body::Incoming;
use hyper::{Method, Request};
use serde_json::{Value, json};

use super::access::Access;
use super::metrics::Metrics;
use super::reply::{self, Problem, ProblemKind, Reply};
use super::score::Scorer;
use super::subject::Subject;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Route {
    Score,
    Status,
    Health,
    Readiness,
    Metrics,
    OpenApi,
}

impl Route {
    const ALL: [Self; 6] = [
        Self::Score,
        Self::Status,
        Self::Health,
        Self::Readiness,
        Self::Metrics,
        Self::OpenApi,
    ];

    fn at(path: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|route| route.path() == path)
    }

    fn path(self) -> &'static str {
        match self {
            Self::Score => "/v1/score",
            Self::Status => "/v1/status",
            Self::Health => "/healthz",
            Self::Readiness => "/readyz",
            Self::Metrics => "/metrics",
            Self::OpenApi => "/openapi.json",
        }
    }

    /// A probe says only yes or no, and load balancers send it without credentials. So it is open
    /// to whoever can connect.
    fn is_probe(self) -> bool {
        matches!(self, Self::Health | Self::Readiness)
    }

    fn check_method(self, method: &Method) -> Result<(), Problem> {
        let allowed = match self {
            Self::Score => "POST",
            _ => "GET, HEAD",
        };
        if allowed.split(", ").any(|name| name == method) {
            return Ok(());
        }
        let message = format!("{} takes {allowed}", self.path());
        Err(Problem::new(ProblemKind::WrongMethod { allowed }, message))
    }
}

/// Whether a connection was within the limit when it came.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Admission {
    Regular,
    /// It gets one answer, which is a refusal unless it asks how the service stands.
    Excess,
}

pub(super) struct Routes {
    access: Access,
    subject: Subject,
    /// Only the label party's service has one.
    scorer: Option<Scorer>,
    pub(super) metrics: Metrics,
}

impl Routes {
    pub(super) fn new(access: Access, subject: Subject, scorer: Option<Scorer>) -> Self {
        Self {
            access,
            subject,
            scorer,
            metrics: Metrics::new(),
        }
    }

    /// The longest that [`answer`](Self::answer) waits for anything.
    pub(super) fn longest_request(&self) -> Duration {
        let scorer = self.scorer.as_ref();
        scorer.map_or(Duration::ZERO, Scorer::longest_request)
    }

    pub(super) async fn answer(&self, request: Request<Incoming>, admission: Admission) -> Reply {
        let started = Instant::now();
        let route = Route::at(request.uri().path());
        let permission = self.access.check(request.headers());
        // A stranger must not be able to keep one of the few connections for itself.
        let is_last = permission.is_err() || admission == Admission::Excess;

        let result = match (route, permission) {
            (Some(route), _) if route.is_probe() => self.follow(route, request, admission).await,
            (_, Err(problem)) => Err(problem),
            (Some(route), Ok(())) => self.follow(route, request, admission).await,
            (None, Ok(())) => Err(Problem::new(
                ProblemKind::NotFound,
                "there is no such route; /openapi.json lists them",
            )),
        };

        let path = route.map_or("other", Route::path);
        let outcome = result.as_ref().map_or_else(Problem::code, |_| "ok");
        self.metrics.count_request(path, outcome, started.elapsed());
        let mut reply = result.unwrap_or_else(Problem::into_reply);
        if is_last {
            reply::close_after(&mut reply);
        }
        reply
    }

    async fn follow(
        &self,
        route: Route,
        request: Request<Incoming>,
        admission: Admission,
    ) -> Result<Reply, Problem> {
        route.check_method(request.method())?;
        match route {
            Route::Score => self.score(request, admission).await,
            Route::Status => Ok(reply::json(&self.subject.snapshot())),
            Route::Health => Ok(reply::json(&json!({ "alive": true }))),
            Route::Readiness => self.readiness(),
            Route::Metrics => {
                let page = self.metrics.render(&self.subject.snapshot());
                Ok(reply::text(prometheus::TEXT_FORMAT, page))
            }
            Route::OpenApi => Ok(reply::json(&self.description())),
        }
    }

    async fn score(
        &self,
        request: Request<Incoming>,
        admission: Admission,
    ) -> Result<Reply, Problem> {
        let Some(scorer) = &self.scorer else {
            let message = "only the label party's `caesar serve` gives scores";
            return Err(Problem::new(ProblemKind::NotFound, message));
        };
        if admission == Admission::Excess {
            let message = "too many connections are open";
            return Err(Problem::new(ProblemKind::Busy, message));
        }
        scorer.answer(request).await
    }

    fn readiness(&self) -> Result<Reply, Problem> {
        if self.subject.snapshot().is_ready() {
            return Ok(reply::json(&json!({ "ready": true })));
        }
        let message = "the peer is away, or the parties are still preparing";
        Err(Problem::new(ProblemKind::Unavailable, message))
    }

    /// The OpenAPI document, with the routes that this process has.
    fn description(&self) -> Value {
        let mut document = openapi();
        document["info"]["version"] = env!("CARGO_PKG_VERSION").into();
        if self.scorer.is_none()
            && let Some(paths) = document["paths"].as_object_mut()
        {
            paths.remove(Route::Score.path());
        }
        document
    }
}

fn openapi() -> Value {
    serde_json::from_str(include_str!("openapi.json")).expect("a test parses this file")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_openapi_file_has_each_route_and_says_which_are_open() {
        let document = openapi();
        let paths = document["paths"].as_object().unwrap();
        assert_eq!(paths.len(), Route::ALL.len());
        for route in Route::ALL {
            for (method, operation) in paths[route.path()].as_object().unwrap() {
                let method = method.to_uppercase().parse().unwrap();
                assert_eq!(route.check_method(&method), Ok(()));
                assert_eq!(operation["security"] == json!([]), route.is_probe());
            }
        }
    }
}
