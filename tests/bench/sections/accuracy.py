"""Real data, from a folder of cases that is laid out as docs/performance.md describes."""
import csv
import json
import tempfile

import parties
import quality
from machine import Failed

PENALTIES = (1, 10, 100)
TRIAL_MOST_ROWS = 2000


def accuracy(job):
    """each case in --cases with default flags, against scikit-learn and the optimum"""
    return {case.folder.name: measure(job, case) for case in cases_of(job)}


def cases_of(job):
    cases = [Case(path.parent) for path in sorted(job.cases.resolve().glob("*/case.json"))]
    if job.trial:
        cases = [case for case in cases if case.facts["train_rows"] <= TRIAL_MOST_ROWS]
    return cases


class Case:
    def __init__(self, folder):
        self.folder = folder
        self.facts = json.loads((folder / "case.json").read_text())

    def files(self, part):
        return [self.folder / f"{party}_{part}.{self.facts['extension']}" for party in "ab"]

    def labels(self):
        with open(self.folder / "truth.csv", newline="") as lines:
            return {key: int(label) for key, label in csv.reader(lines)}

    def exact(self):
        """The optimum's logits by id, for each penalty, if the case has them."""
        if not (self.folder / "exact.csv").exists():
            return {}
        with open(self.folder / "exact.csv", newline="") as lines:
            rows = list(csv.DictReader(lines))
        return {l2: {row["id"]: float(row[f"l2={l2}"]) for row in rows} for l2 in PENALTIES}


def measure(job, case):
    print(f"  {case.folder.name}", flush=True)
    labels = case.labels()
    run, logits = train_and_score(job, case, labels)
    distances = {}
    for l2, exact in case.exact().items():
        # The default penalty is 1, so that run has been made.
        other, found = (run, logits) if l2 == 1 else train_and_score(job, case, labels, l2=l2)
        distance = quality.distance(found, [exact[key] for key in labels])
        distances[l2] = {"distance": distance, "converged": other["converged"]}
    facts = {name: case.facts[name] for name in ("columns", "sklearn_auc", "sklearn_log_loss")}
    return {**run, **facts, **quality.metrics(logits, list(labels.values())), "distances": distances}


def train_and_score(job, case, labels, **settings):
    """Gives the run, and the test rows' logits in the order of `labels`."""
    with tempfile.TemporaryDirectory() as folder:
        run = parties.train(job.binary, folder, case.files("train"), case.facts["id"], case.facts["label"], **settings)
        scores = parties.score(job.binary, folder, case.files("test"), case.facts["id"])
    if scores.keys() != labels.keys():
        raise Failed(f"{case.folder.name}: the {len(scores)} rows scored are not the {len(labels)} of truth.csv")
    return run, quality.logits_of(scores[key] for key in labels)
