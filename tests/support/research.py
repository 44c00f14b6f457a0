"""The research faces, read and extracted at most once in each test process."""

import io
from functools import cache

from PIL import Image

from benchmarks.research import Research
from tests.support.needs import shared_file


@cache
def research():
    return Research(shared_file("data/lfw.zip").parent)


@cache
def people(name):
    """A list of files for each subject."""
    return research().read(name)[0]


def opened(file):
    return Image.open(io.BytesIO(file)).convert("RGB")
