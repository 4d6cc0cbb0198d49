"""Learn how small a body must be, to come as close to others as the recorded people do."""

import numpy as np

from crowd_abm.experiments.learning.study import Lore, Study
from crowd_abm.experiments.replicas.tracks import nearest_distances
from spaces.crowd.people import SMALLEST_RADIUS

CLOSEST = 0.05  # of the distances; less would go by heads that lean together, and by the tracker's slips


def learn_radius(study: Study, lore: Lore) -> Lore:
    """Lower the radius if need be. People may keep their distance by choice, so no recording calls for a larger one."""
    distances = []
    for example in study.examples.values():
        rows = example.tracks.recording.trajectories.data
        distances.append(nearest_distances(rows)[rows["id"].isin(example.tracks.ids[~example.is_held_out])])
    closest = min(np.quantile(own, CLOSEST, method="lower") for own in distances)
    core_share, spread = 1 - lore.parameters["compression"], lore.parameters.get("radius_spread", 0.0)
    radius = np.ceil(1000 * (max(closest / 2, SMALLEST_RADIUS) / core_share + spread)) / 1000
    if radius < 0.98 * lore.parameters["radius"] and lore.parameters.get("solid_bodies", True):
        return lore.having_learned({"radius": float(radius)})
    return lore.having_learned({}, ["radius: the recorded people seldom come closer than such bodies can."])
