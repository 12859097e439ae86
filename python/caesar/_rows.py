"""One party's rows as the user gives them, and how they become a native table.

The library reads a table whose ids, labels, weights and times are columns beside the features. So
any of those that are given apart from `X` are first put at its end, under a name of their own.
"""

import itertools
import os
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, TypeGuard

import numpy as np
from numpy.typing import NDArray

from ._call import Call
from ._errors import DataError, OptionsError, warn
from ._frames import Layout, columns_of, features_of, index_level, is_sparse, one_column
from ._native import Column, Table

Path = str | os.PathLike[str]

# What each is called in a model and its report, if its values come without a name.
_DEFAULT_NAMES = {"ids": "id", "y": "label", "sample_weight": "weight", "time": "time"}


@dataclass(frozen=True)
class File:
    """A data file or a folder of parts, with whatever of its layout should not be detected.

    A plain path will do where everything is to be detected. Each parameter is the command's flag of
    that name.
    """

    path: Path
    _: KW_ONLY
    format: Literal["csv", "libsvm", "tags", "parquet", "excel"] | None = None
    sheet: str | None = None
    separator: str | None = None
    backslash: bool | None = None
    header: bool | None = None
    skip_rows: int | None = None
    encoding: str | None = None


def rows_of(X: Any, *, argument: str = "X", like: Layout | None = None) -> "Rows":
    """`like` is the layout of the training rows, if these are others."""
    if isinstance(X, str | os.PathLike):
        X = File(X)
    return FileRows(X) if isinstance(X, File) else MemoryRows(X, argument, like)


class Rows:
    """What a file and a frame have in common: columns, some of which have a role."""

    layout: Layout | None = None

    def __init__(self) -> None:
        self.roles: dict[str, Any] = {}

    def assign(self, role: str, given: Any) -> None:
        """Give a role to the columns that `given` names, or to the values that it holds."""
        if given is None:
            return
        names = self._columns_for(role, given)
        if role != "ids" and len(names) != 1:
            raise OptionsError(f"`{role}` names {len(names)} columns; name one")
        self.roles[role] = names if role == "ids" else names[0]

    def assume_ids(self, names: list[str]) -> None:
        """Take these columns for the ids, if none are given and all are there."""
        self.roles["default_ids"] = names

    def name(self, reference: Hashable) -> str:
        """What the library calls a column. A whole number is a position, counted from 0."""
        return str(reference + 1) if _is_whole(reference) else str(reference)

    def read(self, call: Call, options: Mapping[str, Any]) -> Table:
        raise NotImplementedError

    def has_columns(self, names: str | list[str]) -> bool:
        """A file is taken at its word. The library says so if it lacks one."""
        return True

    def feature_layout(self) -> Layout | None:
        """The layout without those of a frame's columns that have a role."""
        return self.layout

    def labels(self) -> Column | None:
        """The label's values as they were given, if they are in memory."""
        return None

    def spread(self, table: Table, values: Iterable[Any], gap: Any, dtype: Any) -> NDArray[Any]:
        """Put one value for each of the table's rows in the places of the rows that were given."""
        return np.fromiter(values, dtype, len(table))

    def _columns_for(self, role: str, given: Any) -> list[str]:
        raise NotImplementedError


class FileRows(Rows):
    def __init__(self, file: File) -> None:
        super().__init__()
        self._file = file

    def read(self, call: Call, options: Mapping[str, Any]) -> Table:
        keywords = {**options, **self.roles, **vars(self._file)}
        return call.run_alone(lambda watch: Table.of_file(watch, self._file.path, keywords))

    def _columns_for(self, role: str, given: Any) -> list[str]:
        if not _is_reference(given) and not isinstance(given, list | tuple):
            raise OptionsError(f"the rows are in a file, so `{role}` must name a column of it")
        return [self.name(reference) for reference in as_list(given)]


class MemoryRows(Rows):
    layout: Layout

    def __init__(self, X: Any, argument: str, like: Layout | None) -> None:
        super().__init__()
        if (
            like is not None
            and like.kind != "sparse"
            and is_sparse(X)
            and X.shape[-1] == like.width
        ):
            X = X.toarray()
        features = features_of(X, argument)
        self.layout = features.layout
        self._X = X
        self._argument = argument
        self._rows = features.rows
        self._sparse = features.sparse
        self._columns = list(features.columns)
        self._names = [_label_text(label) for label in self.layout.labels]
        self._has_header = self.layout.kind == "frame"
        if self.layout.kind == "dense":
            self._names = [""] * self.layout.width
        if self.layout.kind != "frame" and like is not None:
            self._take_names_from(like)

    def _take_names_from(self, training: Layout) -> None:
        """A matrix has no names, so its columns are the training rows', in their order."""
        if self.layout.width != training.width:
            raise DataError(
                f"`{self._argument}` has {self.layout.width} columns, and the model was fitted on "
                f"{training.width}; give the same columns, in the same order"
            )
        if training.kind == "frame":
            warn(f"`{self._argument}` has no column names, so it is taken to have the model's")
            self._names = [_label_text(label) for label in training.labels]
            self._has_header = True
        elif training.kind == "sparse" and self.layout.kind == "dense":
            self._names = [str(number + 1) for number in range(training.width)]
            self._has_header = True

    def assume_ids(self, names: list[str]) -> None:
        # In a matrix, the position of a file's id would be a feature's.
        if self.layout.kind == "frame" and "ids" not in self.roles:
            for name in names:
                self._add_index_level(name)
            super().assume_ids(names)

    def name(self, reference: Hashable) -> str:
        """In a frame, a column's own label wins over a position."""
        if reference in self.layout.labels:
            return _label_text(reference)
        if not _is_whole(reference):
            return str(reference)
        width = self.layout.width
        if not -width <= reference < width:
            raise OptionsError(f"`{self._argument}` has {width} columns, so none is at {reference}")
        position = reference % width
        return self._names[position] if self.layout.kind == "frame" else super().name(position)

    def read(self, call: Call, options: Mapping[str, Any]) -> Table:
        keywords = {**options, **self.roles, "header": self._has_header}
        columns = list(zip(self._names, self._columns, strict=True))
        return call.run_alone(
            lambda watch: Table.of_frame(watch, self._argument, columns, self._sparse, keywords)
        )

    def has_columns(self, names: str | list[str]) -> bool:
        return all(map(self._has_column, as_list(names)))

    def feature_layout(self) -> Layout:
        if self.layout.kind != "frame":
            return self.layout
        with_role = {name for names in self.roles.values() for name in as_list(names)}
        labels = [label for label in self.layout.labels if _label_text(label) not in with_role]
        return Layout("frame", len(labels), labels)

    def labels(self) -> Column | None:
        name = self.roles.get("y")
        if name is None:
            return None
        if name in self._names:
            return self._columns[self._names.index(name)]
        if self.layout.kind == "dense" and name.isdigit() and 0 < int(name) <= self.layout.width:
            return self._columns[int(name) - 1]
        return None

    def spread(self, table: Table, values: Iterable[Any], gap: Any, dtype: Any) -> NDArray[Any]:
        kept = super().spread(table, values, gap, dtype)
        if len(kept) == self._rows:
            return kept
        spread = np.full(self._rows, gap, dtype)
        spread[table.positions()] = kept
        return spread

    def _columns_for(self, role: str, given: Any) -> list[str]:
        if self._are_references(given):
            if self._sparse is not None:
                raise OptionsError(f"a sparse matrix has only features; give `{role}` its values")
            names = [self.name(reference) for reference in as_list(given)]
            for name in names:
                self._add_index_level(name)
            return names
        columns = columns_of(given, role) if role == "ids" else [one_column(given, role)]
        return [self._add(role, given, label, column) for label, column in columns]

    def _are_references(self, given: Any) -> bool:
        if not isinstance(given, list | tuple):
            return _is_reference(given)
        if not all(isinstance(item, str) for item in given):
            return False
        # If they are too few or too many to be values, one known name shows what was meant.
        enough = all if len(given) == self._rows else any
        return enough(map(self._has_column, given))

    def _has_column(self, name: str) -> bool:
        return name in self._names or index_level(self._X, name) is not None

    def _add_index_level(self, name: str) -> None:
        level = None if name in self._names else index_level(self._X, name)
        if level is not None:
            self._names.append(name)
            self._columns.append(level)

    def _add(self, role: str, given: Any, label: Hashable, column: Column) -> str:
        if len(column) != self._rows:
            raise DataError(
                f"`{role}` has {len(column):,} values, and `{self._argument}` has "
                f"{self._rows:,} rows; give one for each row"
            )
        name = label.strip() if isinstance(label, str) and label.strip() else _DEFAULT_NAMES[role]
        if label in self.layout.labels and self._is_taken_from_frame(role, given, label):
            self._columns[list(self.layout.labels).index(label)] = column
            return _label_text(label)
        candidates = (
            name if number == 1 else f"{name} ({number})" for number in itertools.count(1)
        )
        name = next(candidate for candidate in candidates if candidate not in self._names)
        self._names.append(name)
        self._columns.append(column)
        return name

    def _is_taken_from_frame(self, role: str, given: Any, label: Hashable) -> bool:
        """Whether a series stands for the frame's column of its name, which is then no feature.

        A series keeps its name through arithmetic, so a weight or a time may well be computed from
        a feature. So may a label, but no model should see the label itself.
        """
        if role == "y" and hasattr(given, "equals") and hasattr(self._X, "__getitem__"):
            own = self._X[label]
            return type(own) is type(given) and bool(given.equals(own))
        return role == "ids"


def as_list(given: Any) -> list[Any]:
    """One item or several, as a list."""
    if given is None:
        return []
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        return [given]
    return list(given)


def _is_whole(value: Any) -> TypeGuard[int]:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def _is_reference(given: Any) -> bool:
    return isinstance(given, str) or _is_whole(given)


def _label_text(label: Hashable) -> str:
    return "" if label is None else str(label).strip()
