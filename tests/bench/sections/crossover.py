"""Whole runs of both protocols as a table widens, which is the evidence for the rule of `--protocol auto`."""
import tempfile

import datasets
import parties
from problem import Problem

FIELDS_A_PARTY = datasets.ONE_HOT_FIELDS // 2
ONE_HOT_ROWS = 8192
ONE_HOT_WIDTHS = (128, 512, 1024, 2048)
# `resident` pays for every cell of a dense table, so a larger one would take many minutes.
DENSE_ROWS = 4096
DENSE_WIDTH = 256


def crossover(job):
    """whole runs of lattice against resident as the width grows"""
    points = []
    for width in ONE_HOT_WIDTHS:
        levels = job.size(width // FIELDS_A_PARTY)
        with tempfile.TemporaryDirectory() as folder:
            datasets.write_one_hot(folder, job.size(ONE_HOT_ROWS), max(levels, 2))
            points.append({"data": "One-hot", **both_protocols(job, folder, Problem(folder, text=True))})
    with tempfile.TemporaryDirectory() as folder:
        datasets.write_dense(folder, job.size(DENSE_ROWS), 2 * job.size(DENSE_WIDTH))
        points.append({"data": "Dense", **both_protocols(job, folder, Problem(folder))})
    return points


def both_protocols(job, folder, problem):
    """The default runs first, so that the table shows what it chose and not what the rule is believed to be."""
    def run(**settings):
        cost = parties.train(job.binary, folder, **settings)
        return {**cost, **problem.judge_scores(parties.score(job.binary, folder))}

    chosen = run()
    other = "resident" if chosen["protocol"] == "lattice" else "lattice"
    # A trial would otherwise take all of `resident`'s hundreds of steps, however few its rows.
    forced = run(protocol=other, epochs=1 if job.trial else None)
    rows, columns = problem.train.shape
    return {"rows": rows, "width": columns // 2, "chosen": chosen["protocol"], chosen["protocol"]: chosen, other: forced}
