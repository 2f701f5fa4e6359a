"""From the tables that agencies export to `Detectors`: columns, dates, faults and the grid.

`gridding.read_detectors` takes three steps:

1. `opening` makes each file a table of text cells, indexed by line. It has the rows from `sheets`,
   the columns' roles from `header`, and keeps the rows that `choosing` and `stations` want.
2. `rows` turns that into numbers in SI, with `columns` for quantities and `timing` for times.
3. `joining` puts all files together and drops the readings that `faults` finds broken.

Nothing here knows of the model.
"""

from .gridding import read_detectors
from .notes import ReadingWarning

__all__ = ["ReadingWarning", "read_detectors"]
