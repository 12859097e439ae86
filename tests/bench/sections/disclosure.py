"""What the results give away: A's weights of the labels, and B's scores of A's columns and of its own weights."""
import json
import tempfile
from pathlib import Path

import numpy as np
from scipy import sparse, stats
from sklearn.linear_model import LogisticRegression

import datasets
import inference
import parties
import quality
from problem import read

from . import accuracy

# Rows and positives.
LABEL_SETS = ((12000, 12), (12000, 120), (4000, 400), (2000, 1000))
# A's columns for each bit of the labels' entropy. B is warned above the first.
COLUMNS_PER_BIT = (0.1, 0.25, 0.5, 1)
DRAWS = 3
MOST_FIELDS = 10
LEAST_LEVELS = 4

STEPS = (1 / 64, 1 / 16, 0.25, 0.5, 1)
FLAGS = 12
FLAG_WEIGHT_DEVIATION = 0.5
FLAG_ROWS = 2000
FLAG_DRAWS = 20
# Every part rounds to zero, which leaves B to guess.
BLINDING_STEP = 1000


def labels(job):
    """the positives that A finds from its plain weights, by its width"""
    grid = []
    for rows, positives in LABEL_SETS:
        rows, positives = job.size(rows), job.size(positives)
        print(f"  {rows} rows, {positives} positives", flush=True)
        bits = rows * stats.entropy([positives, rows - positives], base=2)
        widths = [max(round(share * bits), 1) for share in COLUMNS_PER_BIT]
        found = [max(found_at_optimum(draw, rows, positives, width) for draw in (one_hot, dense)) for width in widths]
        grid.append({"rows": rows, "positives": positives, "bits": bits, "widths": widths, "found": found})
    return {"columns_per_bit": COLUMNS_PER_BIT, "grid": grid}


def one_hot(rng, rows, width):
    fields = int(np.clip(width // LEAST_LEVELS, 1, MOST_FIELDS))
    levels = width // fields
    columns = rng.integers(levels, size=(rows, fields)) + levels * np.arange(fields)
    return sparse.csr_matrix((np.ones(columns.size), columns.ravel(), fields * np.arange(rows + 1)),
                             shape=(rows, fields * levels))


def dense(rng, rows, width):
    return rng.standard_normal((rows, width))


def found_at_optimum(draw, rows, positives, width):
    """The mean over some tables. No column says anything of the label, so all that A finds comes from its weights."""
    found = []
    for seed in range(DRAWS):
        rng = np.random.default_rng(seed)
        features = draw(rng, rows, width)
        truth = rng.permutation(rows) < positives
        weights = LogisticRegression(C=1, solver="newton-cg", tol=1e-9, max_iter=200).fit(features, truth).coef_[0]
        found.append(inference.positives_found(features, weights, truth))
    return float(np.mean(found))


def rounding(job):
    """what --score-step costs on each case in --cases, and what scores show with and without it"""
    return {"steps": STEPS, "cases": {case.folder.name: cost_of_steps(job, case) for case in accuracy.cases_of(job)},
            "flags": [flags_found(step) for step in (0, *STEPS, BLINDING_STEP)], "own_weights": own_weights(job)}


def cost_of_steps(job, case):
    """The metrics of one model, without a step and then with each."""
    print(f"  {case.folder.name}", flush=True)
    truth = case.labels()
    measured = []
    with tempfile.TemporaryDirectory() as folder:
        parties.train(job.binary, folder, case.files("train"), case.facts["id"], case.facts["label"])
        for step in (None, *STEPS):
            scores = parties.score(job.binary, folder, case.files("test"), case.facts["id"], score_step=step)
            measured.append(quality.metrics(quality.logits_of(scores[key] for key in truth), list(truth.values())))
    return measured


def flags_found(step):
    found = []
    for seed in range(FLAG_DRAWS):
        rng = np.random.default_rng(seed)
        weights = rng.normal(0, FLAG_WEIGHT_DEVIATION, FLAGS)
        rates = rng.uniform(0.2, 0.5, FLAGS)
        found.append(inference.flags_found(weights, rates, rng.random((FLAG_ROWS, FLAGS)) < rates, step))
    rows, single = np.mean(found, axis=0)
    return {"rows": float(rows), "single": float(single)}


def own_weights(job):
    """B regresses a sealed model's logits on its own columns. A release then shows how near it came."""
    with tempfile.TemporaryDirectory() as folder:
        datasets.write_dense(folder, job.size(4096), 24)
        parties.train(job.binary, folder, sealed=True)
        logits = quality.logits_of(parties.score(job.binary, folder).values())
        a, b = (["release", "--model", f"{party}_model", "--out", f"{party}_plain"] for party in "ab")
        parties.run(job.binary, folder, a, b)
        truth = list(json.loads(Path(folder, "b_plain", "model.json").read_text())["plain"]["weights"].values())
        own = read(folder, "test")[0][:, -len(truth):]
    estimate = np.linalg.lstsq(np.column_stack([own, np.ones(len(own))]), logits, rcond=None)[0][:-1]
    return {"rows": len(own), "columns": len(truth), "correlation": float(np.corrcoef(estimate, truth)[0, 1])}
