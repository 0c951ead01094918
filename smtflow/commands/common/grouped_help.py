"""A command's --help, with its options under headings and the everyday ones first.

`settings_help` is imported only when the help is printed, as it loads every group of settings.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import click

from smtflow.lib.settings import Setting, flag


class SettingOption(click.Option):
    """An option for a setting, whose metavar and description come from the declaration."""

    def __init__(self, *arguments: Any, setting: Setting, own_default: str, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._setting, self._own_default = setting, own_default

    def get_help_record(self, context: click.Context) -> tuple[str, str]:
        from smtflow.tasks.configuration.settings_help import description, metavar

        name, setting = str(self.name), self._setting
        return f"{flag(name)} {metavar(name, setting)}", description(setting, self._own_default)


class GroupedCommand(click.Command):
    """A command whose help lists each setting under the heading of its group.

    The command's own options count as everyday ones, unless `headings` lists their flags under
    another heading. Such headings come straight after the everyday one.
    """

    def __init__(
        self, *arguments: Any, headings: Mapping[str, Sequence[str]] | None = None, **options: Any
    ) -> None:
        super().__init__(*arguments, **options)
        self._headings = headings or {}

    def format_options(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        sections = self._sections(context)
        for heading, options in sections.items():
            with formatter.section(heading if len(sections) > 1 else "Options"):
                formatter.write_dl([*filter(None, (o.get_help_record(context) for o in options))])

    def _sections(self, context: click.Context) -> dict[str, list[click.Option]]:
        from smtflow.tasks.configuration.settings_help import EVERYDAY, by_heading

        options = [each for each in self.params if isinstance(each, click.Option)]
        settings = {str(each.name): each for each in options if isinstance(each, SettingOption)}
        own = {each.opts[0]: each for each in options if each.name not in settings}
        placed = {
            heading: [own.pop(each) for each in flags] for heading, flags in self._headings.items()
        }
        sections = {EVERYDAY: [*own.values()], **placed}
        for heading, names in by_heading(settings).items():
            sections.setdefault(heading, []).extend(settings[name] for name in names)
        sections[EVERYDAY] += filter(None, [self.get_help_option(context)])
        return sections
