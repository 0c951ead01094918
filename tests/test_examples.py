"""The examples in the docstrings give what they say."""

import doctest
import importlib
import inspect
from pathlib import Path

import pytest

import smtflow

PACKAGE = Path(smtflow.__file__).parent
MODULES = sorted(
    ".".join(("smtflow", *path.relative_to(PACKAGE).with_suffix("").parts)).removesuffix(
        ".__init__"
    )
    for folder in (PACKAGE, *(PACKAGE / name for name in ("lib", "tasks", "workflows", "commands")))
    for path in (folder.glob("*.py") if folder is PACKAGE else folder.rglob("*.py"))
    if b">>> " in path.read_bytes()
)


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_of(name, request, monkeypatch):
    module = importlib.import_module(name)
    if "work/runs/default/model" in inspect.getsource(module):
        monkeypatch.chdir(request.getfixturevalue("demo")[0])
    failed, attempted = doctest.testmod(module)
    # An example that doctest cannot find, as in a kernel's docstring, would pass unseen.
    assert (failed, attempted) == (0, inspect.getsource(module).count(">>> "))
