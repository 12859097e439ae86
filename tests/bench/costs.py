"""Figures a row, from what `caesar bench --json` prints."""


def seconds_a_row(run):
    return run["training"]["seconds"] / run["trained_rows"]


def bytes_a_row(run):
    return (run["training"]["bytes_from_a"] + run["training"]["bytes_from_b"]) / run["trained_rows"]


def cpu_seconds_a_row(run):
    """Of both parties together."""
    return sum(run[party]["training_cpu_seconds"] for party in "ab") / run["trained_rows"]


def link_seconds_a_row(run):
    """What a row would take if only the busier direction of the link held it up."""
    busier = max(run["training"]["bytes_from_a"], run["training"]["bytes_from_b"])
    return 8 * busier / (run["settings"]["bandwidth"] * 1e6) / run["trained_rows"]
