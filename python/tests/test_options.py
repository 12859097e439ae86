"""Scorecards, reports and the other things that `train` and `predict` can do."""

import html
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.metrics import roc_auc_score

import caesar
from support import quiet_pair, tables, weights_of


def points_by_hand(card, frame):
    card = pd.DataFrame(card)
    total = np.full(len(frame), card.points[card.kind == "base"].sum())
    for line in card[card.kind == "bin"].itertuples():
        values = frame[line.column]
        total += line.points * ~((values <= line.low) | (values > line.high))
    for line in card[card.kind.isin(["special", "category"])].itertuples():
        is_it = frame[line.column].astype(str) == line.value
        total += line.points * is_it
    return total


def test_the_two_scorecards_add_up_to_the_points():
    shop, bank = tables()
    pair = quiet_pair(
        bins_file={"age": [30, 50]}, bins=3, binning="monotone", pdo=40, a={"bins": 4}
    )
    pair.fit(shop, bank, "late", ids="id")
    assert {"age <= 30", "age in (30, 50]", "age > 50"} <= set(pair.b.feature_names_out_)

    predictions = pair.predictions(shop, bank, "late", reasons=3)
    by_hand = points_by_hand(pair.a.scorecard(), shop) + points_by_hand(pair.b.scorecard(), bank)
    assert predictions.points == pytest.approx(np.asarray(by_hand))
    odds = (1 - predictions.scores) / predictions.scores
    assert predictions.points == pytest.approx(600 + 40 * np.log2(odds / 50))
    assert pair.b.scorecard(pdo=20)["points"][1:] == pytest.approx(
        pair.b.scorecard()["points"][1:] / 2
    )
    worst = predictions.reasons[np.argmax(predictions.scores)]
    assert len(worst) == 3
    assert [lost for _, lost in worst] == sorted((lost for _, lost in worst), reverse=True)


def test_options_for_columns_take_pythons_own_values():
    shop, bank = tables()
    bank.loc[:29, "age"] = 999
    bank.loc[:19, "debt"] = -77
    bank["job"] = np.resize(["cook", "pilot", "nurse"], len(bank))
    bank[4] = np.arange(len(bank)) % 2 + 5
    pair = quiet_pair(
        bins_file={"age": [40], "job": [["cook", "nurse"]]},
        special={"age": 999},
        missing_in={"debt": [-77]},
        clip={"debt": (None, 1.5)},
        categorical=4,
        a={"ignore": [-1]},
    )
    pair.fit(shop, bank, "late", ids="id")
    names = "\n".join(pair.b.feature_names_out_)
    for part in ("age <= 40", "999", "debt is missing", "4=5", "job=cook | nurse"):
        assert part in names
    assert list(pair.a.feature_names_out_) == ["spend"]
    rows = pd.concat([bank[100:101]] * 2).assign(id=["c1", "c2"], debt=[1.5, 9.0])
    twins = pd.concat([shop[:1]] * 2).assign(id=["c1", "c2"])
    first, second = pair.predictions(twins, rows.drop(columns="late")).logits
    assert first == second


def test_standard_errors_are_those_of_the_hessian():
    shop, bank = tables(1500)
    shop = shop.drop(columns="device")
    pair = quiet_pair(standard_errors=True, l2=0.0).fit(shop, bank, "late", ids="id")

    X = np.column_stack([shop.spend, bank.age, bank.debt, np.ones(len(bank))])
    weights = weights_of(pair.a) | weights_of(pair.b)
    intercept = pair.a.intercept_[0] + pair.b.intercept_[0]
    scores = expit(X @ [weights["spend"], weights["age"], weights["debt"], intercept])
    expected = np.sqrt(np.diag(np.linalg.inv(X.T @ (X * (scores * (1 - scores))[:, None]))))
    found = pd.concat(pd.DataFrame(half.coefficients()) for half in (pair.a, pair.b))
    errors = found.set_index("feature").std_error[["spend", "age", "debt"]]
    assert errors.to_numpy() == pytest.approx(expected[:3], rel=0.05)


def test_validation_rows_are_evaluated():
    shop, bank = tables()
    new_shop, new_bank = tables(200, seed=9)
    pair = quiet_pair()
    pair.run(
        lambda a: a.fit(shop, ids="id", X_val=new_shop),
        lambda b: b.fit(bank, "late", ids="id", X_val=new_bank),
    )
    scores = pair.predictions(new_shop, new_bank, "late").scores
    assert pair.b.metrics_["auc"] == pytest.approx(roc_auc_score(new_bank.late, scores), abs=1e-3)
    with pytest.raises(caesar.OptionsError, match="needs `y_val`"):
        pair.b.fit(bank, "late", ids="id", X_val=new_bank.drop(columns="late"))


def test_a_holdout_by_time_takes_the_latest_rows():
    shop, bank = tables(600)
    days = np.datetime64("2024-01-01") + np.arange(600)
    pair = quiet_pair(holdout=0.25)
    pair.run(lambda a: a.fit(shop, ids="id"), lambda b: b.fit(bank, "late", ids="id", time=days))
    assert set(pair.b.holdout_scores()["id"]) == set(bank.id[450:])


def test_a_warm_start_goes_on_from_the_last_fit():
    shop, bank = tables()
    pair = quiet_pair(a={"warm_start": True}, warm_start=True).fit(shop, bank, "late", ids="id")
    before = weights_of(pair.a)
    pair.b.set_params(epochs=1, learning_rate=0.0001)
    pair.fit(shop, bank, "late", ids="id")
    assert dict(pair.b.summary_["settings"])["protocol"] == "resident"
    assert weights_of(pair.a) == pytest.approx(before, rel=0.02)


def test_a_files_layout_can_be_stated():
    Path("rows.txt").write_text("a title\n7|1\n8|0\n9|1\n")
    rows = caesar.File("rows.txt", separator="|", header=False, skip_rows=1)
    details = caesar.LogisticRegression().inspect(rows, 1).details
    assert (details["rows"], details["features"]) == (3, 1)


def test_the_baseline_is_worse_than_the_joint_model(fitted):
    alone = fitted.b.baseline(tables()[1], "late", ids="id")
    assert 0.6 < alone["auc"] < fitted.b.metrics_["auc"]


def test_each_party_learns_the_stability_of_its_own_columns(fitted):
    shop, bank = tables(400, seed=6)
    shop.spend += 60
    of_a, of_b = fitted.run(lambda a: a.predictions(shop), lambda b: b.predictions(bank, "late"))
    assert of_a.column_psi["spend"] > 0.25 > of_a.column_psi["device"]
    assert set(of_b.column_psi) == {"age", "debt"}
    assert of_a.score_psi is None
    assert of_b.score_psi > 0
    with pytest.raises(caesar.ModelError, match="only the label party"):
        _ = of_a.scores


def test_a_notebook_gets_the_report_in_a_frame_of_its_own():
    shop, bank = tables(200)
    name = '"></iframe><script>alert(1)</script>'
    pair = quiet_pair().fit(shop, bank.rename(columns={"age": name}), "late", ids="id")
    shown = pair.b._repr_html_()
    assert shown.startswith("<iframe sandbox ")
    assert shown.count("<") == 2
    assert html.unescape(shown.split('srcdoc="')[1].split('"')[0]) == pair.b.report_
    assert "<script>" not in pair.b.report_
    assert caesar.LogisticRegression()._repr_html_() is None


def test_warnings_name_keywords_that_mend_them_and_point_at_the_caller():
    _, bank = tables()
    bank.loc[:40, "age"] = 9999999
    with pytest.warns(caesar.CaesarWarning) as caught:
        caesar.LogisticRegression().inspect(bank, "late", ids="id")
    assert caught[0].filename == __file__
    assert '`missing_in={"age": 9999999}`' in str(caught[0].message)
    caesar.LogisticRegression(missing_in={"age": 9999999}).inspect(bank, "late", ids="id")


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"epochs": 2.5}, "`epochs` cannot be 2.5; give a whole number"),
        ({"l2": -1}, "`l2` must be"),
        ({"protocol": "fast"}, "cannot be 'fast'; give one of auto, .*lattice"),
        ({"class_weight": {0: 1}}, "one of none, balanced"),
        ({"ignore": "salary"}, '`ignore="salary"` is neither'),
        ({"ignore": 4}, "has 4 columns, so none is at 4"),
        ({"early_stopping": True}, "`early_stopping` needs `holdout` or `X_val`"),
        ({"bins": 1}, "`bins`"),
        ({"bins": 10**6}, "`bins`"),
        ({"hash_buckets": 0}, "`hash_buckets`"),
        ({"checkpoint_every": -1}, "a timedelta or a number of seconds"),
        ({"session": None}, "give the estimator a `caesar.Session`"),
    ],
)
def test_wrong_parameters_are_refused_before_the_peer_is_met(parties, parameters, message):
    estimator = parties[1].estimator().set_params(**parameters)
    with pytest.raises(caesar.OptionsError, match=message):
        estimator.fit(tables(50)[1], "late", ids="id")
