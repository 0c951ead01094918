import os
import pickle
import subprocess
import sys

import numba
import numpy as np
import pytest

from smtflow.lib.jit import kernel
from tests.helpers import run


@kernel
def filled(size, value):
    if size < 0:
        raise ValueError("no such size", size)
    return np.full(size, value, np.int16)


@kernel
def total(size):
    return filled(size, np.int64(3)).sum()


def test_a_callee_raises_through_its_caller_and_python_can_call_it_too():
    assert total(4) == 12
    with pytest.raises(ValueError, match="no such size', -2"):
        total(-2)
    assert not filled.signatures
    assert filled(2, 7).tolist() == [7, 7]
    assert pickle.loads(pickle.dumps(total)) is total


def test_a_users_own_function_shares_numbas_functions_with_ours():
    assert total(1) == 3
    own = numba.njit(lambda size: np.full(size, np.int64(5), np.int16).sum() + total(size))
    assert own(2) == 16


_SLOW_KERNEL = """
import time
from numba.core import event
from smtflow.lib.jit import kernel

@kernel
def double(number):
    return 2 * number

class Slow(event.Listener):
    def on_start(self, _):
        print("compiling", flush=True)
        time.sleep(0.3)

    def on_end(self, _):
        pass

event.register("numba:compile", Slow())
print("ready", flush=True)
input()
print(double(21))
"""


def test_of_two_processes_only_one_compiles_a_kernel(tmp_path):
    (tmp_path / "slow.py").write_text(_SLOW_KERNEL)
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    options["env"] = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    both = [subprocess.Popen([sys.executable, tmp_path / "slow.py"], **options) for _ in "ab"]
    assert [each.stdout.readline() for each in both] == ["ready\n"] * 2
    for each in both:
        print(file=each.stdin, flush=True)
    assert sorted(each.communicate()[0] for each in both) == ["42\n", "compiling\n42\n"]


_CHANGED_NUMBA = """
import numba, numba.core.caching as caching, numba.core.codegen as codegen
{change}
from smtflow.lib.jit import kernel

@kernel
def half(number):
    return number // 2

@kernel
def quarter(number):
    return half(half(number))

print(quarter(168), len(quarter.signatures))
"""


@pytest.mark.parametrize(
    "change",
    [
        "del caching._CacheLocator",
        "del caching.Cache._load_overload",
        "caching.Cache._load_overload = lambda self: None",
        "codegen.JITCodeLibrary = type('Renamed', (), {})",
    ],
)
def test_plain_numba_takes_over_when_its_private_parts_differ(change, tmp_path):
    (tmp_path / "changed.py").write_text(_CHANGED_NUMBA.format(change=change))
    done = run("python", tmp_path / "changed.py", env={**os.environ, "NUMBA_CACHE_DIR": tmp_path})
    assert done.stdout == "42 1\n"
    assert done.stderr.count("this version of Numba differs") == 1
