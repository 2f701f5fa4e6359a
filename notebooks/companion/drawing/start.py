"""Chapter 1."""

import arzlib as arz
from matplotlib.figure import Figure

from .common import described


@described
def bands(solution: arz.Solution) -> Figure:
    """Density and speed along the road, each as a mean with a band. The band is widest around x = 1,
    where the shock may be."""
    return solution.plot()
