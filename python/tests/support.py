"""Data, and ways to run a party with the command, that the tests share."""

import json
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import caesar

ROOT = Path(__file__).parents[2]
# pip puts the command beside the interpreter.
COMMAND = str(Path(sys.executable).with_name("caesar"))
# The `lattice` protocol stops near the optimum, and adds a little noise to the weights.
TOLERANCE = 0.03
# Only a hung test takes this many seconds.
PATIENCE = 90


def tables(rows=500, seed=0):
    """A shop's frame, and a bank's with the label `late`."""
    random = np.random.default_rng(seed)
    ids = [f"c{number}" for number in range(rows)]
    shop = pd.DataFrame(
        {
            "id": ids,
            "spend": random.normal(300, 80, rows).round(2),
            "device": random.choice(["phone", "desktop", "tablet"], rows),
        }
    )
    bank = pd.DataFrame(
        {
            "id": ids,
            "age": random.integers(18, 80, rows),
            "debt": random.normal(0, 2, rows).round(3),
        }
    )
    logits = (shop.spend - 300) / 80 + (shop.device == "phone") - bank.age / 50 + bank.debt / 2
    bank["late"] = (logits + random.logistic(size=rows) > 0).astype(int)
    return shop, bank


def quiet_pair(**parameters):
    return caesar.LocalPair(progress=False, **parameters)


def weights_of(estimator):
    return dict(zip(estimator.feature_names_out_, estimator.coef_[0], strict=True))


def stored_model(folder):
    return json.loads(Path(folder, "model.json").read_text())


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"127.0.0.1:{probe.getsockname()[1]}"


def start(*arguments, program=(COMMAND,), **options):
    words = [*program, *map(str, arguments)]
    pipe = subprocess.PIPE
    return subprocess.Popen(words, stdout=pipe, stderr=pipe, text=True, **options)


def finish(process, code=0):
    """Wait for a process to exit with this code, and return its output and its errors."""
    try:
        output, errors = process.communicate(timeout=PATIENCE)
    finally:
        process.kill()
    assert process.returncode == code, errors
    return output, errors


def run(*arguments, **options):
    return finish(start(*arguments, **options))[0]


def read_until(process, text):
    """Follow a process's errors up to the first line that has this text."""
    seen = ""
    for line in process.stderr:
        seen += line
        if text in line:
            return
    raise AssertionError(f"it never said {text!r}:\n{seen}")


@dataclass
class Party:
    """One side of a meeting, for Python or for the command."""

    keywords: dict

    def session(self, **more):
        return caesar.Session(**{"progress": False, "wait": PATIENCE, **self.keywords, **more})

    def estimator(self, **parameters):
        return caesar.LogisticRegression(self.session(), **parameters)

    def start(self, *arguments):
        flags = [word for name, value in self.keywords.items() for word in (f"--{name}", value)]
        return start(*arguments, *flags, "--wait", PATIENCE)


def together(first, second):
    """Call two functions at once, and return what each gives or raises."""
    with ThreadPoolExecutor(2) as threads:
        outcomes = [threads.submit(first), threads.submit(second)]
    return [outcome.exception() or outcome.result() for outcome in outcomes]
