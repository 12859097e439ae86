"""A frame gives what its CSV gives, whatever made it."""

import datetime
import decimal
import json
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse
from sklearn.datasets import dump_svmlight_file

import caesar
from support import TOLERANCE, finish, quiet_pair, run, stored_model, tables, weights_of

ROWS = 300


def every_type():
    random = np.random.default_rng(4)
    numbers = random.integers(0, 90, ROWS)
    start = pd.Timestamp("2024-01-01")

    def pick(values, dtype=None):
        return pd.Series([values[i] for i in random.integers(0, len(values), ROWS)], dtype=dtype)

    def with_gaps(values, dtype=None):
        return pd.Series(values, dtype=dtype).mask(random.random(ROWS) < 0.1)

    return pd.DataFrame(
        {
            "id": np.arange(ROWS) + 2**60,
            "text": pick(
                ["cook", ' a "pilot", retired ', "a name of well over twelve bytes", None]
            ),
            "category": pick(["é", "b", None], "category"),
            "coded": pick([1, 2, 5], "category"),
            "nullable": with_gaps(numbers, "Int64"),
            "small": random.integers(-100, 100, ROWS).astype("int8"),
            "unsigned": random.integers(0, 60_000, ROWS).astype("uint16"),
            "double": with_gaps(random.normal(size=ROWS)),
            "single": pick([0.1, 0.7, 1e-3, 12.3], "float32"),
            "flag": pick([True, False]),
            "maybe": pick([True, False, None], "boolean"),
            "day": pick([datetime.date(2024, month, 1) for month in range(1, 13)] + [None]),
            "stamp": with_gaps(start + pd.to_timedelta(random.integers(0, 10**7, ROWS), "s")),
            "zoned": pd.Series(start + pd.to_timedelta(numbers, "D")).dt.tz_localize("UTC"),
            "clock": pick([datetime.time(9, 30), datetime.time(17, 0, 5)]),
            "price": pick([decimal.Decimal(text) for text in ("1.50", "-20.25", "3.00")] + [None]),
            "digits": pick(["12", "7.5", "NA", "3"]),
            "label": random.integers(0, 2, ROWS),
        }
    )


def in_pieces(frame):
    """Several batches, each of which starts within its buffers."""
    padded = pa.Table.from_pandas(pd.concat([frame[:3], frame]), preserve_index=False)
    return pa.concat_tables([padded.slice(3, 101), padded.slice(104, 0), padded.slice(104)])


def as_objects(frame):
    return {name: [None if pd.isna(x) else x for x in frame[name].array] for name in frame}


FORMS = {
    "pandas": lambda frame: frame,
    "polars": pl.from_pandas,
    "arrow in pieces": in_pieces,
    "arrow stream": lambda frame: pa.Table.from_pandas(frame).to_reader(64),
    "pandas on arrow": lambda frame: pa.Table.from_pandas(frame).to_pandas(
        types_mapper=pd.ArrowDtype
    ),
    "lists": as_objects,
}


def described(details):
    """All but the source, and the warnings, in which the command names flags."""
    return {key: details[key] for key in ("rows", "features", "columns", "label")}


def inspection_of_csv(frame, *flags):
    frame.to_csv("frame.csv", index=False)
    return described(json.loads(run("inspect", "--json", "--data", "frame.csv", *flags)))


def inspection(X, y=None, ids=None, **parameters):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", caesar.CaesarWarning)
        return described(caesar.LogisticRegression(**parameters).inspect(X, y, ids=ids).details)


@pytest.mark.parametrize("form", FORMS)
def test_every_type_is_read_as_in_the_csv(form):
    frame = every_type()
    flags = ["--id", "id", "--label", "label", "--categorical", "single,price"]
    found = inspection(FORMS[form](frame), "label", "id", categorical=["single", "price"])
    assert found == inspection_of_csv(frame, *flags)


def test_pandas_needs_no_pyarrow(monkeypatch):
    def without_pyarrow(*_):
        raise ImportError("pyarrow is not installed")

    monkeypatch.setattr(pd.DataFrame, "__arrow_c_stream__", without_pyarrow)
    frame = every_type()
    assert inspection(frame, ids="id") == inspection_of_csv(frame, "--id", "id")


def test_what_only_pandas_has_is_read_as_in_the_csv():
    frame = pd.DataFrame(
        {
            "cut": pd.cut(np.arange(60), 3),
            "month": pd.period_range("2020-01", periods=60, freq="M"),
            "mixed": [1, "two", None, 4.5, "five", "six"] * 10,
            "thin": pd.arrays.SparseArray([0, 0, 3] * 20),
            "half": np.array([0.5, 2, -8] * 20, "float16"),
            7: np.arange(60),
        }
    )
    frame.insert(0, "half", np.arange(60) % 5, allow_duplicates=True)
    assert inspection(frame) == inspection_of_csv(frame)


def test_arrows_rarer_types_are_read_as_their_plain_ones():
    prices = [decimal.Decimal(text) for text in ("-1.25", "2.50", "3.75")] * 20
    words = ["a", None, "a word that no view can hold"] * 20
    days = [datetime.date(1969, 1, day) for day in (1, 2, 9)] * 20
    kinds = [
        (prices, [pa.decimal32(5, 2), pa.decimal64(9, 2), pa.decimal256(50, 2)]),
        (words, [pa.large_string(), pa.string_view(), pa.binary(), pa.binary_view()]),
        (days, [pa.date32(), pa.date64()]),
        ([1, 2**40, None] * 20, [pa.uint64()]),
        ([None] * 60, [pa.null()]),
    ]
    for values, types in kinds:
        expected = inspection({"x": values, "y": range(60)})
        for arrow_type in types:
            table = pa.table({"x": pa.array(values, arrow_type), "y": range(60)})
            assert inspection(table) == expected, arrow_type


def test_what_only_polars_has_is_read_as_in_the_csv():
    frame = pl.DataFrame(
        {
            "nothing": [None] * 60,
            "grade": pl.Series(["a", "b", None] * 20, dtype=pl.Enum(["b", "a"])),
            "town": pl.Series(["x", None, "y", "z"] * 15, dtype=pl.Categorical),
            "wide": pl.Series(range(60), dtype=pl.Int128),
            "any": pl.Series([1, "two", None] * 20, dtype=pl.Object),
        }
    )
    plain = frame.drop("any")
    for rows in (frame, frame[7:50], pl.concat([plain[:9], plain[20:]], rechunk=False)):
        expected = inspection_of_csv(pd.DataFrame(rows.to_dict(as_series=False)))
        assert inspection(rows) == expected


def test_arrows_times_are_read_alike_in_every_unit():
    clocks = [datetime.time(9, 30, second) for second in range(3)] * 20
    stamps = [datetime.datetime(1969, 5, day, 7) for day in (1, 2, 9)] * 20
    kinds = [
        (clocks, [pa.time32("s"), pa.time32("ms"), pa.time64("us"), pa.time64("ns")]),
        (stamps, [pa.timestamp(unit) for unit in ("s", "ms", "us", "ns")]),
    ]
    for values, types in kinds:
        expected = inspection_of_csv(pd.DataFrame({"x": values, "y": range(60)}))
        for arrow_type in types:
            table = pa.table({"x": pa.array(values, arrow_type), "y": range(60)})
            assert inspection(table) == expected, arrow_type


@pytest.mark.filterwarnings("ignore::caesar.CaesarWarning")
def test_a_frame_and_its_csv_give_the_same_model(parties):
    a, b = parties
    bank = every_type()
    shop = pd.DataFrame({"id": bank.id, "x": np.sin(np.arange(ROWS))})
    bank.to_csv("bank.csv", index=False)
    shop.to_csv("shop.csv", index=False)
    of_a = a.start("train", "--data", "shop.csv", "--id", "id", "--out", "a")
    finish(b.start("train", "--data", "bank.csv", "--id", "id", "--label", "label", "--out", "b"))
    finish(of_a)
    expected = stored_model("b")["plain"]

    for form in ("pandas", "polars"):
        pair = quiet_pair().fit(FORMS[form](shop), FORMS[form](bank), "label", ids="id")
        pair.b.save(form)
        assert stored_model(form)["plain"]["encoding"] == expected["encoding"]
        assert list(weights_of(pair.b)) == list(expected["weights"])
        assert weights_of(pair.b) == pytest.approx(expected["weights"], abs=TOLERANCE)


def test_a_sparse_matrix_is_read_as_its_libsvm_file():
    X = sparse.random(200, 30, density=0.1, format="csc", random_state=0).ceil() * 2
    y = np.arange(200) % 2
    dump_svmlight_file(X, y, "rows.svm", zero_based=False)
    of_file = inspection("rows.svm", 0, min_count=18)
    found = inspection(X, y, min_count=18)
    assert (found["columns"], found["features"]) == (of_file["columns"], of_file["features"])


def test_any_layout_of_an_array_is_read_alike():
    X = np.arange(120.0).reshape(40, 3) ** 2
    X[3, 1] = np.nan
    expected = inspection(X)
    unaligned = np.zeros(40, [("pad", "u1"), ("x", "f8", 3)])
    unaligned["x"] = X
    masked = np.ma.array(np.nan_to_num(X), mask=np.isnan(X))
    backwards = X[::-1, ::-1].copy()[::-1, ::-1]
    others = [X.astype(">f8"), X.astype(np.longdouble), X.astype(object), X.tolist()]
    for same in [np.asfortranarray(X), backwards, unaligned["x"], masked, *others]:
        assert inspection(same) == expected


@pytest.mark.parametrize(
    "ids_of",
    [
        lambda frame: (frame, "number"),
        lambda frame: (frame, frame.number.astype(float)),
        lambda frame: (frame.set_index("number"), "number"),
        lambda frame: (frame.drop(columns="number"), frame.set_index("number").index),
        lambda frame: (frame.drop(columns="number"), [str(n) for n in frame.number]),
        lambda frame: (pl.from_pandas(frame), pl.Series("number", frame.number)),
    ],
)
def test_ids_match_however_they_are_given_and_are_no_feature(ids_of):
    frame = pd.DataFrame({"number": np.arange(50) * 3, "x": np.arange(50) % 7})
    X, ids = ids_of(frame)
    assert [column["name"] for column in inspection(X, ids=ids)["columns"]] == ["x"]
    _, is_shared = quiet_pair().run(
        lambda a: a.session.align({"id": [str(n) for n in range(0, 150, 2)]}, ids="id"),
        lambda b: b.session.align(X, ids=ids),
    )
    assert is_shared.tolist() == (frame.number % 2 == 0).tolist()


def test_a_key_of_several_columns_may_be_an_index():
    keys = pd.DataFrame({"region": list("nnss"), "number": [1, 2, 1, 2], "x": 0.5})
    indexed = keys.set_index(["region", "number"])
    of_a, of_b = quiet_pair().run(
        lambda a: a.session.align(keys[1:], ids=["region", "number"]),
        lambda b: b.session.align(indexed, ids=indexed.index),
    )
    assert (of_a.tolist(), of_b.tolist()) == ([True] * 3, [False, True, True, True])


def test_a_label_that_is_still_in_the_frame_is_no_feature_but_a_weights_source_is():
    _, bank = tables()
    estimator = caesar.LogisticRegression()
    columns = estimator.inspect(bank, bank.late, 1 / bank.age, ids=bank.id).details["columns"]
    assert [column["name"] for column in columns] == ["age", "debt"]


def test_scores_keep_their_places_when_rows_are_left_out():
    shop, bank = tables(200)
    pair = quiet_pair(skip_incomplete=True, duplicates="first")
    pair.fit(shop, bank, "late", ids="id")
    expected = pair.predictions(shop, bank, "late").scores.copy()

    bank.loc[3, "id"] = None
    bank.loc[9, "id"] = bank.id[8]
    expected[[3, 9]] = np.nan
    with pytest.warns(caesar.CaesarWarning, match="left out 1 row|dropped 1 row"):
        predictions = pair.predictions(shop, bank, "late")
    assert predictions.scores == pytest.approx(expected, nan_ok=True)
    assert predictions.ids[2:5].tolist() == ["c2", None, "c4"]


@pytest.mark.parametrize("make_frame", [pl.DataFrame, pa.table])
def test_columns_that_a_table_cannot_hold_are_skipped_with_a_warning(make_frame):
    frame = make_frame({"x": [1, 2], "items": [[], []], "wait": [datetime.timedelta(1)] * 2})
    with pytest.warns(caesar.CaesarWarning, match='skipped .*"items", "wait"; convert'):
        assert caesar.LogisticRegression().inspect(frame).details["features"] == 1


@pytest.mark.parametrize(
    ("X", "arguments", "message"),
    [
        ([1, 2, 3], {}, "must have rows and columns"),
        (pl.LazyFrame({"x": [1]}), {}, "must have rows and columns"),
        (pd.DataFrame({"x": []}), {}, "no rows"),
        ({"x": [1, 2], "z": [1]}, {}, "1 values were given for 2 rows"),
        ([[1], [2]], {"y": [0]}, "`y` has 1 values, and `X` has 2 rows"),
        ([[1], [2], [3]], {"y": list("abc")}, "`positive`"),
        ([[1], [2]], {"y": [0, None]}, "row 2.*label is missing"),
        ([[1], [np.inf]], {}, "row 2"),
        (sparse.csr_array([[1], [np.inf]]), {}, "row 2"),
        ([[1], [2]], {"ids": [5, 5]}, '`duplicates="first"`'),
        ([[1], [2]], {"ids": np.array([1, 2.0**53])}, "cannot hold all its digits"),
        ([[1], [2]], {"y": [0, 1], "sample_weight": [1, -1]}, "weight"),
    ],
)
def test_bad_rows_are_refused_with_the_cause(X, arguments, message):
    with pytest.raises(caesar.DataError, match=message):
        caesar.LogisticRegression().inspect(X, **arguments)


def test_a_stream_that_fails_is_an_error_and_not_a_shorter_table():
    def batches():
        yield pa.record_batch({"x": [1]})
        raise OSError("the disk is gone")

    stream = pa.RecordBatchReader.from_batches(pa.schema({"x": pa.int64()}), batches())
    with pytest.raises(caesar.DataError, match="the disk is gone"):
        caesar.LogisticRegression().inspect(stream)


def test_a_panic_is_an_exception_that_spoils_no_later_call(capfd):
    broken = pa.DictionaryArray.from_arrays(pa.array([0, 7]), pa.array(["a"]), safe=False)
    with pytest.raises(caesar.InternalError, match="no such row"):
        caesar.LogisticRegression().inspect(pa.table({"x": broken}))
    assert capfd.readouterr().err == ""
    assert inspection({"x": [1, 2]})["features"] == 1


def test_the_label_party_may_have_only_labels():
    shop, bank = tables()
    pair = quiet_pair()
    pair.run(lambda a: a.fit(shop, ids="id"), lambda b: b.fit(bank[[]], bank.late, ids=bank.id))
    assert pair.b.coef_.shape == (1, 0)
    assert weights_of(pair.a)["spend"] > 0


def test_a_matrix_must_have_the_training_columns(fitted):
    with pytest.raises(caesar.DataError, match="has 5 columns, and the model was fitted on 2"):
        fitted.b.predict(np.zeros((3, 5)))
    shop, bank = tables(50)
    expected = fitted.predictions(shop, bank, "late").logits
    with pytest.warns(caesar.CaesarWarning, match="no column names"):
        _, found = fitted.run(
            lambda a: a.decision_function(shop),
            lambda b: b.decision_function(bank[["age", "debt"]].to_numpy(), ids=bank.id),
        )
    assert found == pytest.approx(expected)
