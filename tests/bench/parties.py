"""Runs caesar as both parties on loopback, and reads what that cost and what it made."""
import csv
import json
import os
import socket
import subprocess
import tempfile
import time
from pathlib import Path

from machine import Failed, flags, output

POLL_SECONDS = 0.01
BY_POSITION = ["--ignore", "id"]
BY_ID = ["--id", "id"]


class Party:
    """One process, whose CPU time and memory are kept apart from the other's."""

    def __init__(self, words, folder, log):
        self.log = log
        self.cpu_seconds = 0
        self.peak_bytes = 0
        with open(log, "w") as out:
            self.process = subprocess.Popen(words, cwd=folder, stdout=subprocess.DEVNULL, stderr=out)

    def poll(self):
        """Its exit code, or None while it runs."""
        if self.process.returncode is None:
            self.note_memory()
            ended, status, usage = os.wait4(self.process.pid, os.WNOHANG)
            if ended:
                self.process.returncode = os.waitstatus_to_exitcode(status)
                self.cpu_seconds = usage.ru_utime + usage.ru_stime
        return self.process.returncode

    def note_memory(self):
        """The peak that `wait4` reports would include this script's own, which a child inherits."""
        for line in Path(f"/proc/{self.process.pid}/status").read_text().splitlines():
            if line.startswith("VmHWM:"):
                self.peak_bytes = 1024 * int(line.split()[1])

    def cost(self):
        events = [json.loads(line) for line in self.log.read_text().splitlines()]
        phases = {}
        for event in events:
            if event["event"] == "finished":
                phases[event["phase"]] = phases.get(event["phase"], 0) + event["seconds"]
        return {"cpu_seconds": self.cpu_seconds, "peak_bytes": self.peak_bytes, "phases": phases}


def free_address():
    with socket.create_server(("127.0.0.1", 0)) as reserved:
        return f"127.0.0.1:{reserved.getsockname()[1]}"


def wait_for(parties):
    """Ends both as soon as one fails, or the other would wait for it."""
    try:
        while True:
            codes = [party.poll() for party in parties]
            if any(codes):
                said = "".join(party.log.read_text()[-1000:] for party in parties)
                raise Failed(f"caesar failed:\n{said}")
            if None not in codes:
                return
            time.sleep(POLL_SECONDS)
    finally:
        for party in parties:
            party.process.kill()
            party.process.wait()


def run(binary, folder, a_words, b_words):
    """Runs a subcommand as A and as B in `folder`. Gives their time together, and each one's own cost."""
    with tempfile.TemporaryDirectory() as scratch:
        address = free_address()
        known = {party: output(binary, "keygen", "--out", f"{scratch}/{party}").strip() for party in "ab"}

        def start(words, party, peer, **side):
            meeting = flags(identity=f"{scratch}/{party}", peer=known[peer], wait="10m", log_format="json", **side)
            return Party([binary, *words, *meeting], folder, Path(scratch, f"{party}.log"))

        began = time.monotonic()
        b = start(b_words, "b", "a", listen=address)
        a = start(a_words, "a", "b", connect=address)
        wait_for([a, b])
        seconds = time.monotonic() - began
        return {"seconds": seconds, "cpu_seconds": a.cpu_seconds + b.cpu_seconds, "a": a.cost(), "b": b.cost()}


def train(binary, folder, files=("a_train.csv", "b_train.csv"), matching=BY_POSITION, label=("--label", "y"), threads=1,
          for_both=None, **settings):
    """A whole run, which leaves its models in `folder` for `score`. The `settings` are the label party's flags."""
    for_both = {"threads": threads, **(for_both or {})}
    print("  caesar train", *matching, *flags(**for_both, **settings), flush=True)
    a, b = (["train", *matching, *flags(data=file, out=f"{party}_model", overwrite=True, **for_both)]
            for party, file in zip("ab", files))
    cost = run(binary, folder, a, [*b, *label, *flags(**settings)])
    summaries = {party: json.loads(Path(folder, f"{party}_model", "summary.json").read_text()) for party in "ab"}
    for party, summary in summaries.items():
        cost[party]["worker_seconds"] = summary["worker_seconds"]
    summary = summaries["b"]
    agreed = dict(summary["settings"])
    return {**cost, "protocol": agreed["protocol"], "batch_size": int(agreed["batch-size"]), "steps": summary["steps"],
            "converged": summary.get("converged"), "rows": summary["training_rows"],
            "bytes": summary["bytes_sent"] + summary["bytes_received"]}


def score(binary, folder, files=("a_test.csv", "b_test.csv"), matching=(), **limits):
    """Each test row's probability under the last model trained in `folder`, by id, in B's order. The `limits` are A's."""
    a, b = (["predict", *matching, *flags(data=file, model=f"{party}_model")] for party, file in zip("ab", files))
    run(binary, folder, [*a, *flags(**limits)], [*b, "--out", "scores.csv"])
    written = Path(folder, "scores.csv")
    with open(written, newline="") as lines:
        scores = {row["id"]: float(row["score"]) for row in csv.DictReader(lines) if row["score"]}
    written.unlink()
    return scores
