"""Times SPU's set intersection from a.csv and b.csv in the working directory: two threads, and no network."""
import json
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path

# The library logs to standard output, which is wanted for the result.
results = os.fdopen(os.dup(1), "w")
os.dup2(2, 1)

from spu import libspu, psi  # noqa: E402

PROTOCOL, CURVE = sys.argv[1:]
link = libspu.link.Desc()
for name in "ab":
    link.add_party(name, f"thread {name}")


def intersect(rank, name):
    curve = psi.EcdhParams(curve=psi.parse_curve_type(f"CURVE_{CURVE}"))
    protocol = psi.parse_protocol(f"PROTOCOL_{PROTOCOL}")
    source, shared = Path(f"{name}.csv").resolve(), Path(f"spu-{name}.csv").resolve()
    job = psi.PsiExecuteConfig(
        protocol_conf=psi.PsiProtocolConfig(protocol=protocol, receiver_rank=0, broadcast_result=True, ecdh_params=curve),
        input_params=psi.InputParams(path=str(source), selected_keys=["id"], keys_unique=True),
        output_params=psi.OutputParams(path=str(shared)),
    )
    psi.psi_execute(job, libspu.link.create_mem(link, rank))
    return shared


start, cpu_start = time.perf_counter(), time.process_time()
with ThreadPoolExecutor(2) as pool:
    found, _ = pool.map(intersect, range(2), "ab")
cost = {"seconds": time.perf_counter() - start, "cpu_seconds": time.process_time() - cpu_start}
shared_ids = len(found.read_text().splitlines()) - 1
print(json.dumps({"version": version("spu"), "shared": shared_ids, **cost}), file=results, flush=True)
