"""The page that a client reads: the plan with the places that cost the most time, and what could flatter the result."""

from collections.abc import Iterator, Sequence
from typing import Any

from crowd_abm.document.storeys import in_full
from crowd_abm.features.registry import FEATURES
from crowd_abm.report import pictures
from crowd_abm.report.plan_drawing import Keep, PlanDrawing
from crowd_abm.report.sections.assumptions import changed_parameters
from crowd_abm.report.words import is_evacuation
from crowd_abm.scenario.scenario import Scenario
from crowd_abm.schema.tables import MEAN_SPEED, CrowdTable
from crowd_abm.schema.wording import whoever

PLACES = 3
FEWEST_SEEDS = 50  # for a verdict, by IMO MSC.1/Circ.1533
NOTICEABLE = 0.5  # s a person
PRESET_DOUBTS = {
    "measured": "The preset measured is a keen laboratory crowd. In real drills, doors passed a third to a half less.",
    "paper": "The preset paper is the model as published, whose times are not those of real crowds.",
    "design": "The preset design has no safety factor, and narrow doors pass up to a tenth more than the handbook's.",
}


def first_page(
    setup: Scenario,
    plans: list[PlanDrawing],
    places: Sequence[dict[str, Any]],
    people: int,
    seeds: int,
    keep: Keep,
) -> dict[str, Any]:
    """Gather what first_page.html.jinja shows. The `places` are a summary's costliest, in order."""
    places = [place for place in places[:PLACES] if place["person_seconds"] >= NOTICEABLE * people / PLACES]
    with_exits = (plan for plan in plans if plan.exits)
    plan = next((plan for plan in plans if places and plan.name == places[0]["floor"]), next(with_exits, plans[0]))
    figure = pictures.bottlenecks(plan, places, from_all_floors=True)
    figure.set_figheight(min(figure.get_figheight(), 4.5))  # about as it is printed, so that its words can be read
    return {
        "places": [place | {"each": place["person_seconds"] / people} for place in places],
        "plan": keep("plan", figure),
        "floor": plan.name,
        "has_floors": len(plans) > 1,
        "doubts": list(doubts(setup, seeds)),
    }


def doubts(written: Scenario, seeds: int) -> Iterator[str]:
    """List the assumptions that could make a result look better than the real thing."""
    setup, preset = in_full(written), written.run.preset
    crowds = [crowd for crowd in setup.crowds if crowd.count]
    is_built_in = preset in PRESET_DOUBTS
    yield PRESET_DOUBTS[preset] if is_built_in else f"The preset {preset!r} is not built in, so we cannot vouch for it."
    if changes := list(changed_parameters(setup)):
        yield f"The preset was changed: {'; '.join(changes[:3])}{', and more' * (len(changes) > 3)}."
    if seeds < FEWEST_SEEDS:
        runs = "This is one run" if seeds == 1 else f"There were only {seeds} runs of each case"
        yield f"{runs}. Chance may have been kind, and a verdict usually takes {FEWEST_SEEDS}."
    if setup.periodic:
        return
    prompt = [crowd for crowd in crowds if _sets_off_at_once(setup, crowd)]
    if prompt and is_evacuation(written):
        yield f"{whoever(prompt, crowds)} sets off at once. Real people take minutes to notice and react."
    if not any(map(setup.profile_names, crowds)):
        yield "Everyone is an able adult: there are no children, elderly people or wheelchair users."
    if brisk := [c for c in crowds if (c.speed.mean or c.speed.max or 0) > MEAN_SPEED and not c.profiles]:
        yield f"{whoever(brisk, crowds)} may walk faster than the usual mean of {MEAN_SPEED} m/s."
    if not any(crowd.has_groups for crowd in crowds):
        yield "Nobody waits for family or friends."
    if setup.stairs:
        yield "Nobody tires or falls on the stairs."
    for feature in FEATURES:
        yield from feature.doubts(setup)


def _sets_off_at_once(setup: Scenario, crowd: CrowdTable) -> bool:
    profiles = setup.profile_names(crowd)
    is_fetched = any(feature.carries(setup, crowd, name) for feature in FEATURES for name in profiles)
    return not (crowd.delay or is_fetched or any(setup.profile(name).delay for name in profiles))
