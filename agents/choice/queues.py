"""The queues that people expect: who will come to each exit and bottleneck, and when.

Everyone is booked at each queue on their way, at the time that they would come to it. A queue serves those who are
booked in order, one every `headway`. So only those ahead count, and of two doors in a row only the slower one holds
anybody up. All are taken to walk at one `pace`, since nobody overtakes in a queue.
"""

import math
from typing import NamedTuple

import numpy as np

from spaces.kernels.bundles import bundle
from spaces.kernels.jit import Array, helper, inline, kernel
from spaces.routing.network import NONE, Network, link

BINS = 160  # of time from now; they widen from under a second, and the last is open-ended
BINS_A_ROOT_SECOND = 4.0
STARTS = (np.arange(BINS) / BINS_A_ROOT_SECOND) ** 2
FORESIGHT = 8.0  # m above and below, about two storeys; nobody knows of the queues beyond


@bundle
class Forecast(NamedTuple):
    pace: float
    headway: Array  # by queue: seconds a person
    heads: Array  # by queue and bin: how many come then
    served: Array  # by queue and bin: when all who come earlier are through; in bin 0, when a lift will first come
    known: Array  # by queue: the last bin for which `served` is up to date
    bookings: Array  # by row and place in their way: queue * BINS + bin; they end in NONE


def empty_forecast(pace: float, headway: Array, ways: Array) -> Forecast:
    shape = len(headway), BINS
    return Forecast(
        pace,
        headway,
        np.zeros(shape, np.int32),
        np.zeros(shape),
        np.zeros(len(headway), np.int32),
        np.full_like(ways, NONE),
    )


@kernel
def renew(
    forecast: Forecast, network: Network, rows: Array, people: Array, ways: Array, lags: Array, parties: Array
) -> Array:
    """Book these people afresh, and nobody else. Returns the mean wait at each queue.

    `lags` are the seconds until each sets off, and `parties` how many each books for.
    """
    for index, row in enumerate(rows):
        forecast.bookings[row, 0] = NONE
        if people[row].stretch >= 0 and people[row].remaining < math.inf:
            reach = people[row].remaining - people[row].beyond
            waits_on(forecast, network, ways[row], reach, lags[index], forecast.bookings[row])
    for queue in range(len(forecast.known)):
        forecast.known[queue] = 0
        for bin_ in range(BINS):
            forecast.heads[queue, bin_] = 0
    for index, row in enumerate(rows):
        count(forecast, forecast.bookings[row], parties[index])
    waits = np.zeros(len(forecast.known))
    for queue in range(len(waits)):
        heads = 0
        for bin_ in range(BINS):
            if forecast.heads[queue, bin_]:
                heads += forecast.heads[queue, bin_]
                waits[queue] += forecast.heads[queue, bin_] * _wait(forecast, queue, bin_ + 0.5)
        waits[queue] = waits[queue] / heads if heads else forecast.served[queue, 0]
    return waits


@helper
def waits_on(forecast: Forecast, network: Network, way: Array, reach: float, lag: float, bookings: Array) -> float:
    """The seconds that someone would wait in all, and the `bookings` that they would make."""
    clock, waited, place, booked = lag + max(reach, 0.0) / forecast.pace, 0.0, 0, 0
    level = network.stretches[max(way[0], 0)].height
    while way[place] != NONE and abs(network.stretches[way[place]].height - level) <= FORESIGHT:
        if place:
            clock += link(network, way[place - 1], way[place]).metres / forecast.pace
        queue = network.stretches[way[place]].queue
        if queue != NONE:
            when = min(BINS_A_ROOT_SECOND * math.sqrt(clock), BINS - 0.001)
            wait = max(0.0, _wait(forecast, queue, when) + _seconds(when) - clock)
            bookings[booked], booked = queue * BINS + int(when), booked + 1
            clock, waited = clock + wait, waited + wait
        place += 1
    bookings[booked] = NONE
    return waited


@inline
def count(forecast: Forecast, bookings: Array, change: int) -> None:
    """Add someone's bookings to the queues so many times, or with a negative number take them out."""
    for booking in bookings:
        if booking == NONE:
            return
        queue, bin_ = booking // BINS, booking % BINS
        forecast.heads[queue, bin_] += change
        forecast.known[queue] = min(forecast.known[queue], bin_)


@inline
def _wait(forecast: Forecast, queue: int, when: float) -> float:
    """For someone who comes at a time that is given in bins."""
    bin_, served, headway = int(when), forecast.served, forecast.headway[queue]
    known = np.uint64(forecast.known[queue])  # unsigned indices spare the test for a negative one
    done = served[queue, known]
    for earlier in range(known, np.uint64(bin_)):
        done = max(done, STARTS[earlier]) + forecast.heads[queue, earlier] * headway
        served[queue, earlier + np.uint64(1)] = done
    forecast.known[queue] = max(forecast.known[queue], bin_)
    through = max(served[queue, bin_], _seconds(bin_)) + (when - bin_) * forecast.heads[queue, bin_] * headway
    return max(0.0, through - _seconds(when))


@inline
def _seconds(bins: float) -> float:
    return (bins / BINS_A_ROOT_SECOND) ** 2
