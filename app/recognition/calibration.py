"""Turn a false-accept rate into a threshold on likeness.

A rate of 1% against 200 subjects is one comparison in 20,000, which few galleries can show. So
the tail of strangers' scores is measured as far out as the gallery allows, and continued from
there along a curve of known shape. The smaller the gallery, the more a prior counts.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from app.recognition.likeness import Rows, Scores, Trials

_EXCEEDING_PAIRS = 8  # pairs of subjects that must lie beyond the measured point of the tail
_NEAREST_SHARE = 0.1
_HALF_TRUSTED = 8  # subjects at which the gallery and the prior weigh the same
_CAUTION = 0.25  # added to the scale, over the root of the number of subjects
_ERROR_RATE = 0.0005  # a score that strangers reach this rarely is left out of the estimate
_TWIN_RATE = 0.01


@dataclass(frozen=True)
class Tail:
    """Strangers' scores: z standard deviations out lies centre + scale * (z + bend * z^2)."""

    centre: float
    scale: float
    bend: float
    softness: float  # a score this far above the threshold has a similarity of 0.73

    def threshold(self, rate: float, subjects: int = 1) -> float:
        """What a stranger exceeds at this rate, for at least one of so many subjects."""
        rate = min(max(rate, 1e-12), 1 - 1e-9)
        return self.centre + self.scale * self.reach(-np.expm1(np.log1p(-rate) / subjects))

    def reach(self, share: float) -> float:
        z = -NormalDist().inv_cdf(share)
        return z + self.bend * max(z, 0) ** 2

    def similarity(self, scores: Scores, threshold: float) -> Scores:
        return 0.5 + 0.5 * np.tanh((scores - threshold) / (2 * self.softness))


def calibrate(prior: Tail, trials: Trials) -> tuple[Tail, dict[int, Rows]]:
    """The gallery's tail, and for each subject the rows that should say nothing about it.

    Those come from duplicates and wrong labels: others' faces that seem to show this subject,
    and its own that seem to show another. Taken at their word, they would lock people out.
    """
    subjects = len(trials.subjects)
    tried = ~np.isnan(trials.scores)
    # Among so few subjects, one duplicate can be the majority.
    rough = _fitted(prior, trials.scores[tried], subjects, share=0.25) if subjects > 3 else prior
    errors = trials.scores > rough.threshold(_ERROR_RATE, max(subjects, 10))
    scores = trials.scores[tried & ~errors.any(axis=1, keepdims=True)]
    pairs = max(subjects * (subjects - 1) / 2, 1)
    share = min(max(_EXCEEDING_PAIRS / pairs, 1e-4), _NEAREST_SHARE)
    tail = _fitted(prior, scores, subjects, share=share)
    bar = min(candidate.threshold(_TWIN_RATE, subjects) for candidate in (rough, tail))
    return tail, _doubtful(trials, trials.scores > bar)


def _doubtful(trials: Trials, alike: NDArray[np.bool_]) -> dict[int, Rows]:
    found: defaultdict[int, set[int]] = defaultdict(set)
    for column in np.flatnonzero(alike.any(axis=0)):
        subject = int(trials.subjects[column])
        for other in np.unique(trials.labels[alike[:, column]]).tolist():
            theirs = trials.labels == other
            if alike[theirs, column].mean() >= 0.5:  # one person, enrolled twice
                found[subject].update(trials.rows[theirs].tolist())
                found[other].update(trials.rows[trials.labels == subject].tolist())
            else:
                for affected in (subject, other):
                    found[affected].update(trials.rows[theirs & alike[:, column]].tolist())
    return {subject: np.array(sorted(rows), np.intp) for subject, rows in found.items()}


def _fitted(prior: Tail, scores: Scores, subjects: int, *, share: float) -> Tail:
    """From the median of the scores, and the score that `share` of them exceed."""
    if not len(scores):
        return prior
    centre, far = np.quantile(scores, (0.5, 1 - share))
    scale = (far - centre) / prior.reach(share)
    if share == _NEAREST_SHARE:  # with so few scores, their deviation is the steadier measure
        reach = prior.scale * prior.reach(0.002)
        scale = np.clip(scores - centre, -reach, reach).std() / (1 + prior.bend)
    # An estimate that is too low lets in more strangers than one that is too high keeps out.
    scale *= 1 + _CAUTION / subjects**0.5
    trust = subjects**2 / (subjects**2 + _HALF_TRUSTED**2)
    # Even two subjects can show that a gallery's people look more alike than most.
    centre_trust = max(trust, 1 - subjects**-1.5) if centre > prior.centre else trust
    return replace(
        prior,
        centre=float(prior.centre + centre_trust * (centre - prior.centre)),
        scale=float(prior.scale + trust * (max(scale, prior.scale / 2) - prior.scale)),
    )
