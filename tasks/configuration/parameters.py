"""Settings as Luigi's parameters, which `@requires` also copies to other people's tasks."""

import argparse
from typing import Any

from smtflow.lib.settings import Setting, as_text
from smtflow.tasks.configuration.luigi_internals import FlagParameter
from smtflow.tasks.configuration.settings_help import description, metavar


class _Joined(argparse.Action):
    """An argparse action that joins the values of a repeated flag, one to a line."""

    def __call__(self, parser: Any, namespace: Any, value: Any, option: Any = None) -> None:
        setattr(
            namespace, self.dest, "\n".join(filter(None, [getattr(namespace, self.dest), value]))
        )


class SettingParameter(FlagParameter):
    """A Luigi parameter that passes a setting's text on, or None if there is no text.

    `Configured` parses the text, and knows the defaults.
    """

    def __init__(self, name: str, declaration: Setting) -> None:
        text = description(declaration).replace("%", "%%")
        super().__init__(default=None, description=text, positional=False)
        self.__set_name__(None, name)
        self._declaration = declaration

    def parse(self, text: str) -> str | None:
        return text or None

    def serialize(self, value: Any) -> str:
        if isinstance(value, list | tuple):
            return as_text([str(item) for item in value])
        return "" if value is None else as_text(value)

    def argument_options(self, name: str) -> dict[str, Any]:
        default = self._declaration.default
        options: dict[str, Any] = {"metavar": metavar(name, self._declaration)}
        if isinstance(default, bool):
            # argparse itself puts brackets around a value that may be left out.
            options |= {"nargs": "?", "const": "true", "metavar": options["metavar"].strip("[]")}
        elif isinstance(default, tuple) or name == "test":
            options["action"] = _Joined
        return options
