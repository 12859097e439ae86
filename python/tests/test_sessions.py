"""Meeting the peer: failures, limits, interruptions and progress."""

import contextlib
import json
import os
import pty
import signal
import socket
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import caesar
from support import (
    PATIENCE,
    finish,
    free_address,
    quiet_pair,
    read_until,
    run,
    start,
    tables,
    together,
)

ENDLESS = ["--protocol", "lattice", "--epochs", 5000]


def script_of(party, statement):
    """Arguments for a Python that has the party's `session`."""
    setup = f"import caesar; session = caesar.Session(**{party.keywords!r})"
    return ["-c", f"{setup}; {statement}"]


def start_python(party, statement):
    return start(*script_of(party, statement), program=(sys.executable,))


def test_keys_are_the_commands():
    fingerprint = caesar.keygen(Path("bank.pem"))
    assert run("fingerprint", "--identity", "bank.pem") == fingerprint + "\n"
    assert caesar.fingerprint("bank.pem") == fingerprint
    with pytest.raises(caesar.StorageError):
        caesar.keygen("bank.pem")
    os.chmod("bank.pem", 0o644)
    with pytest.warns(caesar.CaesarWarning, match="chmod 600"):
        session = caesar.Session(connect="127.0.0.1:1", identity="bank.pem", peer="ab" * 32)
    assert session.fingerprint == fingerprint


@pytest.mark.parametrize(
    ("keywords", "kind"),
    [
        ({"connect": "127.0.0.1:1"}, caesar.OptionsError),
        ({"peer": None}, caesar.OptionsError),
        ({"timeout": 0}, caesar.OptionsError),
        ({"threads": 0}, caesar.OptionsError),
        ({"hosts": "nowhere"}, caesar.OptionsError),
        ({"peer": "abc"}, caesar.AuthenticationError),
        ({"identity": "nowhere.pem"}, caesar.AuthenticationError),
        ({"audit_log": "b.pem"}, caesar.StorageError),
    ],
)
def test_a_wrong_session_is_refused_at_once(parties, keywords, kind):
    with pytest.raises(kind):
        parties[1].session(**keywords)


def test_a_cell_that_makes_a_session_can_be_run_twice(parties):
    _, b = parties
    for session in [b.session(wait=0), b.session(wait=0)]:
        with pytest.raises(caesar.LinkError, match="nobody called"):
            session.ping()


@pytest.mark.filterwarnings("ignore::caesar.CaesarWarning")
def test_a_stranger_is_refused(parties):
    a, b = parties
    listening = b.session()
    waiting = threading.Thread(target=pytest.raises, args=(caesar.CancelledError, listening.ping))
    waiting.start()
    with pytest.raises(caesar.AuthenticationError):
        a.session(peer=caesar.keygen("stranger.pem")).ping()
    listening.cancel()
    waiting.join()


def test_parties_that_disagree_are_both_told_what_about(parties):
    a, b = parties
    shop, bank = tables(400)
    errors = together(
        lambda: a.estimator(l2=2.0).fit(shop, ids="id"),
        lambda: b.estimator(l2=3.0).fit(bank, "late", ids="id"),
    )
    for error in errors:
        assert isinstance(error, caesar.SettingsError)
        assert "`l2`" in str(error)


@pytest.mark.filterwarnings("ignore:.*turned away")
@pytest.mark.parametrize("broken", [0, 1])
def test_a_local_pair_raises_the_first_cause_and_can_go_on(broken):
    frames = list(tables(400))
    pair = quiet_pair()
    frames[broken] = frames[broken].assign(id="same")
    with pytest.raises(caesar.DataError, match="same"):
        pair.fit(*frames, "late", ids="id")
    assert pair.fit(*tables(400), "late", ids="id").b.summary_["shared_rows"] == 400


def test_a_local_pair_marks_the_other_partys_warnings():
    shop, bank = tables()
    with pytest.warns(caesar.CaesarWarning, match='^party A: .*"same"') as caught:
        quiet_pair().fit(shop.assign(same=1), bank, "late", ids="id")
    assert caught[0].filename == __file__


def test_a_session_can_lead_processes_on_other_hosts(parties):
    a, b = parties
    shop, bank = tables()
    Path("hosts").write_text(f"{free_address()}\n{free_address()}\n")
    follower = start("train", "--hosts", "hosts", "--process", 1, "--identity", "b.pem")
    of_b = caesar.LogisticRegression(b.session(hosts="hosts", threads=1))
    together(lambda: a.estimator().fit(shop, ids="id"), lambda: of_b.fit(bank, "late", ids="id"))
    finish(follower)
    assert of_b.summary_["workers"] == 2


def test_python_and_the_command_spend_one_budget(parties, fitted):
    a, b = parties
    shop, bank = tables(400)
    shop.to_csv("shop.csv", index=False)
    fitted.a.save("a")
    fitted.b.save("b")
    of_b = caesar.LogisticRegression.load("b", b.session())
    of_a = caesar.LogisticRegression.load("a", a.session(max_scored_rows=1000, score_step=0.25))

    def score():
        return together(lambda: of_a.predict(shop), lambda: of_b.predictions(bank, "late"))

    _, predictions = score()
    own_part = bank[of_b.feature_names_out_] @ of_b.coef_[0] + of_b.intercept_
    steps = (predictions.logits - own_part) * 4
    assert list(steps) == pytest.approx(list(steps.round()), abs=1e-6)
    command = a.start("predict", "--data", "shop.csv", "--model", "a")
    of_b.predictions(bank, "late")
    finish(command)
    assert [type(outcome) for outcome in score()] == [caesar.LimitError] * 2
    assert all(json.loads(line) for line in Path("a.audit.jsonl").read_text().splitlines())


@contextlib.contextmanager
def http_proxy(target, cut_first_after=None):
    """A proxy on loopback that leads only to `target`. It gives its URL and the requests it saw."""
    host, port = target.split(":")
    requests = []

    def copy(source, sink, allowance):
        with contextlib.suppress(OSError):
            while allowance > 0 and (data := source.recv(1 << 16)):
                sink.sendall(data)
                allowance -= len(data)
        for end in (source, sink):
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def serve():
        while True:
            try:
                client, _ = server.accept()
            except OSError:
                return
            with client, socket.socket() as peer:
                request = client.recv(4096).decode()
                if peer.connect_ex((host, int(port))) != 0:
                    client.sendall(b"HTTP/1.1 502 Bad Gateway\r\n\r\n")
                    continue
                allowance = (not requests and cut_first_after) or float("inf")
                requests.append(request)
                client.sendall(b"HTTP/1.1 200 OK\r\n\r\n")
                threading.Thread(target=copy, args=(peer, client, float("inf"))).start()
                copy(client, peer, allowance)

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, daemon=True).start()
        yield f"http://127.0.0.1:{server.getsockname()[1]}", requests
        server.shutdown(socket.SHUT_RDWR)


@pytest.mark.filterwarnings("ignore::caesar.CaesarWarning")
def test_a_run_through_a_proxy_survives_a_cut_link(parties):
    a, b = parties
    shop, bank = tables()
    with http_proxy(b.keywords["listen"], cut_first_after=500_000) as (url, requests):
        of_a = caesar.LogisticRegression(a.session(proxy=url, retry=True))
        of_b = caesar.LogisticRegression(b.session(retry=True))
        outcomes = together(
            lambda: of_a.fit(shop, ids="id"), lambda: of_b.fit(bank, "late", ids="id")
        )
    assert outcomes == [of_a, of_b]
    assert len(requests) >= 2
    assert requests[0].startswith(f"CONNECT {b.keywords['listen']} ")


def test_a_proxys_password_is_never_shown(parties):
    session = parties[0].session(proxy=f"gopher://ann:hunter2@{free_address()}")
    with pytest.raises(caesar.OptionsError) as refusal:
        session.ping()
    assert "hunter2" not in repr(session) + str(refusal.value)


def test_ctrl_c_ends_the_wait_for_the_peer(parties):
    waiting = start_python(parties[1], "session.ping()")
    read_until(waiting, "waiting on")
    waiting.send_signal(signal.SIGINT)
    assert "KeyboardInterrupt" in finish(waiting, code=-signal.SIGINT)[1]


def test_ctrl_c_tells_the_peer_and_the_same_call_resumes(parties):
    a, b = parties
    shop, bank = tables()
    shop.to_csv("shop.csv", index=False)
    bank.to_csv("bank.csv", index=False)
    options = "session, protocol='lattice', epochs=200, out='b', checkpoint_every=0"
    fit = f"caesar.LogisticRegression({options}).fit('bank.csv', 'late', ids='id')"

    def start_both():
        of_a = a.start("train", "--data", "shop.csv", "--id", "id", "--out", "a")
        return of_a, start_python(b, fit)

    of_a, of_b = start_both()
    while not all(list(Path(out).glob("checkpoints/*.checkpoint")) for out in "ab"):
        with pytest.raises(subprocess.TimeoutExpired):
            of_b.wait(0.01)
    of_b.send_signal(signal.SIGINT)
    assert "resume" in finish(of_b, code=-signal.SIGINT)[1].splitlines()[-1]
    finish(of_a, code=7)

    of_a, of_b = start_both()
    assert "resum" in finish(of_b)[1]
    finish(of_a)
    assert "</html>" in caesar.LogisticRegression.load("b").report_


def test_a_terminal_gets_one_line_that_is_redrawn(parties):
    a, b = parties
    shop, bank = tables()
    shop.to_csv("shop.csv", index=False)
    bank.to_csv("bank.csv", index=False)
    of_b = b.start(
        "train", "--data", "bank.csv", "--label", "late", "--id", "id", "--out", "b", *ENDLESS
    )
    screen, terminal = pty.openpty()
    fit = "caesar.LogisticRegression(session).fit('shop.csv', ids='id')"
    of_a = subprocess.Popen([sys.executable, *script_of(a, fit)], stderr=terminal)
    os.close(terminal)
    shown = b""
    while b" left" not in shown:
        shown += os.read(screen, 4096)
    of_b.terminate()
    finish(of_b, code=12)
    with contextlib.suppress(OSError):
        while data := os.read(screen, 4096):
            shown += data
    os.close(screen)
    assert of_a.wait(PATIENCE) == 1
    assert b"\r\x1b[Ktraining: " in shown
    assert b"caesar.PeerStoppedError: " in shown


def test_progress_can_be_turned_off(capfd):
    quiet_pair().fit(*tables(400), "late", ids="id")
    assert capfd.readouterr() == ("", "")
    caesar.LocalPair().fit(*tables(400), "late", ids="id")
    assert "trained on 400 shared rows" in capfd.readouterr().err
