#!/usr/bin/env python3
"""Streams rows through both parties on this machine, a tenth of them never matched, and prints what that took."""
import argparse
import json
import math
import os
import random
import socket
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

BLOCK = 1000
IDLE_SECONDS = 10


def block(party, first):
    """Lines for the rows from `first` on, shuffled. Every tenth has an id that the other party lacks."""
    rng, lines = random.Random(first), []
    for row in range(first, first + BLOCK):
        cells = {p: sorted(rng.sample(range(1, 500), 4)) for p in "ab"}
        logit = sum(math.sin(column) for column in cells["a"] + cells["b"])
        label = int(rng.random() < 1 / (1 + math.exp(-logit)))
        key = f"{party}{row}" if row % 10 == 0 else row
        pairs = " ".join(f"{column}:1" for column in cells[party])
        lines.append(f"{key} {label} {pairs}\n" if party == "b" else f"{key} {pairs}\n")
    random.Random(f"{party}{first}").shuffle(lines)
    return "".join(lines).encode()


def feed(party, process, rows):
    for first in range(0, rows, BLOCK):
        process.stdin.write(block(party, first))
    process.stdin.flush()


def resident_mb(process):
    return int(Path(f"/proc/{process.pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def cpu_seconds(process):
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def start(args, folder):
    prints = {p: subprocess.check_output([args.binary, "keygen", "--out", folder / f"{p}.pem"], text=True) for p in "ab"}
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    own = {"a": ["--connect", address, "--peer", prints["b"].strip()],
           "b": ["--listen", address, "--peer", prints["a"].strip(), "--label", "2"]}
    shared = ["stream", "--data", "-", "--id", "1", "--threads", "1", "--max-pending", str(args.max_pending),
              "--status-every", "1s", "--quiet"]
    return {p: subprocess.Popen([args.binary, *shared, *own[p], "--identity", folder / f"{p}.pem", "--out", folder / p],
                                stdin=subprocess.PIPE) for p in "ab"}


def measure(parties, rows, summary):
    """Returns each party's most memory in each quarter of the run, its CPU time, and its use of a core when idle."""
    for party, process in parties.items():
        threading.Thread(target=feed, args=(party, process, rows), daemon=True).start()
    peaks, trained, expected = {p: [0] * 4 for p in parties}, 0, rows * 9 // 10
    while trained < expected:
        time.sleep(0.5)
        if any(process.poll() is not None for process in parties.values()):
            sys.exit("a party ended early")
        trained = json.loads(summary.read_text())["training_rows"] if summary.exists() else 0
        quarter = min(4 * trained // expected, 3)
        for party, process in parties.items():
            peaks[party][quarter] = max(peaks[party][quarter], resident_mb(process))

    busy = {party: cpu_seconds(process) for party, process in parties.items()}
    time.sleep(IDLE_SECONDS)
    return {party: {"peak_mb": peaks[party], "cpu_seconds": busy[party],
                    "idle": (cpu_seconds(process) - busy[party]) / IDLE_SECONDS} for party, process in parties.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", default="target/release/caesar")
    parser.add_argument("--rows", type=int, default=1_000_000, help=f"a multiple of {BLOCK}")
    parser.add_argument("--max-pending", type=int, default=20_000)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        parties, summary = start(args, Path(folder)), Path(folder, "b", "summary.json")
        try:
            costs = measure(parties, args.rows, summary)
            for process in parties.values():
                process.stdin.close()
            if any(process.wait() for process in parties.values()):
                sys.exit("a party failed")
        finally:
            for process in parties.values():
                process.kill()
        final = json.loads(summary.read_text())
    print(json.dumps({"rows": args.rows, "max_pending": args.max_pending, "status": final["stream"],
                      "bytes": final["bytes_sent"] + final["bytes_received"], **costs}))


if __name__ == "__main__":
    main()
