"""What is solved: the road, its states, and the arrays that are made from them.

Nothing here depends on a basis or a scheme.
"""

from .description import Bottleneck, Piece, Problem, Road, State

__all__ = ["Bottleneck", "Piece", "Problem", "Road", "State"]
