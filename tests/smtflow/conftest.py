import pytest
from click.testing import CliRunner

from smtflow.cli import main


@pytest.fixture
def smtflow():
    """Runs the command in this process."""

    def invoke(*arguments, input=None, check=True):
        result = CliRunner().invoke(main, [*map(str, arguments)], input, catch_exceptions=False)
        assert not check or result.exit_code == 0, result.stderr
        return result

    return invoke
