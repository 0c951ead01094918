import numpy as np

from smtflow.lib.growing import concatenate
from smtflow.lib.store import mapping
from smtflow.lib.store.checkpoint import Checkpoint, save


def test_a_changed_scratch_array_is_saved_in_pieces_and_stays_as_it_is(
    runtime, tmp_path, monkeypatch
):
    monkeypatch.setattr(mapping, "_PIECE", 70_001)
    wanted = np.arange(300_000).reshape(-1, 3)
    grown = concatenate(np.array_split(wanted, 7), runtime)
    grown[5] = wanted[5] = -1
    save(tmp_path / "saved", "test", grown[2:])
    mapping.release(grown, wanted)
    assert np.array_equal(Checkpoint(tmp_path / "saved").value(-1), wanted[2:])
    assert np.array_equal(grown, wanted)
