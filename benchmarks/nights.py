"""Measures nightly evaluation: what an update costs, a month of them, and the gate's false alarms.

python -m benchmarks.nights costs FOLDER EUROPARL PAIRS
python -m benchmarks.nights month FOLDER EUROPARL PAIRS
python -m benchmarks.nights subjects FOLDER EUROPARL PAIRS
python -m benchmarks.nights seeds FOLDER

EUROPARL is a folder with train, val and test in French and English, and the first night has the
first PAIRS pairs of train. FOLDER takes the corpora and the workdirs.
"""

import datetime
import json
import random
import statistics
import sys
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.measuring import DATA, cpu_seconds, row, table, workflow
from smtflow.lib.reading.lines import read_lines

Pair = tuple[str, str]
SEEDED = {
    "multi30k": ("fr", "en"),
    "domains/wesnoth": ("en", "fr"),
    "domains/office-help": ("en", "fr"),
    "mafand/en-lug": ("en", "lug"),
}


class Night(NamedTuple):
    record: dict[str, Any]
    cpu: float
    peak_mib: float

    @property
    def kind(self) -> str:
        return self.record["build"].partition(":")[0]

    @property
    def bleu(self) -> float:
        return next(iter(self.record["tests"].values()))["bleu"]


def night(work: Path, name: str, day: int, **settings: object) -> Night:
    """Runs a night. One that the gate refuses counts too, so its exit code is ignored."""
    date, before = datetime.date(2030, 1, 1) + datetime.timedelta(day), cpu_seconds()
    wrapper = "sh", "-c", '"$@" || [ $? = 3 ]', "sh"
    cost = workflow("NightlyEvaluation", work, *wrapper, name=name, date=date, **settings)
    nights = json.loads((work / "nightly" / name / "history.json").read_text())["nights"]
    return Night(nights[-1], cpu_seconds() - before, cost.peak_mib)


def read_pairs(prefix: Path) -> list[Pair]:
    return list(zip(read_lines(f"{prefix}.fr"), read_lines(f"{prefix}.en"), strict=True))


def written(prefix: Path, pairs: list[Pair]) -> Path:
    for side, code in enumerate(("fr", "en")):
        with open(f"{prefix}.{code}", "w", encoding="utf-8") as file:
            file.writelines(f"{pair[side]}\n" for pair in pairs)
    return prefix


def changed(pairs: list[Pair], new: list[Pair], gone: int, chance: random.Random) -> list[Pair]:
    """Returns the pairs with `new` ones among them, and so many others removed, all at random."""
    places = [(float(n), pair) for n, pair in enumerate(pairs)]
    for n in sorted(chance.sample(range(len(pairs)), gone), reverse=True):
        del places[n]
    places += [(chance.uniform(0, len(pairs)), pair) for pair in new]
    return [pair for _, pair in sorted(places, key=lambda each: each[0])]


def costs(folder: Path, europarl: Path, size: int) -> None:
    """Replaces a share of the pairs all over the corpus. The dev and test sets are held out."""
    pairs = read_pairs(europarl / "train")
    size = min(size, int(len(pairs) / 1.05))
    table(["Night", "Build", "CPU seconds", "Share", "Peak MiB", "BLEU"])
    full = night(folder / "work", "costs", 0, train=written(folder / "train", pairs[:size]))
    row(f"{size:,} pairs", full.kind, full.cpu, "100%", round(full.peak_mib), full.bleu)
    for day, share in enumerate((0.001, 0.01, 0.05), 1):
        count = int(share * size)
        text = changed(pairs[:size], pairs[size : size + count], count, random.Random(day))
        found = night(folder / "work", "costs", day, train=written(folder / "train", text))
        cost = found.cpu, f"{found.cpu / full.cpu:.1%}", round(found.peak_mib)
        row(f"{share:.1%} replaced", found.kind, *cost, found.bleu)


def month(folder: Path, europarl: Path, size: int) -> None:
    """Adds 1% and removes 0.1% on each of 30 nights, and then trains on the result from nothing."""
    pairs, chance = read_pairs(europarl / "train"), random.Random(0)
    sets = {"train": folder / "train", "dev": europarl / "val", "test": europarl / "test"}
    text, count, nights = pairs[:size], size // 100, []
    table(["Night", "Pairs", "Build", "Verdict", "CPU seconds", "BLEU"])
    for day in range(31):
        written(folder / "train", text)
        nights.append(found := night(folder / "work", "month", day, **sets))
        row(day, len(text), found.kind, found.record["verdict"], found.cpu, f"{found.bleu:.2f}")
        text = changed(text, pairs[size + day * count :][:count], count // 10, chance)
    found = night(folder / "fresh", "month", 30, **sets)
    row("From nothing", "", found.kind, "", found.cpu, f"{found.bleu:.2f}")
    row("Nights 1 to 30", "", "", "", sum(each.cpu for each in nights[1:]), "")


def subjects(folder: Path, europarl: Path, size: int) -> None:
    """Adds 1% of a new subject, and scores an update and a full build on that subject."""
    pairs = read_pairs(europarl / "train")[:size]
    table(["Subject", "Base", "Update", "Full build", "Share of the gain"])
    for name in ("office-help", "wesnoth"):
        data = DATA / "domains" / name
        sets = {"train": folder / "train", "dev": europarl / "val", "test": data / "test"}
        written(folder / "train", pairs)
        base = night(folder / "work", name, 0, **sets).bleu
        written(folder / "train", pairs + read_pairs(data / "train")[: size // 100])
        update = night(folder / "work", name, 1, **sets).bleu
        full = night(folder / "work", name, 2, **sets, update=False).bleu
        row(name, base, update, full, f"{(update - base) / (full - base):.0%}")


def seeds(folder: Path) -> None:
    """Follows a first night by ten that differ from it only in their seed."""
    table(["Corpus", "Mean BLEU", "Deviation", "Range", "Refused"])
    for name, (source, target) in SEEDED.items():
        sets = {
            "train": DATA / name / "train",
            "dev": DATA / name / "val",
            "test": DATA / name / "test",
        }
        sets |= {"source_lang": source, "target_lang": target}
        nights = [night(folder / "work", Path(name).name, n, seed=n + 1, **sets) for n in range(11)]
        scores = [each.bleu for each in nights]
        figures = statistics.mean(scores), statistics.stdev(scores), max(scores) - min(scores)
        refused = sum(each.record["verdict"] != "accepted" for each in nights)
        row(name, *(f"{each:.2f}" for each in figures), f"{refused} of 10")


if __name__ == "__main__":
    part, place = sys.argv[1], Path(sys.argv[2]).absolute()
    place.mkdir(parents=True, exist_ok=True)
    if part == "seeds":
        seeds(place)
    else:
        parts = {"costs": costs, "month": month, "subjects": subjects}
        parts[part](place, Path(sys.argv[3]).absolute(), int(sys.argv[4]))
