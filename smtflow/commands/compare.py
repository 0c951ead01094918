"""`smtflow compare`, which prints two runs' differing settings and their scores side by side."""

from pathlib import Path

import click

from smtflow.commands.common.flags import workdir_option
from smtflow.commands.common.grouped_help import GroupedCommand
from smtflow.lib.errors import SmtflowError
from smtflow.lib.settings import as_text
from smtflow.lib.store.cache import Store
from smtflow.lib.store.files import read_json
from smtflow.lib.store.results import MANIFEST, read_document
from smtflow.tasks.configuration.settings import SETTINGS


@click.command("compare", cls=GroupedCommand)
@click.argument("runs", nargs=2, metavar="A B")
@workdir_option
def command(runs: tuple[str, str], workdir: Path) -> None:
    """Compare two runs' settings and scores.

    A and B are the runs' names or folders. A paired bootstrap tells whether the difference in BLEU
    is significant.
    """
    folders = [_folder(run, workdir) for run in runs]
    manifests = [read_document(folder / MANIFEST) for folder in folders]
    scores = [read_json(folder / "metrics.json") or {} for folder in folders]
    rows = [["", *runs]]
    for name, rule in SETTINGS.items():
        values = [
            as_text(each["given"].get(name, rule.default_under(each["given"])))
            for each in manifests
        ]
        if values[0] != values[1] and name not in ("name", "workdir", "force"):
            rows.append([name.replace("_", "-"), *(value or "-" for value in values)])
    for name, label in (("bleu", "BLEU"), ("chrf", "chrF"), ("ter", "TER")):
        rows.append([label, *(f"{each[name]:.2f}" if name in each else "-" for each in scores)])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    language = manifests[0]["given"].get("target_lang", SETTINGS["target_lang"].default)
    print(_significance(folders, [each["test"] for each in manifests], language))


def _folder(run: str, workdir: Path) -> Path:
    for folder in (workdir / "runs" / run, Path(run)):
        if (folder / MANIFEST).is_file():
            return folder
    raise SmtflowError(f"there is no run called {run} in {workdir / 'runs'}")


def _significance(folders: list[Path], tests: list[str], language: str) -> str:
    """Returns a sentence on whether the two runs' BLEU differs, by the paired bootstrap."""
    from smtflow.lib.corpus.held_out import read_examples
    from smtflow.lib.evaluate.scores import Scorer
    from smtflow.lib.store.checkpoint import Checkpoint

    paths = [
        Store(folder.resolve().parents[1]).path(test)
        for folder, test in zip(folders, tests, strict=True)
    ]
    first, second = (
        [(e.source, e.references) for e in read_examples(Checkpoint(path))] for path in paths
    )
    if first != second:
        return "The runs have different test sets, so their scores cannot be compared."
    one, other = (
        (folder / "translations.txt").read_bytes().decode().split("\n")[:-1] for folder in folders
    )
    result = Scorer(language).paired_bootstrap(one, other, [references for _, references in first])
    difference, p_value = result["system"] - result["baseline"], result["p_value"]
    verdict = "significant" if p_value < 0.05 else "not significant"
    return f"BLEU {difference:+.2f}, p = {p_value:.3f} by paired bootstrap: {verdict} at 0.05"
