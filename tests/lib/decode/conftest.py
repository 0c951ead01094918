import pytest

from smtflow.tasks.decode import Decode
from tests.helpers import toy_settings


@pytest.fixture(scope="session")
def parts(tmp_path_factory):
    """An ambiguous little system with every model."""
    decode = Decode(**toy_settings(tmp_path_factory.mktemp("system"), noise=0.25), tokenized=True)
    return {name: stage.checkpoint() for name, stage in decode.parts().items()}
