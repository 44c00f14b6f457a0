"""The defaults that depend on the kind of features. docs/recognition.md says what each does."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Tuning:
    dimensions: int  # the most axes that the eigenbasis keeps
    within: float  # how much more the whitening shrinks one subject's variation than the rest
    floor: float  # added to each variance before whitening, in mean variances
    ridge: float  # each enrolled face's allowance for noise, against its own length squared
    cleaning: float  # how strongly what a batch's probes have in common is taken out of them
    lambda1: float = 0.3
    lambda2: float = 20.0  # divided by the square root of the dimensions in use
    lambda3: float = 30.0
