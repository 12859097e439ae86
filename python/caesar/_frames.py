"""Turns frames, matrices and series into native columns, without copying where that can be done.

pandas, Polars and SciPy are never imported here. An object can be theirs only if the caller has
imported them.
"""

import contextlib
import sys
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ._errors import DataError
from ._native import Column

NamedColumn = tuple[Hashable, Column]
# A shape, and the three arrays of a matrix that is compressed by row.
SparseBytes = tuple[tuple[int, int], bytes, bytes, bytes]

_ACCEPTED = (
    "a pandas, Polars or Arrow frame, a dictionary of columns, a NumPy or SciPy matrix, or a path"
)
_TIME_UNITS = ("s", "ms", "us", "ns")


@dataclass(frozen=True)
class Layout:
    """What kind of thing the features came in, and how many columns it had."""

    kind: Literal["frame", "dense", "sparse"]
    width: int
    labels: Sequence[Hashable] = ()
    """What a frame calls its columns."""


@dataclass(frozen=True)
class Features:
    """The native form of an `X` that is in memory."""

    layout: Layout
    rows: int
    columns: Sequence[Column] = ()
    sparse: SparseBytes | None = None


def features_of(X: Any, argument: str) -> Features:
    """`argument` names `X` in messages."""
    if is_sparse(X):
        return _of_sparse(X, argument)
    if isinstance(X, Mapping):
        return _of_frame([(label, one_column(values, argument)[1]) for label, values in X.items()])
    if _is_pandas(X, "DataFrame") and X.columns.empty:
        # The label party may bring nothing but its labels.
        return Features(Layout("frame", width=0), rows=len(X))
    if _is_pandas(X, "DataFrame") or (hasattr(X, "__arrow_c_stream__") and not _is_series(X)):
        return _of_frame(columns_of(X, argument))
    matrix = _as_array(X)
    if matrix.ndim != 2:
        raise DataError(
            f"`{argument}` must have rows and columns, and this {type(X).__name__} does not; "
            f"give {_ACCEPTED}"
        )
    rows, width = matrix.shape
    return Features(Layout("dense", width), rows, [_of_array(values) for values in matrix.T])


def columns_of(values: Any, argument: str) -> list[NamedColumn]:
    """The columns of a frame or a matrix, or the one of a series or a list, each with its label."""
    if _is_pandas(values, "MultiIndex"):
        values = values.to_frame(index=False)
    if _is_pandas(values, "DataFrame"):
        return [(label, _of_pandas(series)) for label, series in values.items()]
    if _is_pandas(values, "Series") or _is_pandas(values, "Index"):
        return [(values.name, _of_pandas(values))]
    if _is_polars(values, "DataFrame"):
        return [(series.name, _of_polars(series)) for series in values]
    if _is_polars(values, "Series"):
        return [(values.name, _of_polars(values))]
    if hasattr(values, "__arrow_c_stream__"):
        return [*Column.all_of_stream(values.__arrow_c_stream__())]
    array = _as_array(values)
    if array.ndim == 1:
        return [(None, _of_array(array))]
    if array.ndim == 2:
        return [(None, _of_array(column)) for column in array.T]
    raise DataError(
        f"`{argument}` cannot be this {type(values).__name__}; give a value for each row, "
        "or the name of a column"
    )


def one_column(values: Any, argument: str) -> NamedColumn:
    columns = columns_of(values, argument)
    if len(columns) != 1:
        raise DataError(f"`{argument}` has {len(columns)} values for each row; give one")
    return columns[0]


def index_level(X: Any, name: str) -> Column | None:
    """The values of a pandas frame's index, if it or one of its levels has this name."""
    if _is_pandas(X, "DataFrame") and name in X.index.names:
        return _of_pandas(X.index.get_level_values(name))
    return None


def is_sparse(X: Any) -> bool:
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(X))


def _is_pandas(value: Any, class_name: str) -> bool:
    return _is_from("pandas", class_name, value)


def _is_polars(value: Any, class_name: str) -> bool:
    return _is_from("polars", class_name, value)


def _is_from(module_name: str, class_name: str, value: Any) -> bool:
    module = sys.modules.get(module_name)
    return module is not None and isinstance(value, getattr(module, class_name))


def _is_series(value: Any) -> bool:
    return len(getattr(value, "shape", (0, 0))) == 1


def _of_frame(named: Sequence[NamedColumn]) -> Features:
    labels = [label for label, _ in named]
    columns = [column for _, column in named]
    rows = len(columns[0]) if columns else 0
    return Features(Layout("frame", len(columns), labels), rows, columns)


def _of_sparse(X: Any, argument: str) -> Features:
    if X.ndim != 2 or X.dtype.kind not in "biuf":
        raise DataError(f"`{argument}` must be a sparse matrix of real numbers")
    matrix = X.tocsr()
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    rows, width = matrix.shape
    sparse = (
        (rows, width),
        matrix.indptr.astype(np.int64).tobytes(),
        matrix.indices.astype(np.int64).tobytes(),
        matrix.data.astype(np.float64).tobytes(),
    )
    return Features(Layout("sparse", width), rows, sparse=sparse)


def _of_pandas(series: Any) -> Column:
    """pandas exports to Arrow only with pyarrow, and not every column. The rest go as objects."""
    if isinstance(series.dtype, np.dtype):
        if series.dtype.kind != "O":
            return _of_array(series.to_numpy())
    elif series.dtype.kind == "f":
        # As an object, a short float would gain digits.
        short_or_long = getattr(series.dtype, "numpy_dtype", np.float64)
        return _of_array(series.to_numpy(dtype=short_or_long, na_value=np.nan))
    elif _keeps_meaning_in_arrow(series.dtype):
        frame = sys.modules["pandas"].DataFrame({"values": series.array}, copy=False)
        # Before 2.2, pandas has no such method.
        with contextlib.suppress(ImportError, AttributeError):
            return Column.all_of_stream(frame.__arrow_c_stream__())[0][1]
    objects = np.array(series.astype(object), dtype=object)
    objects[np.asarray(series.isna())] = None
    return Column.of_objects(objects)


def _keeps_meaning_in_arrow(dtype: Any) -> bool:
    """A period would become its number, an interval a pair, and a mixture of types an error."""
    if dtype.name == "category":
        return _keeps_meaning_in_arrow(dtype.categories.dtype)
    return not dtype.name.startswith(("period", "interval", "Sparse", "object"))


def _of_polars(series: Any) -> Column:
    """Polars exports some types in forms of its own, which Arrow's reader refuses or misreads."""
    if series.dtype.is_nested():
        # No table can hold this type either, so the column is skipped with a warning.
        return Column.of_array(np.empty(len(series), dtype="V0"))
    if str(series.dtype) in ("Null", "Int128", "UInt128", "Object"):
        return Column.of_objects(series.to_list())
    return Column.all_of_stream(series.__arrow_c_stream__())[0][1]


def _as_array(values: Any) -> np.ndarray[Any, Any]:
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.array(None), values.data.astype(object))
    if hasattr(values, "__array__"):
        return np.asarray(values)
    # Left to itself, NumPy would make text of every number in a list that has some text.
    return np.array(values, dtype=object)


def _of_array(array: np.ndarray[Any, Any]) -> Column:
    dtype = array.dtype
    if dtype.kind == "S":
        return Column.of_objects(value.decode(errors="backslashreplace") for value in array)
    if dtype.kind in "OUT":
        return Column.of_objects(array.tolist())
    if dtype.kind == "M" and np.datetime_data(dtype) not in [(unit, 1) for unit in _TIME_UNITS]:
        dtype = np.dtype("datetime64[s]")
    elif dtype.kind == "f" and dtype.itemsize > 8:
        dtype = np.dtype(np.float64)
    return Column.of_array(array.astype(dtype.newbyteorder("="), copy=False))
