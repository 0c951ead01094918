"""Adds a night to a series, after mending what the series has lost or never had."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

from smtflow.lib.datasets.origins import public_name
from smtflow.lib.errors import SmtflowError
from smtflow.lib.evaluate.nightly import provenance, verdicts
from smtflow.lib.evaluate.nightly.evidence import KeptTest
from smtflow.lib.evaluate.nightly.gate import Gate, RuntimeMaker
from smtflow.lib.evaluate.nightly.history import Series
from smtflow.lib.evaluate.nightly.night import Night
from smtflow.lib.store.cache import Store
from smtflow.lib.store.files import read_json
from smtflow.lib.store.model_folder import add_scores
from smtflow.lib.store.results import MANIFEST, write_document

_TRAINING_TEXT = "DownloadCorpus train"


def add_night(
    series: Series,
    night: Night,
    base: dict[str, Any],
    store: Store,
    scratch: Path,
    write_model: Callable[[Path], None],
    runtime: RuntimeMaker,
) -> None:
    """Judges a night and records it, and accepts its model unless the gate refuses it.

    `base` is the manifest of the full build that the model rests on, and is kept beside it.
    """

    @functools.cache
    def draft() -> Path:
        write_model(scratch / "model")
        return scratch / "model"

    if provenance.names_no_data(night.provenance):
        series.require_named_data()
    notes = _restore_accepted(series, night, store, scratch, draft)
    _gain_evidence(series, store)
    series.require_languages(night.languages)
    series.require_sides(night)
    if series.is_recorded(night):
        record = series.record(night.settings.date)
        record.pop("error", None)
    else:
        gate = Gate(series, night, draft, runtime)
        record = gate.judge()
        if record["verdict"] not in verdicts.NOT_ACCEPTED:
            series.models.add(night.model, lambda: _with_scores(draft(), record))
            series.models.evidence(night.model).keep(gate.tests_to_keep(record))
            series.accept(night, record)
    if series.accepted == night.model:
        write_document(series.models.evidence(night.model).folder / MANIFEST, base)
    series.write({**record, "warnings": [*notes, *record.get("warnings", [])]})
    if series.accepted and not series.models.offers(series.accepted):
        series.models.offer(series.accepted)
    # The evidence of a refused model stays until the next night, which may well judge it again.
    series.models.keep_only({*series.kept, night.model})


def _with_scores(model: Path, record: verdicts.NightRecord) -> Path:
    """Writes the night's scores on its model's card, and returns the model's folder."""
    fields = "bleu", "chrf", "signature", "lines"
    tests = record["tests"].items()
    add_scores(
        model, [{**{n: each[n] for n in fields}, "test": public_name(t)} for t, each in tests]
    )
    return model


def _restore_accepted(
    series: Series, night: Night, store: Store, scratch: Path, draft: Callable[[], Path]
) -> list[str]:
    """Restores the accepted model if it is damaged, and returns a warning of that, if any."""
    if not series.accepted or not (damage := series.models.damage(series.accepted)):
        return []
    if series.accepted == night.model:
        series.models.add(night.model, draft)
    elif not series.models.restore(series.accepted, store, scratch):
        if night.settings.accept:
            return [f"the accepted model was damaged, so nothing was compared with it: {damage}"]
        raise SmtflowError(
            f"the accepted model is damaged ({damage}), and cannot be restored; `smtflow rollback` "
            "goes back to an earlier one, and --accept takes tonight's without comparing it"
        )
    return [f"the accepted model was damaged, and has been restored: {damage}"]


def _gain_evidence(series: Series, store: Store) -> None:
    """Gives the accepted model the evidence that it lacks, as far as the store still has it."""
    own = [each for each in series.runs if each["model"] == series.accepted and each["tests"]]
    if not series.accepted or not own:
        return
    evidence = series.models.evidence(series.accepted)
    for record in [] if evidence.tests else own:
        results = record["tests"].items()
        found = {name: (store.find(each["digests"][0]), each) for name, each in results}
        if tests := {name: KeptTest.of(path, each) for name, (path, each) in found.items() if path}:
            evidence.keep(tests)
            break
    # The manifest names the checkpoints of the last night that was scored.
    if evidence.pairs is None and own[-1] is [e for e in series.runs if e["tests"]][-1]:
        for stage in (read_json(series.folder / MANIFEST) or {}).get("stages", []):
            if stage["label"] == _TRAINING_TEXT and store.digest(stage["checkpoint"]):
                evidence.note_training(store.path(stage["checkpoint"]))
