"""Runs caesar, the baseline and the peers on this machine, each giving back plain figures."""
import functools
import json
import os
import platform
import socket
import subprocess
import tempfile
import time
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve() / "release"


class Failed(Exception):
    """A measurement that could not be made."""


def output(*words, cwd=ROOT):
    done = subprocess.run([str(word) for word in words], cwd=cwd, capture_output=True, text=True)
    if done.returncode:
        raise Failed(f"{' '.join(map(str, words))} exited {done.returncode}:\n{done.stderr[-2000:]}")
    return done.stdout


def figures(*words, cwd=ROOT):
    """The JSON on the last line that a command prints."""
    return json.loads(output(*words, cwd=cwd).splitlines()[-1])


def flags(**values):
    """`batch_size=8, aligned=True, bandwidth=None` gives `--batch-size 8 --aligned`."""
    named = {f"--{name.replace('_', '-')}": value for name, value in values.items() if value is not None}
    return [str(word) for flag, value in named.items() for word in ([flag] if value is True else [flag, value])]


def describe():
    models = [line for line in Path("/proc/cpuinfo").read_text().splitlines() if line.startswith("model name")]
    processor = models[0].split(":")[1].strip() if models else platform.machine()
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9
    return f"{len(os.sched_getaffinity(0))} cores of an {processor}, {memory:.0f} GB, {platform.system()}"


def build():
    output("cargo", "build", "--release", "--locked", "--bin", "caesar", "--example", "secureml")


@functools.cache
def bench(attempt=0, **settings):
    """One `caesar bench` for each `attempt`. Rows are aligned beforehand, as the paper's were."""
    words = ["bench", *flags(**settings, aligned=True)]
    print("  caesar", *words, flush=True)
    return figures(TARGET / "caesar", *words, "--json")


def secureml(**settings):
    return figures(TARGET / "examples" / "secureml", *flags(**settings))


def both_parties(folder, a_words, b_words):
    """Runs a subcommand as A and as B in `folder`. Gives their time together, and what B printed."""
    with tempfile.TemporaryDirectory() as keys, socket.create_server(("127.0.0.1", 0)) as reserved:
        address = "127.0.0.1:%d" % reserved.getsockname()[1]
        reserved.close()
        known = {party: output(TARGET / "caesar", "keygen", "--out", f"{keys}/{party}").strip() for party in "ab"}

        def start(words, party, peer, **side):
            meeting = flags(identity=f"{keys}/{party}", peer=known[peer], wait="2m", quiet=True, **side)
            return subprocess.Popen([TARGET / "caesar", *words, *meeting], cwd=folder, text=True,
                                    stdout=subprocess.PIPE, stderr=subprocess.STDOUT)

        began, before = time.monotonic(), os.times()
        parties = [start(b_words, "b", "a", listen=address), start(a_words, "a", "b", connect=address)]
        said = [party.communicate()[0] for party in parties]
        seconds, after = time.monotonic() - began, os.times()
    if any(party.returncode for party in parties):
        raise Failed(f"caesar {a_words[0]} failed:\n{''.join(said)}")
    cpu_seconds = after.children_user + after.children_system - before.children_user - before.children_system
    return {"seconds": seconds, "cpu_seconds": cpu_seconds}, said[0]


def python(name, environment):
    """The interpreter of a peer's virtual environment, which is made if it is not there."""
    interpreter = environment.absolute() / "bin" / "python"
    unfinished = environment / "unfinished"
    if not interpreter.exists() or unfinished.exists():
        print(f"  installing {name} into {environment}", flush=True)
        output("python3.10", "-m", "venv", environment.absolute())
        unfinished.touch()
        output(interpreter, "-m", "pip", "install", "-r", HERE / "peers" / f"requirements-{name}.txt")
        unfinished.unlink()
    return interpreter


def isolated(*words):
    """The same command in a network namespace of its own, which has nothing but loopback."""
    as_root = [] if os.geteuid() == 0 else ["--map-root-user"]
    return ["unshare", "--net", *as_root, "sh", "-c", 'ip link set lo up && exec "$@"', "sh", *words]
