"""Reads the rows that an estimator is to train on, with labels of any two classes."""

from collections.abc import Sequence
from typing import Any

from ._call import Call
from ._errors import OptionsError
from ._fitted import Fitted
from ._native import Column, Model, Table, Training
from ._parameters import Parameters
from ._rows import rows_of

_UNNAMED_CLASSES = (0, 1)


class TrainingRows:
    """Training rows that have been read with an estimator's parameters."""

    def __init__(self, parameters: Parameters, call: Call, X: Any, **roles: Any) -> None:
        self._call = call
        self._rows = rows_of(X)
        for role, given in roles.items():
            self._rows.assign(role, given)
        self._options = parameters._training_options(self._rows)
        self._reading = parameters._reading_options(self._rows)
        if not self._reading["positive"]:
            self._reading["positive"] = _default_positive(
                self._rows.labels(), self._reading["negative"]
            )
        self._table = self._rows.read(call, self._reading)

    def read_validation(self, X: Any, y: Any, ids: Any) -> Table | None:
        if X is None:
            if y is not None or ids is not None:
                raise OptionsError("`y_val` and `ids_val` need `X_val`")
            return None
        rows = rows_of(X, argument="X_val", like=self._rows.layout)
        for role, given in {"y": y, "ids": ids, "sample_weight": None}.items():
            in_training = self._rows.roles.get(role)
            if given is None and in_training is not None and rows.has_columns(in_training):
                given = in_training
            if given is None and in_training is not None and role != "sample_weight":
                raise OptionsError(f"`X_val` needs `{role}_val`, since `X` has `{role}`")
            rows.assign(role, given)
        return rows.read(self._call, self._reading)

    def training(
        self, validation: Table | None = None, warm_start: Model | None = None
    ) -> Training:
        return Training(self._table, validation, warm_start, self._options)

    def fitted(self, model: Model) -> Fitted:
        classes = _classes_of(self._rows.labels(), self._table, self._reading)
        kept = {name: self._reading[name] for name in ("positive", "missing", "missing_in")}
        return Fitted(model, classes, self._rows.feature_layout(), kept)


def _default_positive(labels: Column | None, negative: list[str]) -> list[str]:
    """Of exactly two values, the greater. Any other labels are left to the library's own rules."""
    values = [] if labels is None else labels.distinct(3)
    if len(values) != 2:
        return []
    values = [value for value in values if str(value) not in negative] or values
    are_numbers = not any(isinstance(value, str) for value in values)
    return [str(max(values, key=float if are_numbers else str))]


def _classes_of(labels: Column | None, table: Table, reading: dict[str, Any]) -> Sequence[Any]:
    """The negative class and the positive one, or 0 and 1 unless each is one value in memory."""
    if labels is None or len(reading["positive"]) > 1 or len(reading["negative"]) > 1:
        return _UNNAMED_CLASSES
    positions = [table.first_position_of(is_positive) for is_positive in (False, True)]
    classes = [None if position is None else labels.value(position) for position in positions]
    return _UNNAMED_CLASSES if None in classes else classes
