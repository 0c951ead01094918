"""Declares each setting once, for every interface, and checks the values that users give.

A group of settings is a frozen dataclass. Luigi's flags, the keys of luigi.cfg, the options of the
smtflow command and the keyword arguments of the Python API all derive from its fields. A field's
type is that of its default: bool, int, float, str, or a tuple of strings.
"""

import dataclasses
import difflib
import math
import numbers
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

from smtflow.lib.errors import SmtflowError

_BOOLEANS = {
    **dict.fromkeys(("true", "yes", "on", "1"), True),
    **dict.fromkeys(("false", "no", "off", "0"), False),
}
_KINDS: dict[type, tuple[type, str]] = {
    bool: (bool, "true or false"),
    int: (numbers.Integral, "a whole number"),
    float: (numbers.Real, "a number"),
    str: (str, "text"),
    tuple: (tuple, "a list"),
}


def flag(name: str) -> str:
    """Returns the command-line flag of a setting's name.

    >>> flag("lm_order")
    '--lm-order'
    """
    return "--" + name.replace("_", "-")


@dataclass(frozen=True)
class Setting:
    """The declaration of one setting: its default, its help text and the values that it allows."""

    default: Any
    help: str
    choices: tuple[str, ...] = ()
    minimum: float = -math.inf
    maximum: float = math.inf
    # Other defaults that follow from another setting, such as {"quality=best": 3}. A name alone
    # stands for any value but an empty one.
    when: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    # The setting names files: their content goes into a stage's key, not their names.
    path: bool = False

    def check(self, name: str, value: Any) -> Any:
        """Returns the value in the setting's own type, and refuses one that is not allowed.

        Text is parsed as on the command line.
        """
        kind = type(self.default)
        accepted, description = _KINDS[kind]
        parsed = _parse(kind, value)
        fits = isinstance(parsed, accepted)
        if not fits or (kind is float and not math.isfinite(parsed)):
            raise SmtflowError(f"{flag(name)} must be {description}, not {value!r}")
        if kind in (int, float) and not self.minimum <= parsed <= self.maximum:
            raise SmtflowError(f"{flag(name)} must be {self._range()}, not {value}")
        for item in parsed if kind is tuple else [parsed]:
            if self.choices and item not in self.choices:
                choices = ", ".join(self.choices)
                raise SmtflowError(f"{flag(name)} must be one of {choices}, not {item!r}")
        return kind(parsed)

    def default_under(self, given: Mapping[str, Any]) -> Any:
        """Returns the default that applies, by `when`, under the settings that were given."""
        for condition, value in self.when.items():
            name, _, wanted = condition.partition("=")
            if name in given and (as_text(given[name]) == wanted if wanted else given[name]):
                return value
        return self.default

    def describe(self) -> str:
        """Returns the help text, with the choices and defaults."""
        defaults = [as_text(self.default)] if self.default not in ("", ()) else []
        for condition, value in self.when.items():
            defaults.append(f"{as_text(value)} with {flag(condition).replace('=', ' ')}")
        choices = f" One of: {', '.join(self.choices)}." if self.choices else ""
        return self.help + choices + (f" Default: {'; '.join(defaults)}." if defaults else "")

    def _range(self) -> str:
        if self.maximum == math.inf:
            return f"at least {self.minimum:g}"
        return f"from {self.minimum:g} to {self.maximum:g}"


def _parse(kind: type, value: Any) -> Any:
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if kind is tuple and isinstance(value, list | tuple):
        return tuple(str(item) for item in value)
    if not isinstance(value, str):
        return value
    if kind is tuple:
        return split_list(value)
    if kind is bool:
        return _BOOLEANS.get(value.lower())
    try:
        return kind(value)
    except ValueError:
        return None


def split_list(text: str) -> tuple[str, ...]:
    """Splits text into items at commas and line breaks. `\\,` is a comma within an item."""
    items = (item.strip() for item in re.split(r"\n|(?<!\\),", text))
    return tuple(item.replace("\\,", ",") for item in items if item)


def as_text(value: Any) -> str:
    """Returns a value as it is typed on the command line."""
    if isinstance(value, tuple | list):
        return ",".join(item.replace(",", "\\,") for item in value)
    return str(value).lower() if isinstance(value, bool) else str(value)


def setting(default: Any, help: str, **rules: Any) -> Any:
    """Declares a field of a group; `rules` are the other fields of `Setting`."""
    return dataclasses.field(default=default, metadata={"setting": Setting(default, help, **rules)})


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The base of every group. Groups share a setting by inheriting it."""

    def __post_init__(self) -> None:
        for name, declaration in declared(type(self)).items():
            object.__setattr__(self, name, declaration.check(name, getattr(self, name)))

    @classmethod
    def pick(cls, given: Mapping[str, Any]) -> Self:
        """Builds this group from its share of the given values, with defaults for the rest."""
        own = declared(cls).items()
        return cls(**{name: given.get(name, rule.default_under(given)) for name, rule in own})


def declared(*groups: type[Settings]) -> dict[str, Setting]:
    """Returns the declarations of the groups' settings by name."""
    found: dict[str, Setting] = {}
    for group in groups:
        for field in dataclasses.fields(group):
            declaration = field.metadata["setting"]
            if found.setdefault(field.name, declaration) is not declaration:
                raise TypeError(f"the setting {field.name} is declared twice")
    return found


def checked(given: Mapping[str, Any], groups: Iterable[type[Settings]]) -> dict[str, Any]:
    """Returns the given values in their proper types, and refuses a name that no group declares."""
    known = declared(*groups)
    for name in given:
        if name not in known:
            hint = "".join(
                f"; did you mean {near}?" for near in difflib.get_close_matches(name, known, 1)
            )
            raise SmtflowError(f"there is no setting called {name}{hint}")
    return {name: known[name].check(name, value) for name, value in given.items()}


def overridden(
    saved: Mapping[str, Any], given: Mapping[str, Any], group: type[Settings]
) -> dict[str, Any]:
    """Returns the saved values, overridden by the given ones.

    A saved value is dropped if its default follows from a given setting, so that the default
    applies.
    """
    following = {
        name
        for name, rule in declared(group).items()
        if any(condition.partition("=")[0] in given for condition in rule.when)
    }
    return {**{name: value for name, value in saved.items() if name not in following}, **given}


@dataclass(frozen=True, kw_only=True)
class Seeded(Settings):
    """The random seed, for every group whose computation makes random choices."""

    seed: int = setting(1, "Seed of all random choices.", minimum=0, maximum=2**31 - 1)


@dataclass(frozen=True, kw_only=True)
class Quality(Settings):
    """The preset that trades time for accuracy.

    It acts only through other settings' `when`, so that it makes no stage stale by itself.
    """

    quality: str = setting(
        "default",
        "best spends more time for more accuracy. fast narrows the search for a translation, "
        "and trains and aligns as the default does.",
        choices=("fast", "default", "best"),
    )


@dataclass(frozen=True, kw_only=True)
class Resources(Settings):
    """The threads and memory that a computation may use. Results never depend on them."""

    threads: int = setting(0, "Threads to compute with; 0 uses every core.", minimum=0)
    memory: int = setting(
        1024, "MiB of working data that a stage may hold before it spills to disk.", minimum=1
    )
