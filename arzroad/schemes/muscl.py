"""MUSCL-Hancock with the exact Godunov flux: second order, for every tau, vacuum included.

Each node has its own time step. Up to WIDTH nodes form a group, whose members share the
processor's vectors; when one finishes, `muscl_loop` gives its place to the next node. `muscl_clock`
chooses the steps, and `muscl_step` takes one for the whole group. This file sets all that up.
"""

import math

import numpy as np

from arzlib.errors import UnphysicalError

from ..problem.batch import Batch
from .boundary import (
    boundary_conditions_of,
    outlet_of,
)
from .flow_limits import flow_limits_of
from .jit.compiler import call_compiled
from .jit.vecmath import aligned_rows
from .jit.vectors import WIDTH
from .junctions import coupled_junctions, junctions_of
from .laws import laws_of
from .muscl_clock import CLOCK
from .muscl_loop import OUTCOME, NodeData, Workspace, run_nodes
from .muscl_parts import parts_of
from .muscl_stages import EMPTY, GHOSTS, SCRATCH
from .muscl_step import COLUMNS, StepContext
from .scheme import Run, Scheme

_STEP_OVERHEAD = 40  # in cell updates, however many members share it
_MAX_CELLS_IN_GROUP = 4096  # in all members together, so that their states stay in the cache
# Time steps between two measurements of the queue. Only bottlenecks and junctions make sharp peaks.
_QUEUE_STEPS, _QUEUE_STEPS_ON_PLAIN_ROAD = 8, 64


def group_size_for(nodes: int, cells: int) -> int:
    """How many nodes run as a group. The result does not depend on it.

    They share each step's overhead, but some members stand idle as the last nodes finish.
    """

    def cost(group_size: int) -> float:
        rounds = math.ceil(nodes / group_size) + (1 - 1 / group_size) / 4
        return rounds * (_STEP_OVERHEAD + group_size * cells)

    sizes = [size for size in range(2, WIDTH + 1) if WIDTH % size == 0]
    fitting = [size for size in sizes if size * cells <= _MAX_CELLS_IN_GROUP]
    return min([1, *fitting], key=cost)


def _advance(batch: Batch, run: Run) -> int:
    laws = laws_of(batch, lwr_at_zero_tau=True)
    flow_limits = flow_limits_of(batch)
    rho, v = batch.initial
    junction_faces = batch.layout.faces(batch.cells)
    is_coupled = coupled_junctions(batch)
    junctions = junctions_of(batch, flow_limits.face) if is_coupled.any() else None
    r = rho / batch.per_node(batch.model.rho_max)
    is_plain = junctions is None and not batch.schedules
    data = NodeData(
        tau=laws.tau,
        boundary=boundary_conditions_of(batch),
        flow_limits=flow_limits,
        density=r,
        speed=v,
        queue_speed=np.repeat(batch.queue_speed[:, None], batch.cells, axis=1),
        edges=batch.grid.edges * batch.dx,
        queue_steps=_QUEUE_STEPS_ON_PLAIN_ROAD if is_plain else _QUEUE_STEPS,
    )
    group_size = group_size_for(batch.nodes, batch.cells)
    context = StepContext(
        dx=batch.dx,
        boundary=data.boundary.kind,
        outlet=outlet_of(batch),
        faces=flow_limits.face,
        capacities=np.zeros((group_size, flow_limits.face.shape[1])),
        junction_faces=junction_faces,
        # A longer cell holds more vehicles and takes longer to cross, and that is all.
        lanes=batch.layout.lanes * batch.cell_scale,
        speed_scale=(batch.speed_scale / batch.cell_scale).T.copy(),
        is_coupled=is_coupled,
        flows=np.zeros((junction_faces.size, COLUMNS, WIDTH)),
        clocks=np.zeros(group_size, CLOCK),
    )
    context.clocks["output"] = run.times.size  # every member starts idle
    states = aligned_rows(6, (batch.cells + 2 * GHOSTS + WIDTH) * group_size, GHOSTS * group_size)
    work = Workspace(
        states=states.reshape(2, 3, -1, group_size),
        present=np.zeros(1, dtype=int),
        scratch=aligned_rows(1, SCRATCH, 0)[0],
        counts=np.zeros((junction_faces.size, COLUMNS, WIDTH)),
    )
    parts = parts_of(laws, junctions, data, context, run, work)
    outcome = np.array([(0, -1, 0.0)], OUTCOME)
    arguments = data, parts, context, run, work, outcome
    call_compiled(run_nodes, "the scheme 'muscl'", *arguments, is_stopped=run.is_stopped)
    steps, node, time = outcome.item()
    if node >= 0:
        inputs = "".join(f", {name} = {values[node]:g}" for name, values in batch.draws.items())
        raise UnphysicalError(
            f"scheme 'muscl' found no sound time step at t = {time:g}{inputs}: a wave speed is too "
            "large to follow. Check the size of the densities and speeds against the model's."
        )
    if run.times[0] == 0 and not laws.w_varies:  # LWR has dropped the given speeds
        run.speed[:, 0] = np.where(data.density > EMPTY, v, run.speed[:, 0])
    return steps


# With a triangular law the free speed sets the step, and jams are slow, so it needs little margin.
MUSCL = Scheme(_advance, order=2, cfl=0.8, ties_nodes=False, tracks_queue=True, triangular_cfl=0.98)
