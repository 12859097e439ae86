"""Weighted fits beside scikit-learn's, and standard errors beside statsmodels'."""
from .accuracy import from_optimum
from .text import bold, size, table

# The page states it, as what is set in bold.
ERROR_SLACK = 0.05


def errors_and_weights(statistics):
    headings = ["Case", "Weights", "Steps", "Distance", "Errors", "Median gap", "Largest gap", "In a p-value", "Seconds",
                "Traffic"]
    return table(headings, [row(name, kind, run) for name, runs in statistics.items() for kind, run in runs.items()])


def row(name, kind, run):
    errors = f"{run['weights']}, {run['blank']} blank" if run["blank"] else run["weights"]
    largest = bold(f"{run['largest_error']:.1%}", run["largest_error"] > ERROR_SLACK)
    return [name, kind, run["steps"], from_optimum(run), errors, f"{run['median_error']:.2%}", largest,
            f"{run['largest_p_gap']:.3f}", run["seconds"], size(run["bytes"])]
