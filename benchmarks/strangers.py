"""Probes named and strangers let in, at the default rate of 1%, by features and gallery size.

    python -m benchmarks.strangers FOLDER

FOLDER holds yaleb96.zip, orl.zip and lfw.zip. Galleries are drawn at random, and the people left
out are the strangers. Prints tables in Markdown.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from app.faces.recipe import Recipe
from app.recognition.identify import identify
from app.recognition.options import Options
from app.recognition.verify import verify
from benchmarks.research import STRANGER, Research

RATE = 0.01
SIZES = (1, 2, 3, 5, 10, 25, 200)
CASES = (
    ("lfw", Recipe("deep", detect=True)),
    ("orl", Recipe("deep", detect=True)),
    ("yaleb96", Recipe("gradient", detect=False)),
    ("orl", Recipe("gradient", detect=False)),
    ("yaleb96", Recipe("pixels", detect=False)),
    ("orl", Recipe("pixels", detect=False)),
)
_PROBES_EACH = 4
_STRANGERS = 200
_VERIFIED = 3  # subjects of each gallery


@dataclass(frozen=True)
class Rates:
    """In percent."""

    named: float
    strangers_named: float
    verified: float
    strangers_verified: float


def measure(
    research: Research,
    recipe: Recipe,
    people: list[list[bytes]],
    outsiders: list[bytes],
    *,
    subjects: int,
    each: int,
    draws: int,
) -> Rates:
    random = np.random.default_rng([subjects, each])
    outcomes: list[list[bool]] = [[], [], [], []]
    for _ in range(draws):
        drawn = [
            [people[person][index] for index in random.permutation(len(people[person]))]
            for person in random.permutation(len(people))
        ]
        known = list(enumerate(drawn[:subjects]))
        others = outsiders + [file for files in drawn[subjects:] for file in files]
        batch = [(label, file) for label, files in known for file in files[each:][:_PROBES_EACH]]
        batch += [(STRANGER, others[i]) for i in random.permutation(len(others))[:_STRANGERS]]

        enrolled = [(label, file) for label, files in known for file in files[:each]]
        gallery, names = research.gallery(recipe, enrolled)
        vectors, rows, truth = research.probes(recipe, batch)
        probes, stranger = vectors[rows], truth == STRANGER
        answers = identify(gallery, probes, Options(), false_accept_rate=RATE)
        outcomes[0].extend((answers.accepted & (names[answers.closest] == truth))[~stranger])
        outcomes[1].extend(answers.accepted[stranger])
        for subject, name in enumerate(names[:_VERIFIED]):
            passed = verify(gallery, probes, subject, false_accept_rate=RATE) >= 0.5
            outcomes[2].extend(passed[truth == name])
            outcomes[3].extend(passed[stranger])
    return Rates(*(100 * float(np.mean(outcome)) for outcome in outcomes))


def report(research: Research) -> None:
    identification, verification = [], []
    for faces, recipe in CASES:
        people, outsiders = research.read(faces)
        for each in (1, 3):
            rates = [
                measure(research, recipe, people, outsiders, subjects=size, each=each, draws=draws)
                for size in SIZES
                if size < len(people)
                for draws in [max(20, 100 // size)]
            ]
            start = [f"`{recipe.features}`", faces, str(each)]
            named = [f"{r.named:.0f} / {r.strangers_named:.1f}" for r in rates]
            verified = [f"{r.verified:.0f} / {r.strangers_verified:.1f}" for r in rates]
            identification.append(start + named)
            verification.append(start + verified)
    for title, table in (("Identification", identification), ("Verification", verification)):
        header = ["Features", "Faces", "Pictures", *map(str, SIZES)]
        print(f"\n{title}: percent of probes / of strangers, by number of subjects\n")
        for row in (header, ["---"] * 2 + ["--:"] * (len(header) - 2), *table):
            print("|", " | ".join(row + [""] * (len(header) - len(row))), "|")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    report(Research(parser.parse_args().folder))


if __name__ == "__main__":
    main()
