"""The label party's workers, beside the CPU time that they do not count."""
from .text import number, table

HEADINGS = ["Workers", "Busiest worker, CPU s", "Speed-up", "The rest, CPU s", "Speed-up with the rest"]


def two_workers(workers):
    rows = [[measured["columns"], *cells] for measured in workers for cells in speed_ups(measured["runs"])]
    method = f"`lattice`, in {workers[0]['epochs']} passes over {number(workers[0]['runs'][0]['rows'])} rows."
    return f"{method}\n\n{table(['Columns', *HEADINGS], rows)}"


def wide_workers(wide):
    rows = [[runs[0]["rows"], runs[0]["batch_size"], *cells] for runs in wide for cells in speed_ups(runs)]
    return f"`resident`, in whole runs on one-hot tables with its defaults.\n\n{table(['Rows', 'Batch', *HEADINGS], rows)}"


def speed_ups(runs):
    alone = runs[0]["b"]
    for run in runs:
        party = run["b"]
        yield [len(party["worker_seconds"]), busiest(party), f"{busiest(alone) / busiest(party):.2f}×", rest(party),
               f"{alone['cpu_seconds'] / (busiest(party) + rest(party)):.2f}×"]


def busiest(party):
    return max(party["worker_seconds"])


def rest(party):
    return party["cpu_seconds"] - sum(party["worker_seconds"])
