#!/usr/bin/env python3
"""Runs `caesar serve` as both parties on this machine, and prints its start, latency, throughput and recovery as JSON.

Every answer is checked against `caesar predict`. It needs Linux, and no package.
"""
import argparse
import collections
import contextlib
import http.client
import itertools
import json
import math
import os
import random
import socket
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import load
import parties
from machine import HERE, TARGET, Failed, flags, output
from stream_memory import cpu_seconds, resident_mb

NUMBERS = [f"x{column}" for column in range(8)]
CATEGORIES = ["kind", "place"]
TRAINING_ROWS = 2000
QUESTIONS = 10_000
QUIET_RATE = 100
ECHOES = 100
READY_SECONDS = 600
TRAINING_FLAGS = {"plain": {}, "seal-partner": {"seal_partner": True}, "sealed": {"sealed": True}}


def make_row(rng, number):
    numbers = {name: round(4 * rng.random() - 2, 3) for name in NUMBERS}
    categories = {name: f"{name}{int(20 * rng.random())}" for name in CATEGORIES}
    return {"id": f"id{number:012}", **numbers, **categories}


def write_csv(path, rows):
    rows = iter(rows)
    first = next(rows)
    with open(path, "w") as file:
        print(*first, sep=",", file=file)
        file.writelines(",".join(map(str, row.values())) + "\n" for row in itertools.chain([first], rows))


def train(args, folder, rng):
    a, b = ([make_row(rng, number) for number in range(TRAINING_ROWS)] for _ in "ab")
    for theirs, own in zip(a, b):
        logit = sum(theirs[name] - own[name] for name in NUMBERS) / 3
        own["y"] = int(rng.random() < 1 / (1 + math.exp(-logit)))
    write_csv(folder / "a_train.csv", a)
    write_csv(folder / "b_train.csv", b)
    parties.train(args.binary, folder, matching=parties.BY_ID, epochs=2, **TRAINING_FLAGS[args.model])


def prepare(args, folder):
    """Leaves both models and A's table in `folder`, and gives the questions. A lacks a tenth of their ids."""
    rng = random.Random(1)
    train(args, folder, rng)
    asked = rng.sample(range(args.ids * 10 // 9), min(args.questions, args.ids))
    known = {number: make_row(rng, number) for number in asked if number < args.ids}
    write_csv(folder / "a.csv", (known.get(number) or make_row(rng, number) for number in range(args.ids)))
    rows = [make_row(rng, number) for number in asked]
    write_csv(folder / "a_test.csv", known.values())
    write_csv(folder / "b_test.csv", rows)
    scores = parties.score(args.binary, folder)
    if len(scores) != len(known):
        raise Failed(f"batch scoring gave {len(scores)} scores for {len(known)} shared rows")
    return [load.Question(row, scores.get(row["id"])) for row in rows]


def free_port():
    """It is below those that the system hands out, one of which a client could take while a party is dead."""
    while True:
        port = random.randrange(10_000, 30_000)
        with contextlib.suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port


class Link:
    """The way from A to B, and a second way through the same relay on which its own round trip is measured."""

    def __init__(self, round_trip_ms):
        self.b_port = free_port()
        self.echo = socket.create_server(("127.0.0.1", 0))
        ports = [self.b_port, self.echo.getsockname()[1]]
        self.relay = None
        if round_trip_ms:
            words = [sys.executable, HERE / "delay.py", *map(str, [round_trip_ms, *ports])]
            self.relay = subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            ports = map(int, self.relay.stdout.readline().split())
        self.a_port, self.echo_port = ports

    def round_trip_ms(self):
        times = []
        with socket.create_connection(("127.0.0.1", self.echo_port)) as near, self.echo.accept()[0] as far:
            for _ in range(ECHOES):
                start = time.monotonic()
                near.send(b"x")
                far.send(far.recv(1))
                near.recv(1)
                times.append(time.monotonic() - start)
        return 1000 * statistics.median(times)

    def close(self):
        self.echo.close()
        if self.relay:
            self.relay.communicate()


class Services:
    """Both parties' processes."""

    def __init__(self, args, folder, link):
        self.folder = folder
        self.port = free_port()
        self.processes = {}
        known = {party: output(args.binary, "keygen", "--out", folder / f"{party}.pem").strip() for party in "ab"}
        own = {"a": flags(data="a.csv", connect=f"127.0.0.1:{link.a_port}", peer=known["b"]),
               "b": flags(http=f"127.0.0.1:{self.port}", listen=f"127.0.0.1:{link.b_port}", peer=known["a"])}
        shared = ["--reveal-ids"] if args.reveal_ids else []
        self.words = {party: [args.binary, "serve", *flags(model=f"{party}_model", identity=f"{party}.pem"),
                              *own[party], *shared] for party in "ab"}

    def start(self, party):
        with open(self.folder / f"{party}.log", "a") as log:
            self.processes[party] = subprocess.Popen(self.words[party], cwd=self.folder, stderr=log)

    def kill(self, party):
        self.processes[party].kill()
        self.processes[party].wait()

    def status(self):
        """B's, or None while it does not answer."""
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=30)) as connection:
            try:
                connection.request("GET", "/v1/status")
                return json.load(connection.getresponse())
            except ConnectionError:
                return None

    def seconds_until_ready(self, earlier_meetings=0):
        """Waits until B is ready, and has met A more often than that."""
        start = time.monotonic()
        while not ((status := self.status()) and status["ready"] and status["connections"] > earlier_meetings):
            for party, process in self.processes.items():
                if process.poll() is not None:
                    raise Failed(f"{party} ended:\n{(self.folder / f'{party}.log').read_text()[-1000:]}")
            if time.monotonic() - start > READY_SECONDS:
                raise Failed(f"not ready after {READY_SECONDS} s")
            time.sleep(0.05)
        return time.monotonic() - start

    def close(self):
        for party in self.processes:
            self.kill(party)


def summarise(tally):
    times = sorted(tally.right_seconds)
    shares = {"median_ms": 0.5, "p99_ms": 0.99, "longest_ms": 1}
    latencies = {name: 1000 * times[math.ceil(share * len(times)) - 1] if times else None
                 for name, share in shares.items()}
    return {"outcomes": tally.outcomes, **latencies}


def under_load(services, link, questions, rate, seconds):
    """The answers, each process's share of a core, and each party's most memory in each quarter of the time."""
    peaks = {party: [0] * 4 for party in services.processes}
    is_over = threading.Event()

    def sample_memory():
        while not is_over.wait(min(0.25, seconds / 8)):
            quarter = min(int(4 * (time.monotonic() - start) / seconds), 3)
            for party, process in services.processes.items():
                peaks[party][quarter] = max(peaks[party][quarter], resident_mb(process))

    def cpu():
        processes = {**services.processes, "relay": link.relay}
        return {"load": time.process_time(), **{name: cpu_seconds(one) for name, one in processes.items() if one}}

    cpu_before = cpu()
    round_trips_before = services.status()["round_trips"]
    start = time.monotonic()
    threading.Thread(target=sample_memory, daemon=True).start()
    tally = load.run(services.port, questions, rate, lambda scheduled: scheduled < seconds)
    is_over.set()
    elapsed = time.monotonic() - start
    cores = {name: (used - cpu_before[name]) / elapsed for name, used in cpu().items()}
    round_trips = services.status()["round_trips"] - round_trips_before
    return {"rate": rate, "seconds": seconds, **summarise(tally), "round_trips": round_trips, "cores": cores,
            "peak_mb": peaks}


def kill_and_restart(services, party):
    """Gives the time from the restart until B is ready. The load runs for a moment before and after."""
    time.sleep(random.uniform(0.2, 0.7))
    meetings = services.status()["connections"] if party == "a" else 0
    services.kill(party)
    services.start(party)
    seconds = services.seconds_until_ready(meetings)
    time.sleep(0.2)
    return seconds


def is_excused(outcome, killed):
    """Only a B that is dead may leave a request without an answer."""
    return outcome == "right" or outcome.startswith("503") or (outcome, killed) == ("no answer", "b")


def under_kills(services, questions, rate, kills):
    """Kills A and B in turn, and gives the answers and the times of recovery by who was killed."""
    results = {party: {"outcomes": collections.Counter(), "recovery_seconds": []} for party in "ab"}
    with ThreadPoolExecutor(1) as killer:
        for party in itertools.islice(itertools.cycle("ab"), kills):
            recovery = killer.submit(kill_and_restart, services, party)
            tally = load.run(services.port, questions, rate, lambda _: not recovery.done())
            results[party]["outcomes"] += tally.outcomes
            results[party]["recovery_seconds"].append(recovery.result())
    for party, run in results.items():
        run["faults"] = sum(count for outcome, count in run["outcomes"].items() if not is_excused(outcome, party))
    return results


def measure(args, folder):
    questions = itertools.cycle(prepare(args, folder))
    results = {"ids": args.ids, "model": args.model, "reveal_ids": args.reveal_ids, "delay_ms": args.rtt}

    def note(name, figures):
        results[name] = figures
        print(f"  {name}: {json.dumps(figures)}", file=sys.stderr, flush=True)

    with contextlib.closing(Link(args.rtt)) as link, contextlib.closing(Services(args, folder, link)) as services:
        note("round_trip_ms", link.round_trip_ms())
        for party in "ba":
            services.start(party)
        note("ready_seconds", services.seconds_until_ready())
        note("quiet", under_load(services, link, questions, min(QUIET_RATE, args.rate), args.seconds / 3))
        note("busy", under_load(services, link, questions, args.rate, args.seconds))
        note("kills", under_kills(services, questions, args.kill_rate or args.rate, args.kills))
    return results


def parse():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    add = parser.add_argument
    add("--binary", type=Path, default=os.environ.get("CAESAR_BIN", TARGET / "caesar"), help="or set CAESAR_BIN")
    add("--ids", type=int, default=1_000_000, help="rows in A's table")
    add("--questions", type=int, default=QUESTIONS, help="different rows to ask for, over and over")
    add("--rtt", type=float, default=20, metavar="MS", help="the round trip between the parties; 0 needs no relay")
    add("--model", choices=TRAINING_FLAGS, default="plain", help="sealed implies --reveal-ids")
    add("--reveal-ids", action="store_true", help="pass that flag to both parties")
    add("--rate", type=float, default=2000, help="requests a second")
    add("--seconds", type=float, default=60,
        help=f"how long that load lasts, after a third as long at {QUIET_RATE} requests a second")
    add("--kills", type=int, default=50, help="how often a party is killed under load, A and B in turn")
    add("--kill-rate", type=float, help="requests a second meanwhile, if not --rate")
    args = parser.parse_args()
    args.binary = args.binary.resolve()
    args.reveal_ids |= args.model == "sealed"
    return args


def main():
    args = parse()
    with tempfile.TemporaryDirectory() as folder:
        print(json.dumps(measure(args, Path(folder))))


if __name__ == "__main__":
    try:
        main()
    except Failed as why:
        sys.exit(str(why))
