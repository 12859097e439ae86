"""Turns stored results into the marked blocks of performance.md.

The block between `<!-- name -->` and `<!-- end -->` is the text of the function `name`, whose parameters name the
sections that it needs.
"""
import inspect
import re

from . import (accuracy, arithmetic, crossover, disclosure, finished, matching, online, paper, passes, scale, statistics,
               workers)

BLOCKS = {block.__name__: block for block in (
    finished.finished_models, passes.dense_peers, scale.million_rows, crossover.by_width, workers.two_workers,
    workers.wide_workers, accuracy.public_cases, arithmetic.ring_operations, arithmetic.sigmoid_chunks,
    arithmetic.operations, paper.full_epoch, paper.stages, paper.limits, paper.conditions, paper.footprint,
    passes.one_hot_peers, paper.three_protocols, paper.four_sweeps, paper.two_schemes, matching.intersection,
    paper.streaming, online.online_scoring, paper.balance, disclosure.positives_found, disclosure.score_steps,
    statistics.errors_and_weights)}


def fill(page, results):
    def block(found):
        return f"<!-- {found[1]} -->\n\n{render(found[1], results)}\n\n<!-- end -->"

    return re.sub(r"<!-- (\w+) -->\n.*?<!-- end -->", block, page, flags=re.DOTALL)


def render(name, results):
    if name == "hardware":
        return hardware(results)
    needed = inspect.signature(BLOCKS[name]).parameters
    missing = [section for section in needed if section not in results]
    if missing:
        return f"Not measured. Run `tests/bench/run {' '.join(missing)}`."
    return BLOCKS[name](*(results[section]["figures"] for section in needed))


def hardware(results):
    machines = {}
    for name, section in results.items():
        machines.setdefault(section["machine"], []).append(name)
    if len(machines) == 1:
        return f"Hardware: {next(iter(machines))}, for both parties together."
    return "\n".join(f"- {', '.join(names)}: {machine}." for machine, names in machines.items()) or "Nothing is measured."
