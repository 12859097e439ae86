"""A model, with what only Python knows of how it was fitted."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._frames import Layout
from ._native import Model

_NUMBERED_PREFIXES = {"dense": "column ", "sparse": ""}


@dataclass(frozen=True, eq=False)
class Fitted:
    model: Model
    classes: Sequence[Any] = (0, 1)
    """The negative class and the positive one."""
    layout: Layout | None = None
    """That of the training rows' features, if they were in memory."""
    reading: dict[str, Any] = field(default_factory=dict)
    """The options with which the training rows were read."""

    @cached_property
    def weights(self) -> tuple[NDArray[np.object_], NDArray[np.float64]]:
        """The features' names, and their weights.

        A column that is constant has no weight in a model. For a matrix it gets a zero here, so
        that the weights line up with the columns, as scikit-learn's do.
        """
        by_name = dict(self.model.weights())
        if self.layout is not None and self.layout.kind in _NUMBERED_PREFIXES:
            prefix = _NUMBERED_PREFIXES[self.layout.kind]
            names = (f"{prefix}{number + 1}" for number in range(self.layout.width))
            zeros = dict.fromkeys(names, 0.0)
            if by_name.keys() <= zeros.keys():
                by_name = zeros | by_name
        return np.array(list(by_name), object), np.array(list(by_name.values()), np.float64)

    def __deepcopy__(self, memo: object) -> "Fitted":
        return self

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the files of the model's folder."""
        with tempfile.TemporaryDirectory() as folder:
            self.model.save(folder, overwrite=False)
            paths = list(Path(folder).iterdir())
            # Only sealed weights, with their key, have a folder of their own.
            if any(path.is_dir() for path in paths):
                raise TypeError(
                    "this model holds a secret key, so it cannot be pickled; use `save`"
                )
            files = {path.name: path.read_bytes() for path in paths}
        state = {name: getattr(self, name) for name in self.__dataclass_fields__}
        return {**state, "model": files}

    def __setstate__(self, state: dict[str, Any]) -> None:
        with tempfile.TemporaryDirectory() as folder:
            for name, contents in state["model"].items():
                Path(folder, name).write_bytes(contents)
            vars(self).update(state, model=Model.load(folder))
