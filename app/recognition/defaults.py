"""The tuned defaults for each kind of features."""

from app.faces.recipe import Features
from app.recognition.tuning import Tuning
from app.recognition.tuning_deep import DEEP

TUNINGS: dict[Features, Tuning] = {
    "pixels": Tuning(dimensions=200, lambda1=0.03, lambda2=8, lambda3=15),
    "gradient": Tuning(dimensions=300, lambda1=0.03, lambda2=8, lambda3=15),
    "deep": DEEP,
}
