"""The state of everyone in a run: one row a person, kept from before entry until the end."""

import numpy as np

from spaces.building.walls import NO_DOOR
from spaces.kernels.jit import Array

SMALLEST_RADIUS = 0.1  # m
LARGEST_RADIUS = 0.5  # m
NO_TARGET = -1
NO_WAYPOINT = -1
NO_STRETCH = -1
UNPLACED = -1  # the compartment of someone who has to be looked for
FREE, GUIDED, STANDING, CARRIED = range(4)  # someone STANDING gives way to everyone
LEVEL, STEPS, ESCALATOR = range(3)  # the last begins a little before its steps
NO_GROUP = -1
LARGEST_GROUP = 50

PERSON = np.dtype(
    [
        # The body. Only the movement layer writes these.
        ("x", "f8"),  # in the atlas; see `building/atlas.py`
        ("y", "f8"),
        ("vx", "f8"),
        ("vy", "f8"),
        ("height", "f8"),
        ("surface", "i4"),
        ("body", "i4"),  # where `Neighbours` keeps its copy
        # The decision of the walking model.
        ("heading", "f8"),
        ("wish_x", "f8"),
        ("wish_y", "f8"),
        ("keenness", "f4"),  # from 0 to 1; the keener stand closer
        ("twist", "f4"),  # the angle by which they have turned their shoulders, to get through a gap
        ("swerve", "f4"),  # the part of their heading that is for the sake of others
        ("intended_speed", "f4"),
        # The route.
        ("goal_x", "f8"),  # the point to walk straight at
        ("goal_y", "f8"),
        ("remaining", "f8"),  # about the walk to the target, and never less than that of someone ahead
        ("beyond", "f8"),  # the part of that which comes after the present stretch
        ("stride_limit", "f8"),  # a longer step would overshoot a turn
        ("target", "i4"),
        ("waypoint", "i4"),
        ("door", "i4"),  # the doorway that opens for this person
        # The way: the stretches that lead to the target. See `routing/network.py`.
        ("destination", "i4"),
        ("compartment", "i4"),
        ("stretch", "i4"),  # the present one
        ("next_stretch", "i4"),
        ("slot", "i4"),  # the present stretch's number within its compartment
        ("stream", "i4"),  # the same for all who are making for the same side of a bottleneck, or the same place
        ("last_stream", "i4"),  # the one that they were in until the last bottleneck
        ("shunned", "i4"),  # the stretch back through a doorway that they were sent through
        ("permit", "i4"),  # the approach to a guarded door that is open to them
        # What they are doing. Only `activities.py` writes these, and the guide below.
        ("activity", "i1"),
        ("hold", "i1"),  # FREE if they steer themselves
        ("reason", "u1"),
        ("last_reason", "u1"),
        # What the place demands.
        ("barred", "i2"),  # may not leave yet: their exit is shut, or at its capacity
        ("ground", "i2"),
        ("guide_x", "f8"),  # replaces the wish of someone who is not FREE
        ("guide_y", "f8"),
        ("slowdown", "f8"),  # the share of their speed that is left: the product of all speed factors
        # Who they are.
        ("crowd", "i4"),
        ("access", "i4"),  # what they can use, and know to be shut; see `routing/access.py`
        ("radius", "f8"),  # half the body's depth; see `shape.py`
        ("half_width", "f8"),  # across the shoulders
        ("core", "f8"),  # the radius to which the body can be squeezed
        ("desired_speed", "f8"),
        ("give_way_speed", "f8"),
        ("walks_through", "?"),  # no other body stops this one
        ("corner_berth", "f8"),
        # When they came and went; NaN until then.
        ("entry_time", "f8"),
        ("exit_time", "f8"),
        ("exit_x", "f8"),  # where they left; x and y go on changing while they walk on outside
        ("exit_y", "f8"),
        ("walked", "f8"),
    ],
    align=True,
)

COMPANY = np.dtype(
    [
        ("pace", "f4"),  # the speed of the slowest; infinity for someone who has nobody to keep with
        ("lead", "f4"),  # the metres that they are farther ahead of the last of the others than is their place
        ("aside", "f4"),  # the metres to their left at which their place is
        ("abreast", "i1"),  # so many have room side by side
        ("in_the_way", "?"),  # here they would hold up others by waiting
        ("is_crowded", "?"),
        ("is_let_through", "?"),  # at a door that one of the others is in, or has passed
        ("waits", "?"),  # the decision of the walking model
        ("is_member", "?"),
    ]
)
"""Where someone stands in their group."""


def new_people(count: int) -> Array:
    people = np.zeros(count, PERSON)
    for field in ("x", "y", "entry_time", "exit_time"):
        people[field] = np.nan
    people["target"], people["waypoint"], people["door"] = NO_TARGET, NO_WAYPOINT, NO_DOOR
    for field in ("stretch", "next_stretch", "stream", "last_stream", "shunned", "permit"):
        people[field] = NO_STRETCH
    people["slowdown"], people["compartment"] = 1.0, UNPLACED
    return people
