import importlib
import subprocess
import sys
import tomllib

import pytest
from command_line import ROOT

from algencan.interfaces import cutest

EXTRAS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["optional-dependencies"]


@pytest.mark.parametrize("client", ["casadi", "cvxpy", "jax", "pyomo"])
def test_an_adapter_names_the_extra_that_has_its_client(client, monkeypatch):
    monkeypatch.setitem(sys.modules, client, None)
    monkeypatch.delitem(sys.modules, f"algencan.interfaces.{client}", raising=False)
    with pytest.raises(ModuleNotFoundError, match=rf"extra \[{client}\]"):
        importlib.import_module(f"algencan.interfaces.{client}")
    assert EXTRAS[client][0].startswith(client)


def test_cutest_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "optiprofiler", None)
    with pytest.raises(ModuleNotFoundError, match=r"extra \[cutest\]"):
        cutest.load("HS71")
    assert EXTRAS["cutest"][0].startswith("optiprofiler")


def test_no_client_is_imported_until_it_is_used():
    script = "import sys, algencan.cli, algencan.batch, algencan.interfaces.cyipopt; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-Pc", script], text=True).split())
    assert not loaded & {"casadi", "cvxpy", "cyipopt", "jax", "matplotlib", "optiprofiler", "pyomo", "tqdm"}
