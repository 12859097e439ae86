"""Times one epoch of SecretFlow's SS-LR or HESS-LR, as two processes on 127.0.0.1.

Reads {a,b}_{train,test}.csv in the working directory. Every fit starts from zero weights; the first also pays for
compilation and set-up. Bytes are the loopback interface's counter, headers included, so this must be alone in a network
namespace, which also keeps SecretFlow's unauthenticated ports from everyone else.
"""
import argparse
import json
import os
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path

os.environ.update(JAX_PLATFORMS="cpu", RAY_USAGE_STATS_ENABLED="0")

import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402

PATIENCE_SECONDS = 300


def columns(party, part):
    return pd.read_csv(f"{party}_{part}.csv").drop(columns=["id", "y"], errors="ignore").to_numpy(np.float64)


def labels(part):
    return pd.read_csv(f"b_{part}.csv")[["y"]].to_numpy(np.float64)


def counters():
    loopback = next(line for line in open("/proc/net/dev") if line.strip().startswith("lo:"))
    return [time.perf_counter(), time.process_time(), int(loopback.split(":")[1].split()[0])]


def take_part(job):
    import secretflow as sf
    import spu
    from secretflow.data import FedNdarray, PartitionWay
    from secretflow.ml.linear.hess_sgd import HESSLogisticRegression
    from secretflow.ml.linear.ss_sgd import SSRegression

    # The namespace is this run's own, so any ports will do.
    def nodes(first_port):
        return [{"party": party, "address": f"127.0.0.1:{first_port + at}"} for at, party in enumerate("ba")]

    waits = {"recv_timeout_ms": PATIENCE_SECONDS * 1000, "http_timeout_ms": PATIENCE_SECONDS * 1000,
             "connect_retry_times": 60}
    parties = {node["party"]: {"address": node["address"]} for node in nodes(7410)}
    # Unlike the default backend, brpc_link listens only on the address that it is given.
    sf.init(ray_mode=False, logging_level="warning", cross_silo_comm_backend="brpc_link",
            cross_silo_comm_options=dict(waits), cluster_config={"self_party": job.party, "parties": parties})
    field = "FM128" if job.model == "hess" else "FM64"
    a, b = sf.PYU("a"), sf.PYU("b")
    device = sf.SPU({"nodes": nodes(7420), "runtime_config": {"protocol": job.protocol, "field": field}}, link_desc=waits)
    x = FedNdarray({a: a(columns)("a", "train"), b: b(columns)("b", "train")}, PartitionWay.VERTICAL)
    y = FedNdarray({b: b(labels)("train")}, PartitionWay.VERTICAL)

    def key(owner, evaluator):
        return sf.HEU({
            "mode": "PHEU", "sk_keeper": {"party": owner}, "evaluators": [{"party": evaluator}],
            "he_parameters": {"schema": "ou", "key_pair": {"generate": {"bit_size": 2048}}},
            "encoding": {"cleartext_type": "DT_I32", "encoder": "IntegerEncoder", "encoder_args": {"scale": 1}},
        }, getattr(spu.FieldType, field))

    keys = [key("a", "b"), key("b", "a")] if job.model == "hess" else []
    sf.wait([*x.partitions.values(), *y.partitions.values()])
    # One addition brings the device up before the clock starts.
    sf.reveal(device(lambda u, v: u + v)(a(lambda: 1)().to(device), b(lambda: 1)().to(device)))
    readings = [counters()]
    for _ in range(job.fits):
        if job.model == "hess":
            model = HESSLogisticRegression(device, *keys)
            # It sums the batch's gradients, where SS-LR takes their mean.
            model.fit(x, y, learning_rate=job.rate / job.batch_size, epochs=1, batch_size=job.batch_size)
        else:
            model = SSRegression(device)
            model.fit(x, y, epochs=1, learning_rate=job.rate, batch_size=job.batch_size, sig_type=job.sigmoid, eps=0)
        weights = np.ravel(sf.reveal(model.save_model().weights))
        readings.append(counters())
    outcome = {"fits": np.diff(readings, axis=0).tolist(), "weights": weights.tolist()}
    Path(f"{job.party}.json").write_text(json.dumps(outcome))
    sf.shutdown()


def run_both():
    from sklearn.metrics import roc_auc_score

    outcomes = [Path(f"{party}.json") for party in "ab"]
    for outcome in outcomes:
        outcome.unlink(missing_ok=True)
    parties = [subprocess.Popen([sys.executable, *sys.argv, "--party", party], stdout=sys.stderr) for party in "ab"]
    deadline = time.monotonic() + PATIENCE_SECONDS
    try:
        while None in (codes := [party.poll() for party in parties]) and not any(codes) and time.monotonic() < deadline:
            time.sleep(0.2)
    finally:
        for party in parties:
            party.kill()
            party.wait()
    if not all(outcome.exists() for outcome in outcomes):
        sys.exit("a SecretFlow party failed, or ran out of time")
    a, b = (json.loads(outcome.read_text()) for outcome in outcomes)
    fits = [{"seconds": seconds, "cpu_seconds": cpu + other_cpu, "bytes": int(carried)}
            for (seconds, cpu, carried), (_, other_cpu, _) in zip(b["fits"], a["fits"])]
    logits = np.hstack([columns("a", "test"), columns("b", "test")]) @ b["weights"][:-1]
    print(json.dumps({"version": version("secretflow-lite"), "fits": fits, "auc": roc_auc_score(labels("test"), logits)}))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", choices=["ss", "hess"], required=True)
    parser.add_argument("--protocol", choices=["CHEETAH", "SEMI2K"], required=True, help="SEMI2K trusts a dealer")
    parser.add_argument("--sigmoid", choices=["t1", "t3"], default="t1", help="SS-LR's line or cubic")
    parser.add_argument("--batch-size", type=int, required=True)
    parser.add_argument("--rate", type=float, required=True)
    parser.add_argument("--fits", type=int, required=True)
    parser.add_argument("--party", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    take_part(arguments) if arguments.party else run_both()
