"""Online scoring, from a cold start to being killed under load."""
import sys

from machine import HERE, figures, flags


def serving(job):
    """`caesar serve` with a million ids at A: start, latency, 2,000 requests a second, and 50 kills"""
    sizes = flags(ids=job.size(1_000_000), seconds=job.size(60), kills=job.size(50))
    return figures(sys.executable, HERE / "serving.py", "--binary", job.binary, *sizes)
