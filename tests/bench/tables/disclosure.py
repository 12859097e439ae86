"""What weights and scores give away, and what rounding the scores costs."""
from fractions import Fraction

import numpy as np

from .text import number, table


def percent(share):
    return f"{share:.0%}" if share >= 0.095 else f"{share:.1%}"


def positives_found(labels):
    shares = [f"{Fraction(share).limit_denominator()} column a bit" for share in labels["columns_per_bit"]]
    rows = [[point["rows"], point["positives"], round(point["bits"]), percent(point["positives"] / point["rows"]),
             *(f"{percent(found)} ({number(width)})" for width, found in zip(point["widths"], point["found"]))]
            for point in labels["grid"]]
    return table(["Rows", "Positives", "Bits", "By chance", *shares], rows)


def score_steps(rounding):
    *flags, guessed = rounding["flags"]
    rows = []
    for place, (step, found) in enumerate(zip(["None", *map(str, rounding["steps"])], flags)):
        lost = [runs[0]["auc"] - runs[place]["auc"] for runs in rounding["cases"].values()]
        added = [runs[place]["log_loss"] / runs[0]["log_loss"] - 1 for runs in rounding["cases"].values()]
        costs = [f"{np.mean(lost):.4f}", f"{max(lost):.4f}", f"{max(added):.1%}"] if place else [""] * 3
        rows.append([step, *costs, percent(found["rows"]), percent(found["single"])])
    rows.append(["No score at all", "", "", "", percent(guessed["rows"]), percent(guessed["single"])])
    headings = ["`--score-step`", "AUC lost, mean", "Worst case", "Log loss added, worst case", "Rows with all 12 right",
                "Single values right"]
    own = rounding["own_weights"]
    return (f"{table(headings, rows)}\n\nFrom a sealed model's scores of {number(own['rows'])} generated rows, B's "
            f"regression on its {own['columns']} columns gave weights with a correlation of {own['correlation']:.3f} to "
            "its real ones.")
