"""The manual's examples and the notebook run, and the stubs tell the truth."""

import re
import sys

import nbformat
import pytest
from nbclient import NotebookClient

from support import PATIENCE, ROOT, finish, free_address, start, tables

MANUAL = (ROOT / "docs/python.md").read_text()


def examples(heading):
    section = MANUAL.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return re.findall(r"```python\n(.*?)```", section, re.DOTALL)


def start_python(code):
    return start("-W", "error::UserWarning", "-c", code, program=(sys.executable,))


@pytest.fixture
def _files():
    for prefix, seed in [("", 0), ("new-", 1)]:
        shop, bank = tables(seed=seed)
        shop.to_csv(f"{prefix}shop.csv", index=False)
        bank.to_csv(f"{prefix}bank.csv", index=False)


@pytest.mark.usefixtures("_files")
def test_the_manuals_local_examples_run():
    blocks = [*examples("A first try"), *examples("Scorecards and reports")]
    assert len(blocks) + len(examples("Two parties")) == MANUAL.count("```python")
    finish(start_python("\n".join(blocks)))


@pytest.mark.usefixtures("_files")
def test_the_manuals_two_parties_meet():
    keys, of_bank, of_shop = examples("Two parties")
    bank_fingerprint = finish(start_python(keys))[0].strip()
    shop_fingerprint = finish(start_python(keys.replace("bank", "shop")))[0].strip()
    address = free_address()

    def filled_in(code):
        code = code.replace("<the bank's fingerprint>", bank_fingerprint)
        code = code.replace("<the shop's fingerprint>", shop_fingerprint)
        code, addresses = re.subn(r"[\w.]+:7400", address, code)
        assert addresses == 1
        return "import caesar, pandas as pd\n" + code

    for party in [start_python(filled_in(of_bank)), start_python(filled_in(of_shop))]:
        finish(party)


def test_the_notebook_runs_and_shows_progress_and_the_report():
    notebook = nbformat.read(ROOT / "python/examples/scorecard.ipynb", as_version=4)
    NotebookClient(notebook, timeout=PATIENCE, kernel_name="python3").execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    pages = [output.get("data", {}).get("text/html", "") for output in outputs]
    assert any("training: done" in page for page in pages)
    assert any(page.startswith("<iframe") for page in pages)
    assert not any("CaesarWarning" in output.get("text", "") for output in outputs)


def test_the_stub_describes_the_extension():
    finish(
        start(
            "-m",
            "mypy.stubtest",
            "caesar._native",
            "--ignore-missing-stub",
            program=(sys.executable,),
        )
    )
