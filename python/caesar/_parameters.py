"""The estimator's parameters, kept as scikit-learn wants them, and put into the library's forms."""

import csv
import dataclasses
import io
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import timedelta
from typing import Any, Literal, TypeVar

import numpy as np

from ._errors import OptionsError
from ._rows import Path, Rows, as_list
from ._session import Session

Columns = str | int | Iterable[Hashable]
Self = TypeVar("Self", bound="Parameters")

# As for the command's flag without a number.
_DEFAULT_PATIENCE = 2


@dataclass(eq=False, repr=False)
class Parameters:
    """Each is stored as it is given, and checked when it is used."""

    session: Session | None = None
    _: KW_ONLY

    # B chooses these, and A adopts them. So `None` is no choice, and not a value.
    l2: float | None = None
    class_weight: Literal["balanced", "none"] | None = None
    holdout: float | None = None
    seed: int | None = None
    sealed: bool = False
    seal_partner: bool = False
    protocol: Literal["auto", "lattice", "resident", "paper"] = "auto"
    epochs: int | None = None
    batch_size: int | None = None
    learning_rate: float | None = None
    early_stopping: int | bool = False
    sigmoid: Literal["minimax", "taylor", "linear"] | Sequence[float] | None = None
    scheme: Literal["ou", "paillier"] | None = None
    key_bits: Literal[2048, 3072] | None = None
    base_score: float | None = None
    base_odds: float | None = None
    pdo: float | None = None

    # Both parties must agree on these.
    standard_errors: bool = False
    fold_ids: Literal["case", "zeros"] | Sequence[Literal["case", "zeros"]] | None = None

    # How this party's rows are read.
    positive: Any = None
    negative: Any = None
    duplicates: Literal["refuse", "first", "last", "keep"] = "refuse"
    skip_incomplete: bool = False
    missing: Any = None
    missing_in: Mapping[Any, Any] | None = None
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["dmy", "mdy"] | None = None

    # How its columns become features.
    categorical: Columns | None = None
    numeric: Columns | None = None
    ignore: Columns | None = None
    clip: Columns | Mapping[Any, tuple[Any, Any] | None] | None = None
    min_count: int = 1
    bins: int | None = None
    binning: Literal["quantile", "round", "monotone"] | None = None
    min_bin_percent: int | None = None
    bins_file: Path | Mapping[Any, Iterable[Any]] | None = None
    special: Mapping[Any, Any] | None = None
    hash: Columns | None = None
    hash_buckets: int | None = None

    # Where a run starts from, and what it stores.
    warm_start: bool | Path = False
    out: Path | None = None
    overwrite: bool = False
    checkpoint_every: float | timedelta = 60

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The parameters by name. None has any of its own, so `deep` makes no difference."""
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def set_params(self: Self, **parameters: Any) -> Self:
        """Change some parameters, and return the estimator. A model that it has stays as it is."""
        unknown = sorted(parameters.keys() - self.get_params().keys())
        if unknown:
            raise OptionsError(f"there is no parameter `{unknown[0]}`; `get_params()` lists them")
        vars(self).update(parameters)
        return self

    def __repr__(self) -> str:
        shown = ((field, repr(getattr(self, field.name))) for field in dataclasses.fields(self))
        changed = [f"{field.name}={text}" for field, text in shown if text != repr(field.default)]
        return f"{type(self).__name__}({', '.join(changed)})"

    def _reading_options(self, rows: Rows) -> dict[str, Any]:
        return {
            **self.get_params(),
            "fold_ids": as_list(self.fold_ids),
            "positive": _texts(self.positive),
            "negative": _texts(self.negative),
            "missing": _texts(self.missing),
            "missing_in": _column_values("missing_in", self.missing_in, rows),
        }

    def _training_options(self, rows: Rows) -> dict[str, Any]:
        options = self.get_params()
        for name in ("categorical", "numeric", "ignore", "hash"):
            options[name] = [rows.name(column) for column in as_list(options[name])]
        options["clip"] = _bounds(self.clip, rows)
        options["special"] = _column_values("special", self.special, rows)
        if isinstance(self.bins_file, Mapping):
            options.update(bins_file=None, chosen_bins=_bins_csv(self.bins_file, rows))
        if isinstance(self.early_stopping, bool | np.bool_):
            options["early_stopping"] = _DEFAULT_PATIENCE if self.early_stopping else None
        return options


def _texts(values: Any) -> list[str]:
    return [str(value) for value in as_list(values)]


def _column_values(parameter: str, given: Any, rows: Rows) -> list[tuple[str, str]]:
    if given is None:
        return []
    if not isinstance(given, Mapping):
        raise OptionsError(f'`{parameter}` must be a dictionary, such as {{"score": [998, 999]}}')
    return [(rows.name(column), text) for column in given for text in _texts(given[column])]


def _bounds(clip: Any, rows: Rows) -> list[tuple[str, str | None, str | None]]:
    by_column = clip if isinstance(clip, Mapping) else dict.fromkeys(as_list(clip))
    bounds = []
    for column, given in by_column.items():
        pair = [None, None] if given is None else as_list(given)
        if len(pair) != 2:
            raise OptionsError('`clip` takes two bounds for a column, as in {"pay": (0, None)}')
        low, high = (None if bound is None else str(bound) for bound in pair)
        bounds.append((rows.name(column), low, high))
    return bounds


def _bins_csv(bins: Mapping[Any, Any], rows: Rows) -> str:
    """Each column has a list of edges, or a list of groups of categories."""
    text = io.StringIO()
    lines = csv.writer(text)
    lines.writerow(["column", "kind", "values"])
    for column, given in bins.items():
        items = as_list(given)
        if any(isinstance(item, list | tuple | set) for item in items):
            lines.writerows([rows.name(column), "group", *as_list(group)] for group in items)
        else:
            lines.writerow([rows.name(column), "edges", *items])
    return text.getvalue()
