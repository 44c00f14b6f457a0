"""The defaults that depend on the kind of features."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    dimensions: int
    lambda1: float
    lambda2: float  # divided by the square root of the dimensions in use
    lambda3: float
