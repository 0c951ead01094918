"""Runs the Python examples of the README and of every page in docs/.

A page's examples share their names. They run in a folder that holds toy corpora (data/train,
data/val, data/test) and a finished run (work/runs/baseline), and `path` is a checkpoint. Where the
comment after an expression is a Python literal, the expression must equal it.
"""

import ast
import re
import shutil
from pathlib import Path

import pytest

from tests.helpers import write_toy

ROOT = Path(__file__).parents[1]
EXAMPLE = re.compile(r"^```python\n(.*?)^```", re.M | re.S)
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    if EXAMPLE.search(page.read_text("utf-8"))
]
# An example that would submit jobs to a real cluster is only compiled.
NEEDS_A_CLUSTER = "dask_jobqueue"


def run_example(code, names):
    lines = code.splitlines()
    for statement in ast.parse(code).body:
        rest = lines[statement.end_lineno - 1].encode()[statement.end_col_offset :].decode()
        try:
            expected = [ast.literal_eval(rest.partition("#")[2].strip())]
        except (SyntaxError, ValueError):
            expected = []
        if expected and isinstance(statement, ast.Expr):
            value = eval(compile(ast.Expression(statement.value), "<example>", "eval"), names)
            assert [value] == expected, ast.unparse(statement)
        else:
            exec(compile(ast.Module([statement], []), "<example>", "exec"), names)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(model.parent, "work/runs/baseline")
    Path("data").mkdir()
    for seed, (split, count) in enumerate({"train": 300, "val": 20, "test": 20}.items()):
        write_toy(f"data/{split}", count, seed)
    names = {"__name__": __name__, "path": model / "lm.msgpack"}
    for code in EXAMPLE.findall(page.read_text("utf-8")):
        if NEEDS_A_CLUSTER in code:
            compile(code, page.name, "exec")
        else:
            run_example(code, names)


def test_a_wrong_result_in_an_example_is_noticed():
    assert PAGES
    with pytest.raises(AssertionError):
        run_example('len("é猫")  # 3', {})
