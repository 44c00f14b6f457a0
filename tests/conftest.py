import os

from hypothesis import settings

# Test processes run side by side; a BLAS pool in each would only slow them down.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
