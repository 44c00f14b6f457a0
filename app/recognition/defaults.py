"""The tuned defaults for each kind of features."""

from app.faces.recipe import Features
from app.recognition.tuning import Tuning
from app.recognition.tuning_deep import DEEP

TUNINGS: dict[Features, Tuning] = {
    "pixels": Tuning(dimensions=300, within=1, floor=0.03, ridge=2, cleaning=0.05),
    "gradient": Tuning(dimensions=640, within=16, floor=2, ridge=2, cleaning=0.3),
    "deep": DEEP,
}
