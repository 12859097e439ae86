"""How `lattice` and `resident` divide their work. Both parties share the cores, so only CPU time can show it."""
import tempfile

import datasets
import parties

ROWS = 100_000
# A fixed count, so that every run does the same work wherever it would have converged.
EPOCHS = 5
ATTEMPTS = 3
# The first has the smallest default batch. With 200 levels a field, a party has about 2,000 columns.
WIDE_ROWS = (2000, 10_000)
WIDE_LEVELS = 200


def workers(job):
    """lattice's busiest worker at one and two workers a party"""
    tables = []
    for columns in (24, 500):
        with tempfile.TemporaryDirectory() as folder:
            datasets.write_dense(folder, job.size(ROWS), columns)
            runs = at_one_and_two(job, folder, protocol="lattice", epochs=EPOCHS)
        tables.append({"columns": columns, "epochs": EPOCHS, "runs": runs})
    return tables


def wide(job):
    """resident's busiest worker at one and two workers a party, with the default batches and epochs"""
    tables = []
    for rows in WIDE_ROWS:
        with tempfile.TemporaryDirectory() as folder:
            datasets.write_one_hot(folder, job.size(rows), WIDE_LEVELS)
            tables.append(at_one_and_two(job, folder, protocol="resident"))
    return tables


def at_one_and_two(job, folder, **settings):
    attempts = [[parties.train(job.binary, folder, threads=threads, **settings) for threads in (1, 2)]
                for _ in range(ATTEMPTS)]
    # Neighbours on a shared machine only ever slow a run, so each count keeps its best.
    return [min(runs, key=lambda run: max(run["b"]["worker_seconds"])) for runs in zip(*attempts)]
