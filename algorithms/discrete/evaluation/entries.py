"""Works out a level's entries: what each slot (one value of one variable) adds to which nodes.

A variable's region is the set of nodes that are tabled for it, because they depend on it alone.
We give the variable each of its values in turn, compute its region, and note what flows out.

A level is one of the five ways to evaluate a move that levels.py describes. A node is a value in
the model's graph, such as a variable, a sum or a constraint.
"""

import numpy as np

from algorithms.core.problem import Vector
from algorithms.discrete.evaluation.flat import FlatGraph, compute
from algorithms.discrete.evaluation.links import Flags, Indices, Links
from algorithms.jit.decorators import inlined, jit


@jit()
def tabulate_entries(
    flat: FlatGraph, regions: Links, outputs: Links, sparse: bool
) -> tuple[Indices, Indices, Vector]:
    """Return the three arrays of the entries' `Links`, by slot.

    Args:
        flat: The graph.
        regions: By variable, the nodes of its region, with arguments before their uses.
        outputs: By node of a region, the nodes that its value is added to, with coefficients.
        sparse: Whether to leave out the entries that are 0.
    """
    nodes = len(flat.op)
    values = _values_at_first_slots(flat)
    usual = np.zeros(nodes)
    # For one slot: the amount for each node, and which nodes have one, as a list and as flags.
    amounts = np.zeros(nodes)
    reached = np.empty(nodes, np.uint32)
    is_reached = np.zeros(nodes, np.bool_)

    start = np.zeros(len(flat.slot_value) + 1, np.uint32)
    targets = np.empty(1024, np.uint32)
    numbers = np.empty(1024)
    size = 0
    for variable, own_node in enumerate(flat.variable_node):
        region = regions.target[regions.start[variable] : regions.start[variable + 1]]
        if sparse:
            _find_usual_values(flat, variable, region, values, usual)
        for slot in range(flat.first_slot[variable], flat.first_slot[variable + 1]):
            values[own_node] = flat.slot_value[slot]
            count = 0
            for node in region:
                compute(flat, node, values)
                if values[node] != usual[node] or not sparse:
                    excess = values[node] - usual[node]
                    count = _add_outputs(outputs, node, excess, amounts, reached, is_reached, count)
            while size + count > len(targets):  # double the room
                targets = np.concatenate((targets, targets))
                numbers = np.concatenate((numbers, numbers))
            for target in reached[:count]:
                if amounts[target] or not sparse:
                    targets[size] = target
                    numbers[size] = amounts[target]
                    size += 1
                amounts[target] = 0.0
                is_reached[target] = False
            start[slot + 1] = size
    return start, targets[:size].copy(), numbers[:size].copy()


@jit()
def _values_at_first_slots(flat: FlatGraph) -> Vector:
    """Return values for all nodes. Those that depend on no variable are then right for good."""
    values = np.zeros(len(flat.op))
    for variable, node in enumerate(flat.variable_node):
        values[node] = flat.slot_value[flat.first_slot[variable]]
    for node in range(flat.objective):
        compute(flat, node, values)
    return values


@jit()
def _find_usual_values(
    flat: FlatGraph, variable: int, region: Indices, values: Vector, usual: Vector
) -> None:
    """Set `usual` for each node of the region to a value that two of three sample slots give it.

    Only differences between slots matter, so entries may count from any value. Counting from the
    usual one makes most of them 0, for `x != 3` as much as for `x == 3`.
    """
    first = np.int64(flat.first_slot[variable])
    last = np.int64(flat.first_slot[variable + 1]) - 1
    if last - first < 2:
        return
    samples = np.empty((3, len(region)))
    for sample, slot in enumerate((first, (first + last) // 2, last)):
        values[flat.variable_node[variable]] = flat.slot_value[slot]
        for i, node in enumerate(region):
            compute(flat, node, values)
            samples[sample, i] = values[node]
    for i, node in enumerate(region):
        at_first, at_middle, at_last = samples[0, i], samples[1, i], samples[2, i]
        if at_first == at_middle or at_first == at_last:
            usual[node] = at_first
        elif at_middle == at_last:
            usual[node] = at_middle


@inlined
def _add_outputs(
    outputs: Links,
    node: int,
    value: float,
    amounts: Vector,
    reached: Indices,
    is_reached: Flags,
    count: int,
) -> int:
    """Add the node's `value` to the amounts of its outputs. Return how many nodes are now reached."""
    start, target, factor = outputs
    for e in range(start[node], start[node + 1]):
        amounts[target[e]] += factor[e] * value
        if not is_reached[target[e]]:
            is_reached[target[e]] = True
            reached[count] = target[e]
            count += 1
    return count
