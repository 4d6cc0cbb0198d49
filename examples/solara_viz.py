"""The crowd view in a stock Mesa page. Start it with: solara run examples/solara_viz.py"""

from mesa.visualization import Slider, SolaraViz, make_plot_component

from crowd_abm import RoomModel, crowd_component


class Room(RoomModel):
    """SolaraViz wants a control for every argument that a model takes."""

    def __init__(self, people: int = 100, door_width: float = 1.0, seed: int = 1) -> None:
        super().__init__(people=people, door_width=door_width, seed=seed)


page = SolaraViz(
    Room(),
    components=[crowd_component, make_plot_component("remaining")],
    model_params={
        "people": Slider("People", 100, 10, 300, 10),
        "door_width": Slider("Door width (m)", 1.0, 0.6, 3.0, 0.1),
        "seed": {"type": "InputText", "value": 1, "label": "Seed"},
    },
    name="A room with one door",
)
