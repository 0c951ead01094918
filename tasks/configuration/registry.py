"""Our tasks' place in Luigi's register, which they share with other people's."""

import contextlib
from collections.abc import Iterable, Iterator

from luigi.task_register import Register

_hidden: set[type] = set()


class Registered(Register):
    """The metaclass of our tasks, which caches no instances and gives way in a clash of names."""

    # Luigi would return a cached instance, whose knowledge of the files may be out of date.
    __call__ = type.__call__

    @property
    def _visible_in_registry(cls) -> bool:
        """Whether Luigi finds this task by its name.

        If somebody else's task has the same name, such as Tokenize, theirs keeps the name.
        """
        return cls not in _hidden and not any(
            other.__name__ == cls.__name__
            and not isinstance(other, Registered)
            and other.task_family == cls.task_family
            for other in Register._reg
        )


def our_tasks() -> dict[str, Registered]:
    """Returns those of our task classes that Luigi finds by name, keyed by that name."""
    return {
        name: task for name, task in Register._get_reg().items() if isinstance(task, Registered)
    }


@contextlib.contextmanager
def hidden(tasks: Iterable[type]) -> Iterator[None]:
    """Hides task classes from Luigi's register within the block."""
    _hidden.update(tasks)
    try:
        yield
    finally:
        _hidden.clear()
