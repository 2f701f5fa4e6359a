"""The length of road on which traffic is slow, with each end of a queue placed within its cell."""

from typing import NamedTuple

import numpy as np

from .jit.compiler import call_compiled
from .jit.routines import inline, routine
from .jit.vectors import larger, smaller

_REACH = 4  # cells on each side of a queue's end, over which a scheme may have smeared a jump


class Profile(NamedTuple):
    """The road at one time and node, with an entry for each cell."""

    density: np.ndarray
    speed: np.ndarray
    limit: np.ndarray  # slower traffic is queued


@inline
def _is_queued(profile: Profile, i: int) -> bool:
    return (profile.speed[i] < profile.limit[i]) & (profile.density[i] > 0)


@routine
def _foot(profile: Profile, cell: int, away: int) -> tuple[int, float]:
    """Follow the density's rise or fall from a cell beside a queue's end, in the direction `away`.

    Returns the cell at which it stops, and the step with which it goes on beyond the reach.
    """
    density, queued = profile.density, _is_queued(profile, cell)
    trend, step = density[cell] - density[cell - away], 0.0
    for taken in range(_REACH):
        if not 0 <= cell + away < density.size or _is_queued(profile, cell + away) != queued:
            return cell, 0.0
        step = density[cell + away] - density[cell]
        if step * trend <= 0:
            return cell, 0.0
        cell += away * (taken < _REACH - 1)
    return cell, abs(step)


@routine
def _queue_end(profile: Profile, face: int) -> float:
    """Where a queue ends, in cells, if only one of the two cells at this face is queued."""
    density, speed, limit = profile
    behind, ahead = abs(speed[face - 1] - limit[face - 1]), abs(speed[face] - limit[face])
    by_speed = face - 0.5 + behind / (behind + ahead)
    first, step_behind = _foot(profile, face - 1, -1)
    last, step_ahead = _foot(profile, face, 1)
    jump = density[first] - density[last]
    if jump == 0:
        return by_speed
    # A jump belongs where it leaves these cells with the vehicles that they have.
    by_vehicles, steepest = float(first), 0.0
    for i in range(first, last):
        by_vehicles += (density[i] - density[last]) / jump
        steepest = larger(abs(density[i + 1] - density[i]), steepest)
    # A wave that is as steep further out is no jump, and there the speed can be interpolated.
    smoothness = smaller(1.0, larger(step_ahead, step_behind) / steepest)
    return by_vehicles + smoothness * (by_speed - by_vehicles)


@routine
def queue_length(profile: Profile, edges: np.ndarray) -> float:
    """Of all queues together, on cells with these edges."""
    length, in_queue, cells = 0.0, False, profile.density.size
    for face in range(cells):
        if _is_queued(profile, face) != in_queue:
            end = _queue_end(profile, face) if face else 0.0
            cell = int(end)
            place = edges[cell] + (end - cell) * (edges[cell + 1] - edges[cell])
            length += place if in_queue else -place
            in_queue = not in_queue
    return max(length + in_queue * edges[cells], 0.0)


def _measure(
    density: np.ndarray, speed: np.ndarray, limit: np.ndarray, edges: np.ndarray, out: np.ndarray
) -> None:
    for node in range(len(out)):
        for k in range(out.shape[1]):
            out[node, k] = queue_length(
                Profile(density[node, k], speed[node, k], limit[node]), edges
            )


def queue_lengths(
    density: np.ndarray, speed: np.ndarray, limit: np.ndarray, dx: float
) -> np.ndarray:
    """As (node, time), from fields (node, time, cell) and a limit (node, cell)."""
    arrays = [np.require(each, float, ["C", "W"]) for each in (density, speed, limit)]
    edges, lengths = dx * np.arange(density.shape[2] + 1), np.empty(density.shape[:2])
    call_compiled(_measure, "the queue's length", *arrays, edges, lengths)
    return lengths
