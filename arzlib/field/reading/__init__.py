"""From the tables that agencies export to `Detectors`: sheets, columns, dates and the grid.

Nothing here knows of the model.
"""

from .gridding import read_detectors

__all__ = ["read_detectors"]
