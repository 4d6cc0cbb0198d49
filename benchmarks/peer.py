"""Time JuPedSim's collision-free speed model for speed.py. It needs only `jupedsim`, in an environment of its own.

Standard input has the floor and the exit as WKT, and the people's positions and speeds, as JSON.
"""

import json
import sys
import time

import jupedsim
import shapely

STEPS = 200

if __name__ == "__main__":
    hall = json.load(sys.stdin)
    simulation = jupedsim.Simulation(model=jupedsim.CollisionFreeSpeedModel(), geometry=hall["floor"])
    stage = simulation.add_exit_stage(shapely.from_wkt(hall["exit"]).buffer(0.5, cap_style="flat").buffer(-0.1))
    journey = simulation.add_journey(jupedsim.JourneyDescription([stage]))
    for x, y, speed in hall["people"]:
        keys = {"position": (x, y), "desired_speed": speed, "journey_id": journey, "stage_id": stage}
        simulation.add_agent(jupedsim.CollisionFreeSpeedModelAgentParameters(**keys))
    start = time.perf_counter()
    simulation.iterate(STEPS)
    print((time.perf_counter() - start) / (STEPS * len(hall["people"])), simulation.delta_time())
