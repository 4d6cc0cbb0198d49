"""The local route choice, eqs. 1 to 13. Arrays have an item for each gate."""

import math

import numpy as np

from agents.parameters import Parameters, parameter, switch
from spaces.kernels.jit import Array, allocating_helper

# Eq. 11: the weights of waiting and of walking.
TEMPERAMENTS = {"adventurous": (1.2, 0.8), "mild": (1.0, 1.0), "conservative": (0.8, 1.2)}
WEIGHTS = np.array(list(TEMPERAMENTS.values()))


class GateChoiceParameters(Parameters):
    first_distance: float = parameter(3.0, 0.5, 50.0, "m", "Distance from the line at which a gate is drawn (eq. 8).")
    second_distance: float = parameter(1.7, 0.0, 50.0, "m", "Where the quickest is then taken (eq. 13).")
    third_distance: float = parameter(1.0, 0.0, 50.0, "m", "Where a stalled gate is left for an empty neighbour.")
    queue_depth: float = parameter(1.7, 0.5, 50.0, "m", "People this near to the line count as a gate's queue.")
    least_gain: float = parameter(1.0, 0.0, 60.0, "s", "The second choice changes gates only to save this much.")
    long_feed: float = parameter(2.0, 0.0, 60.0, "s", "A gate is stalled once one card has taken this long.")
    length_error: float = parameter(0.001**0.5, 0.0, 0.1, "", "The standard deviation of *k* in eq. 4.")
    sees_whole_queue: bool = switch(True, "Whoever chooses from behind a long queue counts all of it.")


GATE_PRESETS = {"paper": {"queue_depth": 2.72, "least_gain": 0.76, "sees_whole_queue": False}}
"""What a run's preset changes in the parameters."""


@allocating_helper
def estimated_lengths(lengths: Array, error: float, rng: np.random.Generator) -> Array:
    """Estimate lengths by eqs. 4 and 5: each is off by a tenth at most, and they keep their order."""
    estimates = lengths.copy()
    for gate, length in enumerate(lengths):
        if math.isfinite(length):
            low, high = 0.9 * length, 1.1 * length
            for other in lengths:
                if other < length:
                    low = max(low, (1.1 * other + 0.9 * length) / 2)
                elif other > length:
                    high = min(high, (1.1 * length + 0.9 * other) / 2)
            estimates[gate] = min(max(length * (1 + rng.normal(0.0, error)), low), high)
    return estimates


@allocating_helper
def estimated_queues(queues: Array, rng: np.random.Generator) -> Array:
    """Estimate queues by eq. 7: exact up to three people, then off by up to one, and from six on by up to two."""
    estimates = queues.copy()
    for gate, queue in enumerate(queues):
        slack = 2 if queue >= 6 else 1 if queue >= 4 else 0
        estimates[gate] += rng.integers(-slack, slack + 1)
    return estimates


@allocating_helper
def perceived_times(lengths: Array, queues: Array, speed: float, service_time: float, temperament: int) -> Array:
    """Weigh waiting and walking by eqs. 2, 3 and 6."""
    waiting, walking = WEIGHTS[temperament, 0], WEIGHTS[temperament, 1]
    return waiting * queues * service_time + walking * lengths / max(speed, 0.01)


@allocating_helper
def logit(times: Array) -> Array:
    """Give each gate's chance by eq. 8."""
    weights = np.exp(times.min() - times)
    return weights / weights.sum()
