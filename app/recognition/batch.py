"""What the probes of one batch may do for each other, and what they must not."""

import numpy as np
from numpy.typing import NDArray

from app.faces.eigenbasis import Floats
from app.faces.pixels import unit_rows
from app.recognition.space import Space


def cleaned(space: Space, probes: Floats, guesses: NDArray[np.intp], strength: float) -> Floats:
    """Take out of probes (m, d) what they share beyond identity, such as a lamp or a mask.

    What is left of each probe beside its guessed subject (m,) is nuisance. Whitening against it
    spares a subject's own direction, however many of the probes are that subject's.
    """
    m, d = probes.shape
    subjects = unit_rows(space.means[guesses])
    along = np.einsum("ij,ij->i", probes, subjects)
    nuisance = (probes - along[:, None] * subjects).astype(np.float64)
    # A crowd's leftovers also hold its likeness to the other subjects, and taking that out would
    # cost the few probes of those. So the more one subject dominates, the less is done.
    largest = np.bincount(guesses).max()
    nuisance *= np.sqrt(strength * min(1, (m - largest) / largest**2))
    if m < d:  # the same as below, by the Woodbury identity
        overlaps = np.eye(m) + nuisance @ nuisance.T
        damped = probes - probes @ nuisance.T @ np.linalg.solve(overlaps, nuisance)
    else:
        damped = probes @ np.linalg.inv(np.eye(d) + nuisance.T @ nuisance)
    return unit_rows(damped.astype(np.float32))


def crowds(guesses: NDArray[np.intp]) -> NDArray[np.intp]:
    """For each probe (m,), how many of the batch seem to show the same subject, itself included."""
    return np.bincount(guesses)[guesses]
