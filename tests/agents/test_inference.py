import numpy as np
import pytest
import skfuzzy
from skfuzzy import control

from agents.choice.fuzzy import FuzzyExitChoice
from agents.fuzzy_logic.compiling import compile_rules
from agents.fuzzy_logic.inference import evaluate
from agents.fuzzy_logic.rulebook import Rulebook
from agents.fuzzy_logic.systems import as_system
from agents.walking.fuzzy.rulebook import SIGNATURES
from agents.walking.fuzzy.rules import rule_bases
from agents.walking.manners import rules as manners
from crowd_abm import FuzzyParameters, FuzzyPedestrian, RuleError


def worst_error(system, compiled, inputs, output):
    """The largest difference from scikit-fuzzy on random inputs, as a share of the outputs' range."""
    simulation, rng = control.ControlSystemSimulation(system), np.random.default_rng(0)
    universes = {variable.label: variable.universe for variable in system.antecedents}
    low, high = np.array([(universes[label][0], universes[label][-1]) for label in inputs]).T
    answers = []
    for values in rng.uniform(low - 0.05 * (high - low), high + 0.05 * (high - low), (200, len(inputs))):
        simulation.inputs(dict(zip(inputs, values, strict=True)))
        simulation.compute()
        answers.append((simulation.output[output], evaluate(compiled, tuple(values))))
    theirs, ours = np.array(answers).T
    return abs(theirs - ours).max() / np.ptp(theirs)


@pytest.fixture(scope="module")
def zhou():
    bases = rule_bases(FuzzyParameters())
    # The paper has no manners, so those are taken from the default preset.
    bases |= manners.rule_bases(FuzzyParameters(**FuzzyPedestrian.presets["measured"]))
    rulebook = Rulebook(SIGNATURES, bases, trusted=bases.values())
    rulebook.compile()
    return {name: as_system(base) for name, base in bases.items()}, rulebook.book[0]


@pytest.mark.parametrize("name", SIGNATURES)
def test_each_compiled_rule_base_agrees_with_scikit_fuzzy(zhou, name):
    (systems, book), (base, inputs, output, *_) = zhou, SIGNATURES[name]
    assert worst_error(systems[base], book[name], inputs, output) < 0.01


def test_the_values_that_a_kernel_need_not_ask_about_give_nothing(zhou):
    rules = zhou[1]["collision_risk"]
    assert rules["nil_from"][:3].tolist() == pytest.approx([60, np.inf, np.inf])  # where *approach* ends
    assert evaluate(rules, (59.0, 1.3, 0.2)) > 0
    cases = np.random.default_rng(1).uniform((60, 0, 0), (180, 2, 4), (200, 3)).tolist()
    assert {evaluate(rules, tuple(case)) for case in cases} == {0.0}


def variables():
    a, b = control.Antecedent(np.linspace(0, 10, 2001), "a"), control.Antecedent(np.linspace(0, 1, 60) ** 2, "b")
    out = control.Consequent(np.linspace(0, 1, 101), "out")
    for term, centre in [("low", 0), ("mid", 0.5), ("high", 1)]:
        a[term] = skfuzzy.trimf(a.universe, 10 * (centre + np.array([-0.5, 0, 0.5])))
        b[term] = skfuzzy.gaussmf(b.universe, centre, 0.2)
        out[term] = skfuzzy.gaussmf(out.universe, centre, 0.3)
    return a, b, out


def test_or_not_weights_and_overlapping_sets_compile_too():
    a, b, out = variables()
    system = control.ControlSystem(
        [
            control.Rule(a["low"] | b["low"], out["low"]),
            control.Rule(~(a["low"] | (b["high"] & a["mid"])), out["mid"] % 0.6),
            control.Rule(a["high"] & ~a["mid"] & b["high"], out["high"]),
        ]
    )
    assert worst_error(system, compile_rules(system, ("a", "b"), "out"), ("a", "b"), "out") < 0.01


def test_a_gap_in_the_cover_is_refused_with_an_input_that_shows_it():
    a, _, out = variables()
    system = control.ControlSystem([control.Rule(a["low"], out["low"]), control.Rule(a["high"], out["high"])])
    with pytest.raises(RuleError, match=r"No rule for 'out' fires at a = 5\."):
        compile_rules(system, ("a",), "out")


def test_what_cannot_be_compiled_is_refused():
    a, b, out = variables()
    product = control.ControlSystem([control.Rule(a["low"] & b["low"], out["low"], and_func=np.multiply)])
    with pytest.raises(RuleError, match="min for AND"):
        compile_rules(product, ("a", "b"), "out")
    with pytest.raises(RuleError, match=r"use \['b'\]"):
        compile_rules(product, ("a",), "out")
    out.defuzzify_method = "mom"
    with pytest.raises(RuleError, match="centroid"):
        compile_rules(product, ("a", "b"), "out")


def three_rules(universe, spread, weight=1.0):
    a, out = control.Antecedent(universe, "a"), control.Consequent(np.linspace(0, 1, 201), "out")
    for term, centre in enumerate(universe[[0, len(universe) // 2, -1]]):
        a[str(term)] = skfuzzy.gaussmf(universe, centre, spread)
        out[str(term)] = skfuzzy.gaussmf(out.universe, term / 2, 0.03 + 0.1 * term)
    return a, out, [control.Rule(a[term], out[term] % weight) for term in "012"]


@pytest.mark.parametrize(
    ("universe", "spread"), [(np.linspace(0, 1, 201), 0.05), (np.r_[np.linspace(0, 0.001, 50), 0.5, 1], 0.0003)]
)
def test_narrow_sets_and_uneven_universes_that_the_tables_would_miss_are_refused(universe, spread):
    a, out, rules = three_rules(universe, spread)
    rules += [control.Rule(~a["0"] & ~a["1"], out["2"])] * (spread < 0.01)
    with pytest.raises(RuleError, match="but scikit-fuzzy gives"):
        compile_rules(control.ControlSystem(rules), ("a",), "out")


def test_a_rule_on_another_rules_conclusion_is_refused():
    a, out, rules = three_rules(np.linspace(0, 1, 101), 0.3)
    mood = control.Consequent(np.linspace(0, 1, 11), "mood")
    mood["bad"] = mood.universe
    rules += [control.Rule(a["0"], mood["bad"]), control.Rule(mood["bad"], out["2"])]
    with pytest.raises(RuleError, match=r"mood\[bad\], which another concludes"):
        compile_rules(control.ControlSystem(rules), ("a",), "out")


def test_a_weight_above_one_agrees_unless_rules_are_summed():
    system = control.ControlSystem(three_rules(np.linspace(0, 1, 101), 0.3, weight=2.0)[2])
    assert worst_error(system, compile_rules(system, ("a",), "out"), ("a",), "out") < 0.01
    with pytest.raises(RuleError, match="above 1"):
        compile_rules(system, ("a",), "out", summed=True)


def test_the_exit_choices_rules_pass_the_comparison_that_edited_ones_get():
    assert compile_rules(FuzzyExitChoice.rule_base(), ("distance", "density"), "appeal", summed=True)["summed"]
