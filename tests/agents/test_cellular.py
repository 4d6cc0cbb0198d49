import math

import numpy as np
import pytest
from shapely import affinity, box

from agents.walking.cellular.automaton import spread_traces
from crowd_abm import CrowdModel, ThreeExitsModel, run
from helpers import assert_sound, finished, scenario, walker

ON_CELLS = [(25.25, 0), (25.25, 50), (50, 25.25)]  # for exits of three cells
HALL = box(0, 0, 10, 10)
DRAWN = {"takes_likeliest": False, "moore_distance": False, "time_step": 0.35}
EAST = {"east": [(10, 0), (10, 10)]}


def automaton(*crowds, floor=HALL, exits=EAST, seed=1, **parameters):
    """Cells are drawn, unless the parameters say otherwise."""
    setup = scenario(floor, exits, list(crowds), models={"cellular": DRAWN | parameters})
    return CrowdModel(setup, model="cellular", preset="paper", seed=seed, keep_trajectories=True)


def test_the_nine_probabilities_are_equation_1():
    cells = automaton(walker(5.25, 5.25), walker(5.75, 5.25)).pedestrian(1).explain()["cells"]
    got = {(round(2 * c["x"] - 10.5), round(2 * c["y"] - 10.5)): c["probability"] for c in cells}
    weights = {(i, j): math.exp(1.8 * i) * ((i, j) != (1, 0)) for i in (-1, 0, 1) for j in (-1, 0, 1)}
    assert got == pytest.approx({key: weight / sum(weights.values()) for key, weight in weights.items()}, abs=1e-5)


def test_steps_are_drawn_with_those_probabilities():
    crowds = [walker(x + 0.25, y + 0.25) for x in range(2, 60, 3) for y in range(2, 60, 3)]
    model = automaton(*crowds, floor=box(0, 0, 70, 62), exits={"east": [(70, 0), (70, 62)]})
    model.step()
    forward = np.mean([agent.velocity[0] > 0 for agent in model.agents])
    assert forward == pytest.approx(math.exp(1.8) / (math.exp(1.8) + 1 + math.exp(-1.8)), abs=0.06)


def test_the_likeliest_cell_is_taken_and_equals_share_the_chance():
    model = automaton(walker(5.25, 5.25), walker(5.75, 5.25), takes_likeliest=True, moore_distance=True)
    chances = {(c["x"], c["y"]): c["probability"] for c in model.pedestrian(1).explain()["cells"] if c["probability"]}
    assert chances == {(5.75, 4.75): 0.5, (5.75, 5.75): 0.5}
    model.step()
    assert tuple(model.pedestrian(1).pos) in chances


@pytest.mark.parametrize(("moore", "diagonal"), [(True, 0.5), (False, 0.5 * math.sqrt(2))])
def test_a_diagonal_counts_as_one_step_or_as_its_length(moore, diagonal):
    model = automaton(walker(5.25, 5.25), exits={"corner": [(10, 9.5), (10, 10)]}, moore_distance=moore)
    distances = {(c["x"], c["y"]): c["distance"] for c in model.pedestrian(1).explain()["cells"]}
    assert distances[4.75, 4.75] - distances[5.25, 5.25] == pytest.approx(diagonal, abs=1e-4)


def test_the_stronger_wins_a_conflict_and_the_loser_chooses_again():
    # Both can get nearer only through the cell at (5.25, 5.25).
    floor = HALL - box(5.1, 0, 5.4, 5) - box(5.1, 5.5, 5.4, 10)
    for seed in range(6):
        model = automaton(
            walker(4.75, 5.75), walker(4.75, 4.75), floor=floor, seed=seed, static_weight=50, detour=False
        )
        weaker, stronger = sorted(model.agents, key=lambda agent: agent.explain()["power"])
        model.step()
        assert stronger.pos == pytest.approx([5.25, 5.25])
        assert weaker.pos == pytest.approx([4.75, 5.25])


def test_traces_are_left_and_then_diffuse_and_decay():
    model = automaton(walker(5.25, 5.25), static_weight=50)
    model.step()
    brain = model.crowd_agents.brains[0]
    traces = brain.automaton.traces
    assert sorted(traces[traces > 0]) == pytest.approx([0.05] * 4 + [1 - 0.2 - 4 * 0.05])
    spread_traces(model.space.grid, traces, brain.settings)
    assert traces.sum() == pytest.approx(0.8**2)
    cells = model.pedestrian(1).explain()["cells"]
    assert max(cell["trace"] for cell in cells) == traces.max()


def test_a_person_walks_straight_until_an_obstacle_is_in_view_then_round_its_nearer_end():
    def track(**parameters):
        floor, exits = box(0, 0, 30, 20) - box(20, 1, 20.5, 16), {"east": [(30, 9.5), (30, 11.5)]}
        model = automaton(walker(1.25, 11.25), floor=floor, exits=exits, static_weight=30, **parameters)
        model.run_model()
        return model.trajectories()

    rows = track()
    assert rows.query("x < 15")["y"].between(9, 13).all()
    assert rows.query("20 <= x <= 20.5")["y"].min() >= 16.5
    assert track(detour=False, safe_distance=0).query("20 <= x <= 20.5")["y"].min() == 16.25


@pytest.mark.parametrize("angle", [0, 17, 45])
@pytest.mark.parametrize("shift", [0, 0.13, 0.25, 0.37])
@pytest.mark.parametrize("preset", ["paper", "measured"])
def test_a_narrow_door_stays_open_and_a_thin_wall_stays_shut(preset, shift, angle):
    def turned(shape):
        return affinity.rotate(shape, angle, origin=(0, 0))

    floor = HALL - (box(5 + shift, 0, 5.01 + shift, 10) - box(0, 2 + shift, 10, 2.48 + shift))
    crowds = [{"count": 12, "area": turned(box(0, 5, 4.5, 10))}]
    setup = scenario(turned(floor), {"out": turned(box(9, 8, 10, 10))}, crowds, run={"fps": 100, "duration": 200})
    model = finished(setup, model="cellular", preset=preset)
    assert (model.remaining, model.warnings) == (0, [])
    assert_sound(model)


def test_two_streams_pass_in_a_passage_one_cell_wide():
    exits = {"east": [(10, 0), (10, 0.5)], "west": [(0, 0), (0, 0.5)]}
    crowds = [walker(2.25, 0.25, exit="east"), walker(7.25, 0.25, exit="west")]
    for chance, remaining in [(0.5, 0), (0.0, 2)]:
        model = automaton(*crowds, floor=box(0, 0, 10, 0.5), exits=exits, swap_probability=chance, static_weight=10)
        model.run_model()
        assert model.remaining == remaining


def test_the_heat_map_counts_passes_a_second(tmp_path):
    floor, exits = box(0, 0, 5, 0.5), {"east": [(5, 0), (5, 0.5)]}
    results = run(automaton(walker(1.25, 0.25), floor=floor, exits=exits, static_weight=30), tmp_path)
    heat = results.heat_map().set_index("x")["heat"] * results.summary()["simulated_time"]
    assert heat.tolist() == pytest.approx([0] * 3 + [1] * 7)
    assert "Heat map" in (tmp_path / "report.html").read_text(encoding="utf-8")


def twenty_runs(**keywords):
    models = [ThreeExitsModel(preset="paper", seed=seed, **keywords) for seed in range(20)]
    for model in models:
        model.run_model()
    return models


@pytest.mark.parametrize(("positions", "seconds"), [(ON_CELLS[:2], 36.7), (ON_CELLS, 32.4)])
def test_lius_table_2(positions, seconds):
    models = twenty_runs(exit_positions=positions, exit_widths=1.5)
    assert np.mean([model.evacuation_time for model in models]) == pytest.approx(seconds, rel=0.1)


def test_exit_shares_follow_the_widths():
    shares = np.mean([list(model.exit_counts.values()) for model in twenty_runs(people=100)], axis=0)
    assert shares == pytest.approx(100 * np.array([1, 1.5, 2]) / 4.5, abs=6)
