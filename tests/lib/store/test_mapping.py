import subprocess
import sys

import numba
import numpy as np
import pytest

from smtflow.lib.store import mapping
from smtflow.lib.store.checkpoint import Checkpoint, save
from smtflow.lib.structures.growing import concatenate


def test_a_changed_scratch_array_is_saved_in_blocks_and_stays_as_it_is(
    runtime, tmp_path, monkeypatch
):
    monkeypatch.setattr(mapping, "_BLOCK_BYTES", 70_001)
    wanted = np.arange(300_000).reshape(-1, 3)
    grown = concatenate(np.array_split(wanted, 7), runtime)
    grown[5] = wanted[5] = -1
    save(tmp_path / "saved", "test", grown[2:])
    mapping.release(grown, wanted)
    assert np.array_equal(Checkpoint(tmp_path / "saved").value(-1), wanted[2:])
    assert np.array_equal(grown, wanted)


def test_kernels_see_one_type_of_array_whether_it_is_mapped_or_not(tmp_path):
    numbers = np.arange(12, dtype=np.float32).reshape(3, 4)
    save(tmp_path / "saved", "test", numbers)
    assert numba.typeof(Checkpoint(tmp_path / "saved").value(-1)) == numba.typeof(numbers)


_OPEN_WITH_LITTLE_MEMORY = """
import pathlib, resource, sys
from smtflow.lib.store.mapping import MappedFile

resource.setrlimit(resource.RLIMIT_DATA, (8 << 30, 8 << 30))
print(MappedFile.open(pathlib.Path(sys.argv[1])).array(0, "u1", [16 << 30])[-1])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs sparse files and Linux's RLIMIT_DATA")
def test_a_file_larger_than_memory_opens(tmp_path):
    with open(tmp_path / "sparse", "wb") as file:
        file.seek((16 << 30) - 1)
        file.write(b"\x07")
    command = [sys.executable, "-c", _OPEN_WITH_LITTLE_MEMORY, tmp_path / "sparse"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    (tmp_path / "sparse").unlink()
    assert done.stdout == "7\n", done.stderr
