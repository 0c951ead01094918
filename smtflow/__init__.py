"""Word alignment and statistical machine translation. docs/reference.md lists the public names."""

import importlib
from typing import TYPE_CHECKING, Any

from smtflow.lib.errors import SmtflowError

if TYPE_CHECKING:
    from smtflow.aligner import Aligner, Alignment
    from smtflow.lib.filtering.pair_filter import Verdict
    from smtflow.lib.projection.projecting import Projection
    from smtflow.translator import Translation, Translator

__all__ = [
    "Aligner",
    "Alignment",
    "Projection",
    "SmtflowError",
    "Translation",
    "Translator",
    "Verdict",
]

_MODULES = {
    "Aligner": "aligner",
    "Alignment": "aligner",
    "Projection": "aligner",
    "Verdict": "aligner",
    "Translation": "translator",
    "Translator": "translator",
}


def __getattr__(name: str) -> Any:
    """Imports a public name on first use, so that the light commands start without Numba."""
    if name not in _MODULES:
        raise AttributeError(f"module 'smtflow' has no attribute {name!r}")
    return getattr(importlib.import_module(f"smtflow.{_MODULES[name]}"), name)
