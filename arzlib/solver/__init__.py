"""`solve` and what surrounds it: its plan, its threads and its shards.

The numerical schemes themselves are in `schemes`.
"""

from .shards import merge
from .solving import solve

__all__ = ["merge", "solve"]
