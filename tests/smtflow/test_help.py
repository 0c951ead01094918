import re
import subprocess
import sys

import pytest

from smtflow.cli import main
from smtflow.lib.filtering.pair_filter import SAMPLE
from smtflow.tasks.configuration.settings import SETTINGS
from smtflow.tasks.configuration.settings_help import OTHER, by_heading
from smtflow.workflows import FullPipeline
from smtflow.workflows.command_line import settings_help

COMMANDS = main.list_commands(None)
METAVARS = {
    *("", "N", "NUMBER", "MIB", "FILE", "FOLDER", "CORPUS", "LANG", "REGEX", "NAME"),
    "NAME_OR_FOLDER",
    *("CHOICE", "COLUMN", "ADDRESS", "URL", "KEY", "YYYY-MM-DD"),
}


def options_in(text):
    """Returns the flag, the metavar and the heading of each option in a help, in order."""
    found = []
    for line in text[re.search(r"^[A-Z][a-z ]+:$", text, re.M).start() :].splitlines():
        if re.fullmatch(r"\S.*:", line):
            heading = line[:-1]
        elif match := re.match(r"  (?:-\w, )?(--[\w-]+)(?: (\S+))?(?:  |$)", line):
            found.append((match[1], match[2] or "", heading))
    return found


def test_the_commands_are_grouped_by_job_with_whole_summaries(smtflow):
    text = smtflow("--help").stdout
    assert not re.search(r"^  .*\.\.\.$", text, re.M)
    order = ["Aligning words:", "  aer ", "Translating:", "  serve ", "a workdir:", "  gc "]
    assert sorted(order, key=text.index) == order
    for name in COMMANDS:
        assert re.search(rf"^  {name} +[A-Z].*\.$", text, re.M), name


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_is_listed_once_in_a_short_group_with_a_known_metavar(smtflow, name):
    text = smtflow(name, "--help").stdout
    flags, metavars, headings = zip(*options_in(text), strict=True)
    declared = [word for each in main.get_command(None, name).params for word in each.opts]
    assert sorted(flags) == sorted(["--help", *(word for word in declared if word[:2] == "--")])
    assert {each.removesuffix(",...") for each in metavars if "|" not in each} <= METAVARS
    assert headings[0] == ("Everyday settings" if len(set(headings)) > 1 else "Options")
    assert OTHER not in headings and max(map(headings.count, headings)) <= 25
    assert " RANGE" not in text


def test_metavars_and_headings_follow_the_declarations(smtflow):
    text = smtflow("align", "--help").stdout
    assert {
        ("--source", "FILE", "Everyday settings"),
        ("--source-lang", "LANG", "Everyday settings"),
        ("--quality", "[fast|default|best]", "Everyday settings"),
        ("--scores", "", "Output"),
        ("--supervise", "FILE", "Known translations and gold links"),
        ("--symmetrize", "CHOICE", "Choosing links"),
        ("--hmm-iterations", "N", "Word alignment"),
        ("--variational-bayes", "NUMBER", "Estimation by EM"),
        ("--truncate", "N,...", "Word alignment"),
    } <= set(options_in(text))
    text = " ".join(text.split())
    assert "One of: posterior, " in text and "One of: fast" not in text


def test_a_command_shows_the_defaults_that_it_applies_itself(smtflow):
    assert f"all. Default: {SAMPLE}." in " ".join(smtflow("filter", "-h").stdout.split())
    assert "Default: best." in " ".join(smtflow("project", "-h").stdout.split())


def test_luigi_shows_the_same_headings_and_metavars(smtflow):
    luigis = options_in(settings_help("workflows", FullPipeline))
    ours = options_in(smtflow("status", "--help").stdout)
    assert luigis == [row for row in ours if row[0] != "--help" and "Nightly" not in row[2]]


def test_every_setting_has_a_heading_and_a_new_one_is_not_hidden():
    assert by_heading([*SETTINGS, "new"])[OTHER] == ["new"]


def test_a_light_command_loads_the_headings_only_for_its_help():
    code = "import sys, smtflow.cli, smtflow.commands.aer; print(*sys.modules)"
    assert "settings_help" not in subprocess.check_output([sys.executable, "-c", code], text=True)
