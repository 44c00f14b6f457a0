"""Guards the levels in docs/accuracy.md, on a subset of the research faces."""

import numpy as np
import pytest

from app.faces.recipe import Recipe
from app.recognition.check import check
from app.recognition.identify import identify
from app.recognition.options import Options
from benchmarks.strangers import measure
from tests.support.research import people, research

DEEP, GRADIENT = Recipe("deep", detect=True), Recipe("gradient", detect=False)
PIXELS = Recipe("pixels", detect=False)
KINDS = pytest.mark.parametrize("recipe", [DEEP, GRADIENT, PIXELS], ids=lambda r: r.features)
# Percent of probes named, with one and with three pictures enrolled.
NAMED = {DEEP: {1: 75, 3: 88}, GRADIENT: {1: 12, 3: 30}, PIXELS: {1: 14, 3: 38}}


def subjects_for(recipe):
    if recipe == DEEP:
        return people("lfw")[:44]
    return [files[index % 3 :: 3] for index, files in enumerate(people("yaleb96"))]


@KINDS
@pytest.mark.parametrize("each", [1, 3])
@pytest.mark.parametrize("size", [1, 2, 3, 5, 10, 25])
def test_few_strangers_are_named_at_any_gallery_size(recipe, size, each):
    draws = max(3, 16 // size)
    rates = measure(
        research(), recipe, subjects_for(recipe), [], subjects=size, each=each, draws=draws
    )
    # The rate asked for is 1%. So few galleries leave the measured one that uncertain.
    assert rates.strangers_named <= 4
    assert rates.strangers_verified <= 3
    assert rates.named >= NAMED[recipe][each]
    assert rates.verified >= NAMED[recipe][each]


@KINDS
def test_enrolled_pictures_get_their_own_names(recipe):
    enrolled = [(s, file) for s, files in enumerate(subjects_for(recipe)) for file in files[:3]]
    gallery, _ = research().gallery(recipe, enrolled)
    answers = identify(gallery, gallery.vectors, Options(), false_accept_rate=1e-6)
    assert answers.accepted.all()
    np.testing.assert_array_equal(answers.closest, gallery.labels)


@KINDS
def test_the_check_finds_planted_errors_and_little_else(recipe):
    subjects = subjects_for(recipe)
    clean = [(s, file) for s, files in enumerate(subjects[5:35], 5) for file in files[1:5]]
    findings = check(research().gallery(recipe, clean)[0])
    assert len(findings.mislabeled) + len(findings.duplicates) <= 3

    moved = [(s + 10, subjects[s][0]) for s in range(5, 10)]
    twice = [(0, file) for file in subjects[0][:3]] + [(1, file) for file in subjects[0][3:5]]
    gallery, names = research().gallery(recipe, moved + twice + clean)
    findings = check(gallery)
    likely = {found.face: found.likely_subject for found in findings.mislabeled}
    traced = [names[likely[row]] == 5 + row for row in range(5) if likely.get(row) is not None]
    assert sum(traced) >= 4
    assert [pair[:2] for pair in findings.duplicates] == [(0, 1)]
    assert len(set(likely) - set(range(5))) <= 3
