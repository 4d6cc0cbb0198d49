"""Change one fuzzy rule and see what it does to the crowd."""

from skfuzzy import control

from crowd_abm import CorridorModel, FuzzyParameters, FuzzyPedestrian


class Cautious(FuzzyPedestrian):
    """The paper says: if the way ahead is Near, walk Slow. These people stop instead."""

    @classmethod
    def rule_bases(cls, parameters: FuzzyParameters) -> dict[str, control.ControlSystem]:
        systems = super().rule_bases(parameters)
        (speed,) = systems["avoid_speed"].consequents
        rules = {rule.label: rule for rule in systems["avoid_speed"].rules}
        rules["front=near"].consequent = speed["stationary"]
        return systems


if __name__ == "__main__":
    for agent_class in (FuzzyPedestrian, Cautious):
        model = CorridorModel(people=45, duration=60, seed=1, agent_classes={"walkers": agent_class})
        model.run_model()
        print(f"{agent_class.__name__}: {model.timeseries()['mean_speed'].mean():.2f} m/s at 1 person/m²")
