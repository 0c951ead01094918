import pytest

from smtflow import Translator
from smtflow.lib.store.model_folder import read_model, write_model
from smtflow.lib.translate.opening import open_model

SEARCH = ("beam", "beam_threshold", "option_limit", "distortion_limit")


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, (7, 9, 2, 3)),
        ({"quality": "fast"}, (4, 2, 5, 3)),
        ({"quality": "default"}, (20, 2.5, 10, 3)),
        ({"quality": "fast", "beam": 1}, (1, 2, 5, 3)),
    ],
)
def test_a_quality_replaces_the_saved_settings_that_it_governs(model, tmp_path, given, expected):
    parts, description = read_model(model)
    saved = description["settings"] | dict(zip(SEARCH, (7, 9, 2, 3), strict=True))
    write_model(tmp_path / "model", parts, {"settings": saved, "glossary": []})
    settings = open_model(tmp_path / "model", given).settings
    assert tuple(getattr(settings, name) for name in SEARCH) == expected


def test_a_fast_search_finds_the_same_best_among_fewer(ambiguous_model):
    fast, usual = (
        Translator.load(ambiguous_model, quality=quality).nbest("le chat noir voit un chien", 5000)
        for quality in ("fast", "default")
    )
    assert fast[0].text == usual[0].text
    assert len(fast) < len(usual)
