"""The estimator finds scikit-learn's model, and keeps to its conventions."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn import base, exceptions, linear_model, metrics
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.utils.validation import check_is_fitted

import caesar
from support import TOLERANCE, quiet_pair, tables


def matrices(rows=400):
    random = np.random.default_rng(1)
    X = random.normal(size=(rows, 5)) * [1, 10, 0.1, 3, 1] + [0, 50, 0, -4, 1]
    y = StandardScaler().fit_transform(X) @ [1, -1, 0.5, 0, 0.8] + random.logistic(size=rows) > 0
    return X, y


def reference(X, y, sample_weight=None, **parameters):
    solver = linear_model.LogisticRegression(solver="newton-cholesky", tol=1e-10, **parameters)
    return solver.fit(X, y, sample_weight)


def logits(pair, X_a, X_b, **options):
    return pair.predictions(X_a, X_b, **options).logits


def test_a_dense_matrix_gives_the_model_of_its_standardised_columns():
    X, y = matrices()
    pair = quiet_pair(l2=20.0).fit(X[:, :2], X[:, 2:], y)

    scaler = StandardScaler().fit(X)
    expected = reference(scaler.transform(X), y, C=1 / 20)
    coef = np.hstack([pair.a.coef_, pair.b.coef_])
    assert coef * scaler.scale_ == pytest.approx(expected.coef_, abs=TOLERANCE)
    by_hand = X @ coef[0] + pair.a.intercept_ + pair.b.intercept_
    assert logits(pair, X[:, :2], X[:, 2:]) == pytest.approx(by_hand, abs=1e-6)
    assert (pair.a.n_features_in_, pair.b.n_features_in_) == (2, 3)


def test_a_frame_gives_the_model_of_its_one_hot_encoding():
    shop, bank = tables()
    y = bank.pop("late")
    pair = quiet_pair().fit(shop.sample(frac=1, random_state=0), bank, y, ids="id")

    numbers = StandardScaler().fit_transform(pd.concat([shop.spend, bank.age, bank.debt], axis=1))
    X = np.hstack([numbers, pd.get_dummies(shop.device)])
    expected = reference(X, y).predict_proba(X)
    assert pair.predict_proba(shop, bank) == pytest.approx(expected, abs=TOLERANCE / 2)
    assert list(pair.a.feature_names_in_) == ["spend", "device"]
    assert sorted(pair.a.feature_names_out_) == [
        *(f"device={device}" for device in ("desktop", "phone", "tablet")),
        "spend",
    ]


@pytest.mark.parametrize("form", [sparse.csr_array, sparse.coo_matrix])
def test_a_sparse_matrix_is_taken_as_it_is_and_its_weights_line_up(form):
    random = np.random.default_rng(2)
    X = (random.random((600, 12)) < 0.2) * random.integers(1, 3, (600, 12))
    X[:, 3] = 0
    y = X @ random.normal(size=12) + random.logistic(size=600) > 0
    ids = np.arange(600)
    pair = quiet_pair().fit(form(X[:, :6]), form(X[:, 6:]), y, ids=ids)

    expected = reference(X, y)
    assert np.hstack([pair.a.coef_, pair.b.coef_]) == pytest.approx(expected.coef_, abs=TOLERANCE)
    # Dense rows have the same columns.
    found = logits(pair, form(X[:, :6]), X[:, 6:], ids=ids)
    assert found == pytest.approx(expected.decision_function(X), abs=2 * TOLERANCE)


def test_sample_weights_are_scikit_learns():
    X, y = matrices()
    weights = np.where(X[:, 0] > 0, 4.0, 0.5) * np.where(y, 2, 1)
    pair = quiet_pair().fit(X[:, :2], X[:, 2:], y, sample_weight=weights)

    scaled = StandardScaler().fit_transform(X)
    expected = reference(scaled, y, weights).decision_function(scaled)
    assert np.abs(expected - reference(scaled, y).decision_function(scaled)).max() > 0.5
    assert logits(pair, X[:, :2], X[:, 2:]) == pytest.approx(expected, abs=2 * TOLERANCE)


@pytest.mark.parametrize(
    ("negative", "positive", "parameters"),
    [
        ("bad", "good", {}),
        ("good", "bad", {"positive": "bad"}),
        ("good", "bad", {"negative": "good"}),
        (False, True, {}),
        (-1, 1, {}),
        (2, 10, {}),
        (0.5, 1.5, {}),
    ],
)
def test_labels_may_be_of_any_two_classes(negative, positive, parameters):
    X, y = matrices(200)
    labels = [positive if label else negative for label in y]
    pair = quiet_pair(**parameters).fit(X[:, :2], X[:, 2:], labels)

    assert pair.b.classes_.tolist() == [negative, positive]
    assert type(pair.b.classes_.tolist()[0]) is type(negative)
    assert pair.a.coef_[0, 0] > 0
    of_a, predicted = pair.run(lambda a: a.predict(X[:, :2]), lambda b: b.predict(X[:, 2:]))
    _, accuracy = pair.run(lambda a: a.score(X[:, :2]), lambda b: b.score(X[:, 2:], labels))
    assert of_a is None
    assert accuracy == np.mean(predicted == labels) > 0.7


def test_each_method_marks_the_rows_that_the_partner_lacks(fitted):
    shop, bank = tables(60, seed=5)
    X = bank.drop(columns="late")
    is_lacking = np.arange(60) % 7 == 0

    def of_both(method):
        of_a, of_b = fitted.run(
            lambda a: getattr(a, method)(shop[~is_lacking][::-1]), lambda b: getattr(b, method)(X)
        )
        assert of_a is None
        return of_b

    probabilities = of_both("predict_proba")
    assert (np.isnan(probabilities) == is_lacking[:, None]).all()
    odds = probabilities[:, 1] / probabilities[:, 0]
    assert of_both("decision_function") == pytest.approx(np.log(odds), nan_ok=True)
    assert of_both("predict_log_proba") == pytest.approx(np.log(probabilities), nan_ok=True)
    assert of_both("predict").tolist() == [None if np.isnan(x) else int(x > 1) for x in odds]


def test_metrics_are_scikit_learns(fitted):
    held_out = fitted.b.holdout_scores()
    assert len(held_out["id"]) == 100
    auc = metrics.roc_auc_score(held_out["label"], held_out["score"])
    assert fitted.b.metrics_["auc"] == pytest.approx(auc)
    assert fitted.a.metrics_ is None

    shop, bank = tables(300, seed=3)
    predictions = fitted.predictions(shop, bank, "late")
    loss = metrics.log_loss(bank.late, predictions.scores)
    assert predictions.metrics["log_loss"] == pytest.approx(loss)


def test_parameters_can_be_read_set_shown_and_cloned(fitted):
    estimator = caesar.LogisticRegression(fitted.b.session, l2=2.0, ignore=["a"])
    assert estimator.set_params(bins=4) is estimator
    shown = f"LogisticRegression(session={fitted.b.session!r}, l2=2.0, ignore=['a'], bins=4)"
    assert repr(estimator) == shown
    with pytest.raises(ValueError, match="no parameter `C`"):
        estimator.set_params(C=1)

    clone = base.clone(fitted.b)
    assert clone.get_params() == fitted.b.get_params()
    assert base.is_classifier(clone)
    check_is_fitted(fitted.b)
    with pytest.raises(exceptions.NotFittedError):
        check_is_fitted(clone)
    for kind in (exceptions.NotFittedError, caesar.NotFittedError):
        with pytest.raises(kind):
            clone.predict_proba([[1]])
    assert not hasattr(clone, "coef_")


def test_it_can_end_a_pipeline():
    X, y = matrices(200)
    pair = quiet_pair()
    pipeline = make_pipeline(FunctionTransformer(np.negative), pair.b)
    pair.run(lambda a: a.fit(X[:, 2:]), lambda _: pipeline.fit(X[:, :2], y))
    _, accuracy = pair.run(lambda a: a.score(X[:, 2:]), lambda _: pipeline.score(X[:, :2], y))
    assert accuracy > 0.7
    assert pair.b.coef_[0, 0] < 0


def test_a_copy_keeps_the_session_and_a_pickle_only_the_model(fitted):
    assert copy.deepcopy(fitted.b).session is fitted.b.session
    restored = pickle.loads(pickle.dumps(fitted.b))
    assert restored.session is None
    assert (restored.coef_ == fitted.b.coef_).all()
    assert restored.report_ == fitted.b.report_
    with pytest.raises(TypeError, match="secret key"):
        pickle.dumps(fitted.b.session)
