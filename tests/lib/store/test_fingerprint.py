import os
import shutil
from pathlib import Path

import pytest

import smtflow.lib
from tests.helpers import run

KERNEL = "from smtflow.lib.jit import kernel\n@kernel\ndef read(values):\n    return values[{}]\n"
CALL = "import numpy; from smtflow.lib.toy.code import read; print(read(numpy.arange(9)[:2]))"


@pytest.fixture
def package(tmp_path):
    """A package in a copy of lib."""
    shutil.copytree(Path(smtflow.lib.__file__).parent, tmp_path / "smtflow/lib")
    (tmp_path / "smtflow/__init__.py").touch()
    (tmp_path / "smtflow/lib/toy").mkdir()
    for name in ("__init__.py", "code.py"):
        (tmp_path / "smtflow/lib/toy" / name).touch()
    return tmp_path / "smtflow/lib/toy"


def python(package, script, **variables):
    root = package.parents[2]
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(root / "kernels"), **variables}
    return run("python", "-B", "-c", script, cwd=root, env=environment, check=False)


def test_code_in_a_packages_init_is_hashed(package):
    script = (
        "from smtflow.lib.store.fingerprint import fingerprint as f;"
        "print(f('smtflow.lib.toy.code'), f('smtflow.lib.user'))"
    )
    (package.parent / "user.py").write_text("from smtflow.lib.toy import LIMIT")
    found = []
    for limit in (1, 2):
        (package / "__init__.py").write_text(f"LIMIT = {limit}")
        found += python(package, script).stdout.split()
    assert len(set(found)) == 4


def test_a_kernel_edited_after_its_import_is_not_cached(package):
    (package / "code.py").write_text(KERNEL.format(0))
    edit = f"open({str(package / 'code.py')!r}, 'a').write('# edited')"
    assert python(package, f"import smtflow.lib.toy.code; {edit}; {CALL}").stdout == "0\n"
    assert not list(package.parents[2].rglob("*.nbc"))


def test_kernels_with_bounds_checks_are_cached_apart(package):
    (package / "code.py").write_text(KERNEL.format(5))
    assert python(package, CALL, NUMBA_BOUNDSCHECK="0").stdout == "5\n"
    assert "IndexError" in python(package, CALL, NUMBA_BOUNDSCHECK="1").stderr
