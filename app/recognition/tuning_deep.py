"""Defaults for `deep` features."""

from app.recognition.tuning import Tuning

# The network's training has whitened these vectors already, so more of it only adds noise.
DEEP = Tuning(dimensions=128, within=16, floor=16, ridge=120, cleaning=0.01)
