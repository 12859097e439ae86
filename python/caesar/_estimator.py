"""The estimator: one party's half of a logistic regression."""

import copy
import dataclasses
import json
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._call import Call
from ._errors import NotInModelError, OptionsError, not_fitted
from ._fitted import Fitted
from ._parameters import Parameters
from ._results import ColumnTable, Inspection, Predictions, framed, table_of_csv
from ._rows import Path, Rows, rows_of
from ._session import Session
from ._training import TrainingRows


class LogisticRegression(Parameters):
    """One party's half of a logistic regression on two parties' columns.

    Both parties call the same methods, each with its own `session` and its own rows. The one that
    passes `y` to `fit` is B, and only B learns scores. It follows scikit-learn's conventions.

    `X` may be a pandas, Polars or Arrow frame, a dictionary of columns, a NumPy or SciPy matrix,
    the path of a data file, or a `File`. `y`, `ids`, `sample_weight` and `time` each have a value
    for every row, or name a column of `X`. Without `ids`, the parties' rows match by position.

    Parameters
    ----------
    Each is the flag of that name of `caesar train`, whose `--help` explains it. The usual ones are:

    session
        How to meet the other party.
    l2
        scikit-learn's `1 / C`, and 1 by default. B chooses it, as it does the next three.
    holdout
        The fraction of the shared rows to evaluate on, for `metrics_` and the report.
    class_weight
        `"balanced"` makes both classes count the same.
    seal_partner
        Keeps A's weights encrypted, so that they cannot show it the labels.
    positive
        The positive class, or a list of them. By default, the greater of two values.
    categorical, ignore
        Lists of columns to take as categories, and to leave out.
    bins, binning
        How many bins each column of numbers becomes, as in a scorecard, and where their edges lie.
    standard_errors
        Adds standard errors and p-values to `coefficients()`. Both parties must ask.
    out
        A folder for checkpoints and then for the model. A `fit` that failed resumes from it.
    """

    _fitted: Fitted | None = None

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        *,
        ids: Any = None,
        time: Any = None,
        X_val: Any = None,
        y_val: Any = None,
        ids_val: Any = None,
    ) -> "LogisticRegression":
        """Train with the peer on the rows that both have, and return the estimator.

        `time` orders the rows, so that a `holdout` takes the latest. `X_val` has other rows to
        evaluate on, and both parties must bring theirs. Where `y` and `ids` are columns of `X`, the
        same columns of `X_val` serve for `y_val` and `ids_val`.
        """
        session = self._session()
        with session._call() as call:
            rows = TrainingRows(self, call, X, y=y, ids=ids, sample_weight=sample_weight, time=time)
            training = rows.training(
                rows.read_validation(X_val, y_val, ids_val), self._warm_start()
            )
            model = call.run_with_peer(lambda watch: training.train(watch, session._native))
            self._fitted = rows.fitted(model)
            call.note(_outcome(self.summary_))
        return self

    def predictions(
        self,
        X: Any,
        y: Any = None,
        *,
        ids: Any = None,
        by_position: bool = False,
        reasons: int | None = None,
        base_score: float | None = None,
        base_odds: float | None = None,
        pdo: float | None = None,
    ) -> Predictions:
        """Score the rows that both have. B gets scores, points and more, and each a report.

        With `y` there are metrics too. Without `ids`, rows match by the columns that they did in
        training if `X` has those, unless `by_position`. `reasons` is the most columns to name for
        each row. The last three parameters put the points on another scale than the model's.
        """
        fitted = self._require_fitted()
        model = fitted.model
        session = self._session()
        if y is not None and model.role == "A":
            raise OptionsError("this is not the label party's model; leave out `y`")
        if by_position and ids is not None:
            raise OptionsError("`by_position` and `ids` do not go together; give one")
        rows = rows_of(X, like=fitted.layout)
        rows.assign("ids", ids)
        rows.assign("y", y)
        if not by_position:
            rows.assume_ids(model.id_columns)
        options = {"reasons": reasons, "base_score": base_score, "base_odds": base_odds, "pdo": pdo}
        with session._call() as call:
            table = rows.read(call, self._scoring_options(rows, fitted))
            scored = call.run_with_peer(
                lambda watch: model.predict(watch, session._native, table, options)
            )
            call.note(f"scored {scored.shared_rows:,} of this side's {len(table):,} rows")
        return Predictions(scored, table, rows, has_scores=model.role == "B")

    def predict_proba(self, X: Any, *, ids: Any = None) -> NDArray[np.float64] | None:
        """For B, each row's probability of each of `classes_`, or NaN if A lacks the row."""
        predictions = self.predictions(X, ids=ids)
        if self.role_ == "A":
            return None
        return np.column_stack([1 - predictions.scores, predictions.scores])

    def predict_log_proba(self, X: Any, *, ids: Any = None) -> NDArray[np.float64] | None:
        """The logarithm of `predict_proba`, which stays exact where that is nearly 0."""
        logits = self.decision_function(X, ids=ids)
        if logits is None:
            return None
        with np.errstate(invalid="ignore"):
            return -np.logaddexp(0, np.column_stack([logits, -logits]))

    def decision_function(self, X: Any, *, ids: Any = None) -> NDArray[np.float64] | None:
        """For B, each row's log odds of `classes_[1]`, or NaN if A lacks the row."""
        predictions = self.predictions(X, ids=ids)
        return None if self.role_ == "A" else predictions.logits

    def predict(self, X: Any, *, ids: Any = None) -> NDArray[Any] | None:
        """For B, each row's likelier class, or `None` if A lacks the row."""
        logits = self.decision_function(X, ids=ids)
        if logits is None:
            return None
        likelier = self.classes_[(logits > 0).astype(int)]
        is_unscored = np.isnan(logits)
        return np.where(is_unscored, np.array(None), likelier) if is_unscored.any() else likelier

    def score(self, X: Any, y: Any = None, *, ids: Any = None) -> float | None:
        """For B, the accuracy on the rows that both have. `predictions` has better metrics."""
        if y is None and self.role_ == "B":
            raise OptionsError("the label party must give `y`")
        predictions = self.predictions(X, y, ids=ids)
        return None if self.role_ == "A" else predictions._accuracy()

    def release(self, *, seal_partner: bool = False) -> "LogisticRegression":
        """A new estimator with a sealed model's plain weights, or only B's with `seal_partner`."""
        fitted = self._require_fitted()
        session = self._session()
        with session._call() as call:
            model = call.run_with_peer(
                lambda watch: fitted.model.release(watch, session._native, seal_partner)
            )
        released = copy.copy(self)
        released._fitted = dataclasses.replace(fitted, model=model)
        return released

    # What needs no peer.

    def inspect(
        self, X: Any, y: Any = None, sample_weight: Any = None, *, ids: Any = None, time: Any = None
    ) -> Inspection:
        """Show how `fit` would read these rows, and warn of what would ruin the model."""
        call = Call(shows_progress=False)
        rows = TrainingRows(self, call, X, y=y, ids=ids, sample_weight=sample_weight, time=time)
        text, details, bins = call.run_alone(rows.training().inspect)
        return Inspection(text, json.loads(details), bins)

    def baseline(
        self, X: Any, y: Any, sample_weight: Any = None, *, ids: Any = None, time: Any = None
    ) -> dict[str, float]:
        """The metrics of the best model of these columns alone, on `holdout` or a random fifth."""
        call = Call(shows_progress=False)
        training = TrainingRows(
            self, call, X, y=y, ids=ids, sample_weight=sample_weight, time=time
        ).training()
        metrics: dict[str, float] = json.loads(call.run_alone(lambda _: training.baseline()))
        return metrics

    def save(self, folder: Path, *, overwrite: bool = False) -> None:
        """Write the folder that `caesar train` would. A model there is replaced only if asked."""
        self._require_fitted().model.save(folder, overwrite)

    @classmethod
    def load(
        cls,
        folder: Path,
        session: Session | None = None,
        *,
        classes: Sequence[Any] = (0, 1),
        **parameters: Any,
    ) -> "LogisticRegression":
        """Read a folder from `save` or from the command. A `session` is needed only to score.

        A folder does not name the `classes`, of which the positive one comes second.
        """
        if len(classes) != 2:
            raise OptionsError("`classes` must be the negative class and the positive one")
        estimator = cls(session, **parameters)
        reading = {"positive": [] if tuple(classes) == (0, 1) else [str(classes[1])]}
        estimator._fitted = Fitted(_native.Model.load(folder), classes, reading=reading)
        return estimator

    def coefficients(self) -> ColumnTable:
        """The columns of `coefficients.csv`: weights, odds ratios and any standard errors."""
        self._require_plain()
        return table_of_csv(self._document("coefficients.csv"))

    def scorecard(
        self,
        *,
        base_score: float | None = None,
        base_odds: float | None = None,
        pdo: float | None = None,
    ) -> ColumnTable:
        """The columns of `scorecard.csv`, with this party's points, perhaps on another scale."""
        scale = {"base_score": base_score, "base_odds": base_odds, "pdo": pdo}
        return table_of_csv(self._require_plain().model.scorecard_csv(scale))

    def holdout_scores(self) -> ColumnTable:
        """For B after `fit`, the ids, labels and scores of the `holdout` or of `X_val`."""
        text = self._require_fitted().model.held_out_csv()
        if text is None:
            raise NotInModelError(
                "only B has held-out scores, after `fit` with `holdout` or `X_val`"
            )
        return table_of_csv(text)

    # What a fitted estimator has.

    @property
    def coef_(self) -> NDArray[np.float64]:
        """One row, with the weight of each of `feature_names_out_` in the columns' own units."""
        return self._require_plain().weights[1].reshape(1, -1).copy()

    @property
    def intercept_(self) -> NDArray[np.float64]:
        """One value, which this party adds to every logit. The peer has its own."""
        return np.array([self._require_plain().model.intercept], np.float64)

    @property
    def feature_names_out_(self) -> NDArray[np.object_]:
        """The features that this party's columns have become, such as `job=cook`."""
        return self._require_plain().weights[0].copy()

    def get_feature_names_out(self, input_features: object = None) -> NDArray[np.object_]:
        """`feature_names_out_`, as scikit-learn asks for it."""
        return self.feature_names_out_

    @property
    def feature_names_in_(self) -> NDArray[np.object_]:
        """The columns of the frame that was fitted on, without its ids and labels."""
        fitted = self._require_fitted()
        if fitted.layout is None or fitted.layout.kind != "frame":
            raise NotInModelError("only a model that was fitted on a frame has `feature_names_in_`")
        return np.array([str(label) for label in fitted.layout.labels], object)

    @property
    def n_features_in_(self) -> int:
        """How many columns it was fitted on."""
        fitted = self._require_fitted()
        if fitted.layout is None:
            raise NotInModelError("a model that came from files has no `n_features_in_`")
        return fitted.layout.width

    @property
    def classes_(self) -> NDArray[Any]:
        """The negative class and the positive one. A knows them only as 0 and 1."""
        negative, positive = self._require_fitted().classes
        return np.array([negative, positive], None if type(negative) is type(positive) else object)

    @property
    def role_(self) -> str:
        """`"B"` for the party with the labels, and `"A"` for the other."""
        return self._require_fitted().model.role

    @property
    def is_sealed_(self) -> bool:
        """Whether this party's weights are encrypted."""
        return self._require_fitted().model.intercept is None

    @property
    def summary_(self) -> dict[str, Any]:
        """What `summary.json` holds: settings, counts, costs, disclosures and the evaluation."""
        summary: dict[str, Any] = json.loads(self._document("summary.json"))
        return summary

    @property
    def metrics_(self) -> dict[str, float] | None:
        """For B, the joint model's metrics on the `holdout` or on `X_val`, if there was one."""
        evaluation = self.summary_["evaluation"]
        return None if evaluation is None else evaluation["joint"]

    @property
    def n_iter_(self) -> NDArray[np.int64]:
        """One value: the steps that training took."""
        return np.array([self.summary_["steps"]], np.int64)

    @property
    def report_(self) -> str:
        """The page `report.html`, which a notebook shows for the estimator."""
        return self._document("report.html")

    # What notebooks, scikit-learn and the standard library look for.

    def _repr_html_(self) -> str | None:
        page = None if self._fitted is None else self._fitted.model.document("report.html")
        return None if page is None else framed(page)

    def __sklearn_is_fitted__(self) -> bool:
        return self._fitted is not None

    def __sklearn_tags__(self) -> Any:
        # Only scikit-learn calls this, so it is there.
        from sklearn.utils import ClassifierTags, InputTags, Tags, TargetTags

        return Tags(
            estimator_type="classifier",
            target_tags=TargetTags(required=False),
            classifier_tags=ClassifierTags(multi_class=False),
            input_tags=InputTags(sparse=True, categorical=True, string=True, allow_nan=True),
            non_deterministic=True,
        )

    _estimator_type = "classifier"

    def __copy__(self) -> "LogisticRegression":
        copied = object.__new__(type(self))
        vars(copied).update(vars(self))
        return copied

    def __deepcopy__(self, memo: dict[int, Any]) -> "LogisticRegression":
        copied = copy.copy(self)
        vars(copied).update(copy.deepcopy(vars(self), memo))
        return copied

    def __getstate__(self) -> dict[str, Any]:
        """A pickle has no session, since that holds a key."""
        return {**vars(self), "session": None}

    def _session(self) -> Session:
        if not isinstance(self.session, Session):
            raise OptionsError("this needs the peer, so give the estimator a `caesar.Session`")
        return self.session

    def _require_fitted(self) -> Fitted:
        if self._fitted is None:
            raise not_fitted()
        return self._fitted

    def _require_plain(self) -> Fitted:
        if self.is_sealed_:
            raise NotInModelError(
                "this party's weights are sealed; both parties can call `release()`"
            )
        return self._require_fitted()

    def _document(self, name: str) -> str:
        text = self._require_fitted().model.document(name)
        if text is None:
            raise NotInModelError(f"this model came without a {name}")
        return text

    def _warm_start(self) -> _native.Model | None:
        if not isinstance(self.warm_start, bool | np.bool_):
            return _native.Model.load(self.warm_start)
        return self._fitted.model if self.warm_start and self._fitted is not None else None

    def _scoring_options(self, rows: Rows, fitted: Fitted) -> dict[str, Any]:
        in_training = fitted.reading
        options = self._reading_options(rows)
        options["keep_unlabelled"] = True
        options["fold_ids"] += fitted.model.fold_ids
        # The model knows these gaps. Named again, each that these rows lack would draw a warning.
        for name in ("missing", "missing_in"):
            options[name] = [gap for gap in options[name] if gap not in in_training.get(name, ())]
        if "y" in rows.roles:
            options["positive"] = options["positive"] or in_training["positive"]
        else:
            options.update(positive=None, negative=None)
        return options


def _outcome(summary: dict[str, Any]) -> str:
    ending = {
        True: "converged",
        False: "not converged",
        None: "the weights are approximate, since this protocol does not test for convergence",
    }[summary.get("converged")]
    rows, steps = summary["training_rows"], summary["steps"]
    return f"trained on {rows:,} shared rows in {steps:,} steps; {ending}"
