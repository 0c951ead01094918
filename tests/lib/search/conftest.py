import pytest

from smtflow.tasks.stages.translation.decode import Decode
from tests.helpers import toy_settings


@pytest.fixture(scope="session")
def ambiguous(tmp_path_factory):
    """An ambiguous little system with every model."""
    return Decode(**toy_settings(tmp_path_factory.mktemp("system"), noise=0.25), tokenized=True)


@pytest.fixture(scope="session")
def parts(ambiguous):
    return {name: stage.checkpoint() for name, stage in ambiguous.parts().items()}


@pytest.fixture(scope="session")
def ambiguous_model(ambiguous, tmp_path_factory):
    ambiguous.write_model(folder := tmp_path_factory.mktemp("ambiguous") / "model")
    return folder
