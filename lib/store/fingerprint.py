"""Computes a module's fingerprint, which is a digest of the code that it runs.

That is its own code, that of our modules which it imports (also inside functions), and the versions
of the libraries they use. Comments and docstrings do not count.
"""

import ast
import contextlib
import functools
import sys
from pathlib import Path

import xxhash

from smtflow.lib.store.digests import value_digest
from smtflow.lib.store.files import lasting_cache, read_json, write_json

# The folder that holds lib and tasks.
_ROOT = Path(__file__).parents[2]
# The libraries whose version can change a result, by import name.
LIBRARIES = {
    "babel": "babel",
    "charset_normalizer": "charset-normalizer",
    "defusedxml": "defusedxml",
    "ftfy": "ftfy",
    "icu4py": "icu4py",
    "javaproperties": "javaproperties",
    "jinja2": "jinja2",
    "llvmlite": "llvmlite",
    "markdown_it": "markdown-it-py",
    "mdit_py_plugins": "mdit-py-plugins",
    "matplotlib": "matplotlib",
    "ml_dtypes": "ml-dtypes",
    "numba": "numba",
    "numpy": "numpy",
    "openpyxl": "openpyxl",
    "pyarrow": "pyarrow",
    "regex": "regex",
    "ruamel": "ruamel.yaml",
    "sacrebleu": "sacrebleu",
    "sacremoses": "sacremoses",
    "safetensors": "safetensors",
    "tokenizers": "tokenizers",
}


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


# Modules are imported and hashed at different times, so both must see the files as they are now.
_stamps = {path: _stamp(path) for path in _ROOT.glob("lib/**/*.py")}


def note_source(module: str) -> None:
    """Records the state of a module outside lib, which is being imported."""
    if path := _source_file(module):
        _stamps.setdefault(path, _stamp(path))


def fingerprint(module: str) -> str:
    """Returns the digest of a module's code and of what it imports.

    Imports are followed into lib only, as a task's upstream tasks count through their outputs.
    """
    return _survey(module)[0]


def sources(*modules: str) -> dict[str, str]:
    """Returns the digest of each module, and the version of each library, in some fingerprints."""
    return {name: digest[:12] for each in modules for name, digest in _survey(each)[2].items()}


def edited_source(module: str) -> Path | None:
    """Returns a file under the module's fingerprint that changed while this process ran, if any."""
    return next((path for path in _survey(module)[1] if _stamp(path) != _stamps[path]), None)


@functools.cache
def _survey(module: str) -> tuple[str, list[Path], dict[str, str]]:
    """Returns a module's fingerprint, and the source files and the digests that went into it."""
    # Python brings the tables of Unicode, and the parsers of XML, JSON and CSV.
    digests = {"python": "{}.{}".format(*sys.version_info)}
    paths = []
    # smtflow's own __init__.py only names the Python API.
    own = {module, *_packages(module)} - {"smtflow"}
    waiting = list(own)
    while waiting:
        name = waiting.pop()
        package = name.partition(".")[0]
        if name in digests:
            continue
        if package in LIBRARIES:
            digests[package] = _version(LIBRARIES[package])
        elif (f"{name}.".startswith("smtflow.lib.") or name in own) and (
            path := _source_file(name)
        ):
            note_source(name)
            paths.append(path)
            digests[name], imports = _analysis(path)
            waiting += [*imports, *_packages(name)]
    return value_digest(digests), paths, digests


def _packages(module: str) -> list[str]:
    """Returns the packages whose __init__.py runs when the module is imported."""
    return [module[:end] for end, letter in enumerate(module) if letter == "."]


def data_fingerprint(folder: Path) -> str:
    """Returns a digest of a folder's files, for code that is not Python, such as templates."""
    files = sorted(path for path in folder.iterdir() if path.is_file())
    return value_digest([xxhash.xxh3_128_hexdigest(path.read_bytes()) for path in files])


@functools.cache
def _version(distribution: str) -> str:
    from importlib import metadata

    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return "an extra that is not installed"


@functools.cache
def _source_file(module: str) -> Path | None:
    if module.startswith("smtflow."):
        place = _ROOT.joinpath(*module.split(".")[1:])
        for path in (place / "__init__.py", place.with_suffix(".py")):
            if path.is_file():
                return path
    elsewhere = getattr(sys.modules.get(module), "__file__", None)
    return Path(elsewhere) if elsewhere else None


@functools.cache
def _analysis(path: Path) -> tuple[str, list[str]]:
    """Returns a file's digest and imports, from the user's cache if they are there.

    They are cached because parsing every file would slow start-up.
    """
    source = path.read_bytes()
    memo = _memo_folder() / xxhash.xxh3_128_hexdigest(source)
    found = read_json(memo)
    if not found:
        found = analyse(source)
        with contextlib.suppress(OSError):
            memo.parent.mkdir(parents=True, exist_ok=True)
            write_json(memo, found, durable=False)
    return found[0], found[1]


@functools.cache
def _memo_folder() -> Path:
    """Returns the folder of the analyses, which hold only for the code that made them."""
    own = xxhash.xxh3_64_hexdigest(Path(__file__).read_bytes())
    return lasting_cache(f"code-{sys.implementation.cache_tag}-{own[:8]}")


def analyse(source: bytes) -> tuple[str, list[str]]:
    """Returns the digest of the code's syntax tree less docstrings, and the names it may import.

    What is imported only for type annotations never runs, and is left out of both.
    """
    tree = ast.parse(source)
    imports, typing_only = [], list[ast.stmt]()
    for node in ast.walk(tree):
        if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
            typing_only += node.body
            node.body = []
        elif node in typing_only:
            continue
        elif isinstance(node, ast.Import):
            imports += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            imports += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
        elif (
            isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef)
            and ast.get_docstring(node) is not None
        ):
            del node.body[0]
    return value_digest(ast.dump(tree)), imports
