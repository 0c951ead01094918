"""Our tasks' place in Luigi's register, which they share with other people's."""

import contextlib
from collections.abc import Iterable, Iterator

from luigi.task_register import Register

_hidden: set[type] = set()


class Registered(Register):
    """The metaclass of our tasks."""

    # Luigi would hand back an earlier instance, and with it what that knew of the files.
    __call__ = type.__call__

    @property
    def _visible_in_registry(cls) -> bool:
        """Somebody else's task of the same name, such as Tokenize, keeps that name."""
        return cls not in _hidden and not any(
            other.__name__ == cls.__name__
            and not isinstance(other, Registered)
            and other.task_family == cls.task_family
            for other in Register._reg
        )


def our_tasks() -> dict[str, Registered]:
    """Those that Luigi finds by name."""
    return {
        name: task for name, task in Register._get_reg().items() if isinstance(task, Registered)
    }


@contextlib.contextmanager
def hidden(tasks: Iterable[type]) -> Iterator[None]:
    _hidden.update(tasks)
    try:
        yield
    finally:
        _hidden.clear()
