"""The command that pip installs, and models that move between it and Python."""

import inspect
import os
import pickle
import re
import resource
import signal
import stat
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import caesar
from support import finish, read_until, run, start, tables

# Where Python has another name, or another means.
IN_PYTHON = {
    "data": "X",
    "id": "ids",
    "label": "y",
    "weight": "sample_weight",
    "validate": "X_val",
    "model": "load",
    "quiet": "progress",
    "json": "metrics",
}
# These are about a command line, its output, or a process that only follows.
ONLY_OF_THE_COMMAND = {"config", "help", "log_format", "process"}


def python_names():
    estimator = caesar.LogisticRegression
    calls = [caesar.Session, caesar.File, estimator, estimator.fit, estimator.predictions]
    parameters = {name for call in calls for name in inspect.signature(call).parameters}
    return (
        parameters | {"load", "holdout_scores"} & set(dir(estimator)) | set(dir(caesar.Predictions))
    )


@pytest.mark.parametrize("subcommand", ["train", "predict"])
def test_every_flag_is_in_python(subcommand):
    flags = re.findall(r"^ +(?:-\w, )?--([\w-]+)", run(subcommand, "--help"), re.MULTILINE)
    names = {flag.replace("-", "_") for flag in flags} - ONLY_OF_THE_COMMAND
    assert len(names) > 30
    assert {IN_PYTHON.get(name, name) for name in names} - python_names() == set()


def test_no_parameter_is_ignored(parties):
    _, b = parties
    _, bank = tables(50)
    # If it were, the call would get as far as the peer, and fail with a `LinkError`.
    noticed = (ValueError, TypeError, caesar.CaesarWarning)
    session = b.session(wait=0)
    for name in caesar.LogisticRegression().get_params().keys() - {"session"}:
        estimator = caesar.LogisticRegression(session, **{name: object()})
        with pytest.raises(noticed):
            estimator.fit(bank, "late", ids="id")
    for name in inspect.signature(caesar.Session).parameters.keys() - {"progress"}:
        with pytest.raises(noticed):
            b.session(**{name: object()})


def test_it_exits_as_the_executable_does():
    assert run("--version") == f"caesar {caesar.__version__}\n"
    assert run("--version", program=(sys.executable, "-m", "caesar")).startswith("caesar ")
    assert "Usage: caesar train" in finish(start("train"), code=2)[1]
    _, errors = finish(start("inspect", "--data", os.fsdecode(b"\xff.csv")), code=3)
    assert errors.startswith("error: ")
    assert errors.count("\n") == 1


def test_it_has_the_executables_allocator():
    # That is the one that wipes. It shows itself by what it says when memory runs out.
    with open("huge.parquet", "wb") as file:
        file.write(b"PAR1\x15")
        file.truncate(1 << 30)

    def limit_memory():
        resource.setrlimit(resource.RLIMIT_DATA, (200 << 20, 200 << 20))

    reading = start("inspect", "--data", "huge.parquet", "--quiet", preexec_fn=limit_memory)
    assert finish(reading, code=1)[1].startswith("error: out of memory; allow this process more")


def test_it_does_not_import_numpy():
    probe = "import sys, caesar.__main__; print('numpy' in sys.modules)"
    assert run("-c", probe, program=(sys.executable,)) == "False\n"


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_it_in_good_order(parties, stop):
    waiting = parties[1].start("ping")
    read_until(waiting, "waiting")
    waiting.send_signal(stop)
    _, errors = finish(waiting, code=12)
    assert "Traceback" not in errors


def test_the_demo_starts_both_parties():
    assert "test AUC" in run("demo", "--quiet")


def write_tables():
    shop, bank = tables()
    shop.to_csv("shop.csv", index=False)
    bank.to_csv("bank.csv", index=False)
    return shop, bank


def test_python_trains_with_the_command_and_either_scores_with_either_half(parties):
    a, b = parties
    shop, bank = write_tables()
    of_a = a.start("train", "--data", "shop.csv", "--id", "id", "--out", "a", "--processes", 2)
    model = caesar.LogisticRegression(b.session(processes=2, threads=1), bins=4, binning="round")
    model.fit(bank.drop(columns=["id", "late"]), bank.late, ids=bank.id).save("b")
    finish(of_a)
    assert model.summary_["workers"] == 2
    assert set(os.listdir("b")) >= set(os.listdir("a")) - {"checkpoints"}
    assert stat.S_IMODE(os.stat("b/report.html").st_mode) == 0o600

    of_a = a.start("predict", "--data", "shop.csv", "--model", "a")
    predictions = model.predictions(bank, "late", reasons=2)
    finish(of_a)
    predictions.to_csv("from-python.csv")

    flags = ["--model", "b", "--label", "late", "--points", "--reasons", 2]
    of_b = b.start("predict", "--data", "bank.csv", *flags, "--out", "from-command.csv")
    assert caesar.LogisticRegression.load("a", a.session()).predict_proba(shop) is None
    finish(of_b)
    assert Path("from-python.csv").read_text() == Path("from-command.csv").read_text()
    pd.testing.assert_frame_equal(
        pd.DataFrame(predictions.to_dict()), pd.read_csv("from-command.csv"), check_dtype=False
    )
    for method, name in [(model.coefficients, "coefficients"), (model.scorecard, "scorecard")]:
        found, stored = method(), pd.read_csv(f"b/{name}.csv")
        assert list(found) == list(stored)
        assert len(found["points" if name == "scorecard" else "weight"]) == len(stored)


def test_a_folder_is_copied_whole_and_replaced_only_if_asked(fitted):
    fitted.b.save("first")
    loaded = caesar.LogisticRegression.load("first", classes=["fine", "late"])
    assert loaded.classes_.tolist() == ["fine", "late"]
    loaded.save("second")
    for path in Path("first").iterdir():
        assert Path("second", path.name).read_bytes() == path.read_bytes()
    with pytest.raises(caesar.StorageError, match="another `folder`, or pass `overwrite`"):
        fitted.a.save("first")
    fitted.a.save("first", overwrite=True)
    assert caesar.LogisticRegression.load("first").role_ == "A"
    with pytest.raises(caesar.ModelError, match="`folder` takes"):
        caesar.LogisticRegression.load("nowhere")


@pytest.mark.parametrize("sealing", ["sealed", "seal_partner"])
def test_sealed_models_move_too_and_can_be_released(parties, sealing):
    a, b = parties
    _, bank = write_tables()
    of_a = a.start("train", "--data", "shop.csv", "--id", "id", "--out", "a")
    b.estimator(**{sealing: True}).fit("bank.csv", "late", ids="id").save("b")
    finish(of_a)
    model = caesar.LogisticRegression.load("b", b.session())
    assert hasattr(model, "coef_") == (sealing == "seal_partner")
    with pytest.raises(caesar.ModelError, match="sealed"):
        _ = caesar.LogisticRegression.load("a").coef_
    with pytest.raises(TypeError, match="secret key"):
        pickle.dumps(model)

    of_a = a.start("predict", "--data", "shop.csv", "--model", "a")
    sealed_logits = model.predictions(bank, "late").logits
    finish(of_a)
    of_a = a.start("release", "--model", "a", "--out", "plain-a")
    released = model.release()
    finish(of_a)
    of_a = a.start("predict", "--data", "shop.csv", "--model", "plain-a")
    assert released.predictions(bank, "late").logits == pytest.approx(sealed_logits, abs=0.01)
    finish(of_a)
    assert np.isfinite(released.coefficients()["weight"]).all()
