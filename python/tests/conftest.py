import pytest

import caesar
from support import Party, free_address, quiet_pair, tables


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("CAESAR_PROXY", raising=False)


@pytest.fixture
def parties(tmp_path):
    """A, which calls, and B, which listens."""
    a_key, b_key = str(tmp_path / "a.pem"), str(tmp_path / "b.pem")
    a_fingerprint, b_fingerprint = caesar.keygen(a_key), caesar.keygen(b_key)
    address = free_address()
    return (
        Party({"connect": address, "identity": a_key, "peer": b_fingerprint}),
        Party({"listen": address, "identity": b_key, "peer": a_fingerprint}),
    )


@pytest.fixture(scope="session")
def fitted():
    """A pair that has been fitted on `tables()`. No test may change it."""
    return quiet_pair(holdout=0.2).fit(*tables(), "late", ids="id")
