"""A pedestrian who decides in plain Python, among built-in ones."""

import numpy as np

from crowd_abm import CounterflowModel, FuzzyPedestrian


class KeepsRight(FuzzyPedestrian):
    """Walks like a fuzzy pedestrian, but bears right whenever someone comes the other way."""

    def decide(self) -> np.ndarray:
        wish = np.asarray(super().decide())  # what the compiled model would do
        forward = self.goal_direction
        right = np.array([forward[1], -forward[0]])
        for other in self.neighbours(3.0):
            ahead = (other.pos - self.pos) @ forward > 0
            if ahead and other.velocity @ forward < 0:
                return wish + 0.3 * right
        return wish


if __name__ == "__main__":
    for label, classes in [("built-in", {}), ("keeping right", {"eastbound": KeepsRight})]:
        model = CounterflowModel(people=120, seed=1, agent_classes=classes)
        model.run_model()
        eastbound = model.people().query("crowd == 'eastbound'")
        print(f"{label}: eastbound people leave {eastbound['y'].mean():.1f} m from their right-hand wall")
