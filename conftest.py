"""Settings for all tests, the notebooks' kernels included."""

import os

from hypothesis import settings

os.environ.update(ARZLIB_QUIET="1", ARZLIB_SLIDERS="check")
os.environ.pop("MPLBACKEND", None)
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
