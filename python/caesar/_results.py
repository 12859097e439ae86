"""What the estimator's methods return, beside plain arrays."""

import contextlib
import csv
import html
import io
import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import NotInModelError
from ._rows import Path, Rows

# A table by column, which both pandas and Polars take for a frame.
ColumnTable = dict[str, NDArray[Any]]

# The library puts an apostrophe before text that a spreadsheet would run as a formula.
_FORMULA_SIGNS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")
# These have text even if all of it looks like numbers.
_NAME_COLUMNS = {"id", "feature", "column", "bin", "value", "unit", "categories", "missing_values"}
_COUNT_COLUMNS = {"rows", "positives", "label"}


class Predictions:
    """All that one party learns when some rows are scored. A notebook shows its report.

    A has only `shared_rows`, `column_psi` and `report`. Each of B's arrays has an entry for every
    row that was given. A row that A lacks, or that was left out, has NaN for a number and `None`
    for anything else.
    """

    def __init__(
        self, native: _native.Prediction, table: _native.Table, rows: Rows, *, has_scores: bool
    ) -> None:
        self._native = native
        self._has_scores = has_scores
        self._table = table
        self._rows = rows

    @property
    def shared_rows(self) -> int:
        """How many of the rows were scored."""
        return self._native.shared_rows

    @cached_property
    def ids(self) -> NDArray[np.object_] | None:
        """The ids as text, unless rows were matched by position."""
        ids = self._table.ids()
        return None if ids is None else self._objects(ids)

    @cached_property
    def scores(self) -> NDArray[np.float64]:
        """The probability of the positive class."""
        return self._numbers(self._of_b.scores())

    @cached_property
    def logits(self) -> NDArray[np.float64]:
        """The log odds of the positive class."""
        return self._numbers(self._of_b.logits())

    @cached_property
    def points(self) -> NDArray[np.float64]:
        """The points that the two parties' scorecards add up to."""
        return self._numbers(self._of_b.points())

    @cached_property
    def reasons(self) -> NDArray[np.object_] | None:
        """If they were asked for, a list for each row of columns and the points lost on them."""
        if not self._of_b.most_reasons:
            return None
        reasons = self._objects(self._native.reasons())
        reasons[np.isnan(self.scores)] = None
        return reasons

    @cached_property
    def metrics(self) -> dict[str, float] | None:
        """AUC and more, if there are labels and the scored rows have both classes."""
        metrics = self._native.metrics()
        return None if metrics is None else json.loads(metrics)

    @property
    def score_psi(self) -> float | None:
        """For B, the population stability index of the score, against that in training."""
        return self._report[1]

    @property
    def column_psi(self) -> dict[str, float]:
        """The population stability index of each of this party's columns, the highest first."""
        return dict(self._report[2])

    @property
    def report(self) -> str:
        """The page that the command's `predict --report` writes."""
        return self._report[0]

    def to_dict(self) -> ColumnTable:
        """The columns of `to_csv`, for `pandas.DataFrame` or `polars.DataFrame`."""
        table: ColumnTable = {} if self.ids is None else {"id": self.ids}
        table.update(score=self.scores, points=self.points)
        reasons = self._of_b.reasons()
        for rank in range(self._native.most_reasons):
            at_rank = [row[rank] if rank < len(row) else (None, np.nan) for row in reasons]
            table[f"reason_{rank + 1}"] = self._objects([name for name, _ in at_rank])
            table[f"points_lost_{rank + 1}"] = self._numbers([lost for _, lost in at_rank])
        return table

    def to_csv(self, path: Path) -> None:
        """Write what the command's `predict --points` would."""
        self._of_b.save_csv(path)

    def __repr__(self) -> str:
        auc = "" if self.metrics is None else f", AUC {self.metrics['auc']:.4f}"
        return f"<Predictions for {self.shared_rows:,} of {len(self._table):,} rows{auc}>"

    def _repr_html_(self) -> str:
        return framed(self.report)

    @cached_property
    def _report(self) -> tuple[str, float | None, list[tuple[str, float]]]:
        return self._native.report()

    @property
    def _of_b(self) -> _native.Prediction:
        if not self._has_scores:
            raise NotInModelError("only the label party learns scores")
        return self._native

    def _accuracy(self) -> float:
        pairs = zip(self._of_b.logits(), self._table.labels(), strict=True)
        known = [(logit, label) for logit, label in pairs if label is not None]
        hits = [(logit > 0) == label for logit, label in known if not np.isnan(logit)]
        return sum(hits) / len(hits) if hits else np.nan

    def _numbers(self, values: list[float]) -> NDArray[np.float64]:
        return self._rows.spread(self._table, values, np.nan, np.float64)

    def _objects(self, values: list[Any]) -> NDArray[np.object_]:
        return self._rows.spread(self._table, values, None, object)


@dataclass(frozen=True, repr=False)
class Inspection:
    """How some rows are read, and which features they become. It prints as the command's does."""

    text: str
    details: dict[str, Any]
    """What `caesar inspect --json` prints."""
    bins_csv: str
    """The bins, as a file that can be edited and given as `bins_file`."""

    def __repr__(self) -> str:
        return self.text


def framed(page: str) -> str:
    """A whole page inside a notebook's output, where neither's styles reach the other."""
    style = "width: 100%; height: 48rem; border: 0; background: white"
    return f'<iframe sandbox title="Report" style="{style}" srcdoc="{html.escape(page)}"></iframe>'


def table_of_csv(text: str) -> ColumnTable:
    """One of the library's tables. A blank is NaN among numbers, and `None` among text."""
    header, *lines = csv.reader(io.StringIO(text, newline=""))
    return {name: _column(name, [line[i] for line in lines]) for i, name in enumerate(header)}


def _column(name: str, fields: list[str]) -> NDArray[Any]:
    if name not in _NAME_COLUMNS:
        if name in _COUNT_COLUMNS and all(field.isdigit() for field in fields):
            return np.array([int(field) for field in fields])
        with contextlib.suppress(ValueError):
            return np.array([float(field or "nan") for field in fields])
    return np.array([_unguarded(field) or None for field in fields], object)


def _unguarded(field: str) -> str:
    is_guarded = field.startswith("'") and field[1:].lstrip().startswith(_FORMULA_SIGNS)
    return field[1:] if is_guarded else field
