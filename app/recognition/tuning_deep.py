"""Defaults for `deep` features."""

from app.recognition.tuning import Tuning

DEEP = Tuning(dimensions=128, lambda1=0.03, lambda2=8, lambda3=60)
