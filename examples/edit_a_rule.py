"""Change a fuzzy rule, as text and as a scikit-fuzzy object, and see what it does to the crowd."""

from skfuzzy import control

from crowd_abm import CorridorModel, FuzzyParameters, FuzzyPedestrian

# The paper says: if the way ahead is Near, walk Slow. These people stop instead.
RULES = ["if front is far then speed is fast", "if front is near or front is very_near then speed is stationary"]


class Cautious(FuzzyPedestrian):
    """Changes a rule for one class of people only. They walk slowly even when the way ahead is Far."""

    @classmethod
    def rule_bases(cls, parameters: FuzzyParameters) -> dict[str, control.ControlSystem]:
        systems = super().rule_bases(parameters)
        (speed,) = systems["avoid_speed"].consequents
        rules = {rule.label: rule for rule in systems["avoid_speed"].rules}
        rules["front=far"].consequent = speed["slow"]
        return systems


if __name__ == "__main__":
    for name, changes in {
        "as built in": {},
        "by text": {"settings": {"rules.avoid_speed.rules": RULES}},
        "by a class": {"agent_classes": {"walkers": Cautious}},
    }.items():
        model = CorridorModel(people=45, duration=60, seed=1, **changes)
        model.run_model()
        print(f"{name}: {model.timeseries()['mean_speed'].mean():.2f} m/s at 1 person/m²")
