import os
from pathlib import Path

import pytest

from lib.runtime import local_runtime


@pytest.fixture(scope="session")
def shared():
    """The folder of public corpora and reference outputs."""
    folder = Path(os.environ.get("SMTFLOW_DATA", Path(__file__).parents[2] / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip(f"no shared data in {folder}; set SMTFLOW_DATA")
    return folder.absolute()


@pytest.fixture
def runtime():
    with local_runtime() as runtime:
        yield runtime
