"""Random rule texts, held to systems that are built here with nothing but scikit-fuzzy."""

import operator

import numpy as np
import pytest
import skfuzzy
from hypothesis import given, settings
from hypothesis import strategies as st
from skfuzzy import control

from agents.fuzzy_logic.inference import evaluate
from agents.fuzzy_logic.rulebook import Signature, compiled
from agents.fuzzy_logic.syntax import KEYWORDS
from crowd_abm import RuleError, ScenarioError
from crowd_abm.features.rules.editing import NO_BASE, KnownColumns, edited
from crowd_abm.inputs.messages import validated
from crowd_abm.schema.rules import RuleTable

INPUTS, TERMS = ("speed", "density"), ("low", "mid", "high")
REPEATABLE = {"deadline": None, "derandomize": True, "database": None}

terms = st.lists(st.integers(1, 19), min_size=4, max_size=4, unique=True).map(sorted)
questions = st.tuples(st.sampled_from(["is", "is not"]), st.sampled_from(INPUTS), st.sampled_from(TERMS))
conditions = st.recursive(
    questions,
    lambda inner: st.tuples(st.just("not"), inner) | st.tuples(st.sampled_from(["and", "or"]), inner, inner),
    max_leaves=3,
)
rules = st.lists(st.tuples(conditions, st.sampled_from(TERMS), st.sampled_from([1, 0.8, 0.35])), min_size=1, max_size=3)


def corners(knots):
    a, b, c, d = knots
    return {"low": [0, 0, a, b], "mid": [a, b, c, d], "high": [c, d, 20, 20]}


def words(condition, within="or"):
    """With brackets only where the usual order of not, and, or needs them."""
    word, *parts = condition
    if word.startswith("is"):
        return f"{parts[0]} {word} {parts[1]}"
    text = f"not {words(parts[0], word)}" if word == "not" else f" {word} ".join(words(part, word) for part in parts)
    return f"({text})" if ["or", "and", "not"].index(word) < ["or", "and", "not"].index(within) else text


def antecedent(condition, variables):
    word, *parts = condition
    if word.startswith("is"):
        return variables[parts[0]][parts[1]] if word == "is" else ~variables[parts[0]][parts[1]]
    join = {"not": operator.invert, "and": operator.and_, "or": operator.or_}[word]
    return join(*(antecedent(part, variables) for part in parts))


def our_rules(knots, texts):
    shapes = dict(zip((*INPUTS, "out"), map(corners, knots), strict=True))
    table = {"inputs": {name: shapes[name] for name in INPUTS}, "outputs": {"out": shapes["out"]}, "rules": texts}
    base = edited(NO_BASE, [("rules.mine", validated(RuleTable, table))], KnownColumns(INPUTS, {}))
    return compiled(base, Signature("mine", INPUTS, "out"), True)


@settings(max_examples=40, **REPEATABLE)
@given(st.tuples(terms, terms, terms), rules, st.integers(0, 1000))
def test_random_texts_give_the_answers_of_scikit_fuzzy(knots, listed, seed):
    cover = [(("or", ("is", "speed", term), ("is", "density", "mid")), term, 0.35) for term in TERMS]
    texts = [f"if {words(own)} then out is {term} with weight {weight}" for own, term, weight in listed + cover]
    variables = {name: control.Antecedent(np.linspace(0, 20, 201), name) for name in INPUTS}
    variables["out"] = control.Consequent(np.linspace(0, 20, 201), "out")
    for variable, own in zip(variables.values(), knots, strict=True):
        for term, shape in corners(own).items():
            variable[term] = skfuzzy.trapmf(variable.universe, shape)
    theirs = [control.Rule(antecedent(own, variables), variables["out"][t] % w) for own, t, w in listed + cover]
    simulation, ours = control.ControlSystemSimulation(control.ControlSystem(theirs)), our_rules(knots, texts)
    for values in np.random.default_rng(seed).uniform(-1, 21, (8, 2)).tolist():
        simulation.inputs(dict(zip(INPUTS, values, strict=True)))
        simulation.compute()
        assert evaluate(ours, tuple(values)) == pytest.approx(simulation.output["out"], abs=0.2)  # 1% of the range


@settings(max_examples=150, **REPEATABLE)
@given(conditions, st.data())
def test_a_text_with_a_word_lost_doubled_or_wrong_is_refused_and_quoted(condition, data):
    tokens = f"if {words(condition)} then out is low".replace("(", "( ").replace(")", " )").split()
    place = data.draw(st.sampled_from([n for n, token in enumerate(tokens) if token != "not"]))
    wrong = st.text(min_size=1, max_size=8).map(lambda text: f"q{text}q")
    tokens[place : place + 1] = data.draw(
        st.sampled_from([[], [tokens[place]] * 2]) | st.lists(wrong, min_size=1, max_size=1)
    )
    with pytest.raises(ScenarioError) as error:
        our_rules([(2, 6, 10, 14)] * 3, [" ".join(tokens), "always out is mid"])
    assert repr(" ".join(tokens)) in str(error.value)


@settings(max_examples=200, **REPEATABLE)
@given(st.text() | st.lists(st.sampled_from([*KEYWORDS, *INPUTS, *TERMS, "out", "(", ")", ",", "1e999"])).map(" ".join))
def test_any_text_is_either_a_rule_or_one_of_our_errors(text):
    try:
        assert 0 <= evaluate(our_rules([(2, 6, 10, 14)] * 3, [text, "always out is mid"]), (1.0, 1.0)) <= 20
    except (ScenarioError, RuleError) as error:
        assert "rules.0" in str(error) or "rules.mine" in str(error)
