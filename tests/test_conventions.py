"""The conventions of the source that no linter checks."""

import ast
import collections
import inspect
import re
from pathlib import Path

import luigi
from luigi import cmdline_parser, interface, rpc, task_register

from smtflow.tasks.configuration import luigi_internals
from smtflow.tasks.stage import Stage
from smtflow.workflows.command_line import our_tasks

ROOT = Path(__file__).parents[1]
SOURCES = [
    path
    for folder in ("lib", "tasks", "workflows", "smtflow/commands")
    for path in (ROOT / folder).rglob("*.py")
]


def private_names(path):
    """The attributes and methods with one leading underscore that a file reads, sets or defines."""
    nodes = list(ast.walk(ast.parse(Path(path).read_bytes())))
    members = [each for node in nodes if isinstance(node, ast.ClassDef) for each in node.body]
    names = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    names |= {each.name for each in members if isinstance(each, ast.FunctionDef)}
    names |= {ast.unparse(each.targets[0]) for each in members if isinstance(each, ast.Assign)}
    return {name for name in names if re.match("_[^_]", name)}


def test_luigi_has_each_private_name_that_we_use_and_only_one_module_uses_them():
    scheduler = luigi.scheduler.Scheduler()
    owners = [
        *(interface, cmdline_parser.CmdlineParser, task_register.Register, luigi.Task),
        *(luigi.Parameter, luigi.worker.Worker(scheduler), rpc.RemoteScheduler()),
        luigi.configuration.LuigiConfigParser(),
    ]
    theirs = {name for owner in owners for name in dir(owner) if re.match("_[^_]", name)}
    ours = private_names(luigi_internals.__file__)
    assert not ours - theirs
    assert f"the {len(ours)} private names" in (ROOT / "docs/architecture.md").read_text("utf-8")
    for path in SOURCES:
        if (
            path.parts[len(ROOT.parts)] in ("tasks", "workflows")
            and path.name != "luigi_internals.py"
        ):
            assert not private_names(path) & theirs, path


def test_each_class_name_has_one_meaning():
    trees = (ast.parse(path.read_bytes()) for path in SOURCES)
    classes = [node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef)]
    assert not [name for name, count in collections.Counter(classes).items() if count > 1]


def test_a_stages_function_sees_nothing_but_its_job():
    stages = [
        task for task in our_tasks().values() if task.__module__.startswith("smtflow.tasks.stages")
    ]
    methods = {
        stage.__name__
        for stage in stages
        if issubclass(stage, Stage) and inspect.isfunction(vars(stage).get("compute"))
    }
    assert len(stages) > 25 and methods == {"DownloadCorpus", "HoldOut"}
