"""Sobol's indices of Ishigami's function, which are known exactly, by way of real runs in worker processes."""

import math
import tempfile

from shapely import LineString, box

from crowd_abm import CrowdModel, Scenario, sensitivity

A, B = 7.0, 0.1
KEYS = ("run.fps", "run.stuck_after", "crowds.0.delay")  # they only carry the function's arguments
MIDDLE = 4.0


def ishigami(model: CrowdModel) -> dict[str, float]:
    run, delay = model.setup.run, model.people()["delay"][0]
    x, y, z = (value - MIDDLE for value in (run.fps, run.stuck_after, delay))
    return {"ishigami": math.sin(x) + A * math.sin(y) ** 2 + B * z**4 * math.sin(x)}


if __name__ == "__main__":
    room = box(0, 0, 4, 2)
    tables = {"floor": {"walkable": room}, "exits": [{"shape": LineString([(4, 0), (4, 2)])}]}
    setup = Scenario.from_dict(tables | {"crowds": [{"count": 1, "area": room}], "run": {"duration": 0.1}})
    ranges = dict.fromkeys(KEYS, (MIDDLE - math.pi, MIDDLE + math.pi))
    with tempfile.TemporaryDirectory() as out:
        options = {"method": "sobol", "samples": 1024, "figure": "ishigami", "report": False}
        indices = sensitivity(setup, ranges, out=out, measure=ishigami, **options).indices
    of_x, of_y, of_xz = (1 + B * math.pi**4 / 5) ** 2 / 2, A**2 / 8, B**2 * math.pi**8 * 8 / 225
    variance = of_x + of_y + of_xz
    indices["exact_first_order"] = [part / variance for part in (of_x, of_y, 0, 0)]
    indices["exact_total"] = [part / variance for part in (of_x + of_xz, of_y, of_xz, 0)]
    print(indices.round(3).to_string(index=False))
