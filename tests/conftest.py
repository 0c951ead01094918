import os
import shutil
from pathlib import Path

import pytest

from smtflow.lib.runtime.environment import local_runtime
from smtflow.lib.runtime.process_memory import collect_sparingly
from tests.helpers import computed_by, luigi, toy_settings


def pytest_configure():
    collect_sparingly()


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


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """The settings of a finished toy pipeline. Tests must leave it as it is."""
    settings = toy_settings(tmp_path_factory.mktemp("finished"))
    computed_by(settings)
    return settings


@pytest.fixture
def toy(finished, tmp_path):
    """A copy of that pipeline's data and workdir, to change at will."""
    origin = str(Path(finished["workdir"]).parent)
    shutil.copytree(origin, tmp_path, dirs_exist_ok=True)
    return {
        name: value.replace(origin, str(tmp_path)) if isinstance(value, str) else value
        for name, value in finished.items()
    }


@pytest.fixture(scope="session")
def model(finished):
    return Path(finished["workdir"], "runs/default/model")


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The folder in which `make demo`'s command ran, and the finished process."""
    folder = tmp_path_factory.mktemp("demo")
    return folder, luigi("FullPipeline", {}, cwd=folder)


@pytest.fixture(scope="session")
def demo_model(demo):
    """A French-English model of real software strings, some of which have tags."""
    return demo[0] / "work/runs/default/model"
