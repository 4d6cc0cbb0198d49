"""The moments at which a feature has a say in people's journeys."""

from collections.abc import Iterable

import numpy as np

from spaces.kernels.jit import Array

NOBODY = np.empty(0, np.int64)


class JourneyPart:
    """Override the methods that you need. Those of a step stand here in the order in which they are called."""

    def before_own_steps(self) -> None:
        """Prepare for the calls of `step` and `decide` in users' classes."""

    def after_own_steps(self) -> None:
        """Carry out what users' classes have asked for in those calls, now that all have seen the same state."""

    def serve(self, now: float, left: Array) -> Array:
        """Attend to those who have come to one of its tasks, and return the rows of those who are done with it."""
        return NOBODY

    def note_arrivals(self, rows: Array, now: float) -> None:
        """Learn that people have come to the place of another feature's task."""

    def note_served(self, rows: Array) -> None:
        """Learn that people who are away from their journeys are done with a task."""

    def inform(self, step: int, starting: Array, ways_changed: bool) -> tuple[Array, Array]:
        """Tell people news. Return those who should weigh their exit again, and those who must choose anew."""
        return NOBODY, NOBODY

    def divert(self, rows: Array, now: float) -> Array:
        """Send elsewhere some of those who are about to make for an exit, and return the others."""
        return rows

    def before_choices(self) -> None:
        """Settle who may change their exit or way in this step."""

    def after_exit_choice(self, starting: Array) -> None:
        """Overrule the exits that people have picked for a new leg."""

    def after_laying_ways(self, rerouted: Array) -> None:
        """Help those who have just been given the shortest way, or have found none."""

    def after_route_choice(self) -> None:
        """Overrule the ways that people have picked."""

    def direct(self, now: float) -> None:
        """Give people activities or goals of its own, now that everyone's goal is known."""

    def speed_factors(self, rows: Array) -> dict[str, Array]:
        """Give the shares of their speed that these people keep, by the name of the cause. All are multiplied."""
        return {}

    def lay_ground(self) -> None:
        """Set the `ground` and the `height` of those who are on steps of its own."""

    def observe(self) -> None:
        """Look at the frozen snapshot, from which everyone is about to decide."""

    def let_through(self, now: float) -> None:
        """Give permits for the doors that it guards."""

    # Between steps, when code changes the run.

    def orient(self, rows: Array) -> None:
        """Do what `inform` does, for people who have just been added."""

    def tell_of_exit(self, rows: Array, exit_: int) -> None:
        """Learn that people have been sent to an exit."""

    def note_shutting(self, queue: int) -> None:
        """Learn that an exit or door is opened and shut by code."""

    def interrupt(self, rows: Array) -> None:
        """Let go of people who are called away from their journeys."""

    def resume(self, rows: Array) -> None:
        """Take back people who are about to start their present legs afresh."""

    def note_removal(self, row: int) -> None:
        """Learn that code is about to take someone off the floor."""

    def note_collapse(self, row: int) -> None:
        """Learn that someone is about to be incapacitated. They stay on the floor, but take no more part."""
        self.note_removal(row)

    def objection(self, row: int) -> str | None:
        """Say why someone cannot be sent to another exit, in words that follow "Pedestrian 7"."""
        return None

    # Questions, at any time.

    def party_of(self, row: int) -> Array:
        """Give the rows of all who go wherever this person is sent, if they keep with others."""
        return NOBODY

    def tasks_of(self, row: int) -> list[str]:
        """Say what someone has to do for it, before the rest of their journey."""
        return []

    def route_beyond(self, row: int, points: list[tuple[float, float]]) -> list[tuple[float, float]]:
        """Add to the points of someone's way those by which it leads them on."""
        return points

    def sheltering(self) -> Array:
        """Give the rows of those whose journey has ended inside the building."""
        return NOBODY

    def queues(self) -> Iterable[tuple[str, str, Array]]:
        """Give the name and kind of each queue that it keeps, and the rows of those in it."""
        return ()

    @property
    def served(self) -> int:
        """Count those whom it has served. While that grows, the run is not stuck."""
        return 0

    @property
    def is_on_a_clock(self) -> bool:
        """Tell whether anyone waits for something that is sure to come. Then the run is not stuck either."""
        return False
