import pytest
from shapely import LineString, box

import crowd_abm
from crowd_abm import CrowdModel, Scenario, ScenarioError
from crowd_abm.app.editing.draft import Draft
from crowd_abm.app.editing.names import rename
from helpers import finished

LIST = "from,to,start,end,count\nwest,east,0,900,12\neast,west,0,900,3\nwest,east,900,1800,5\n"
MEANT = {("west", "east", 0, 900, 12), ("east", "west", 0, 900, 3), ("west", "east", 900, 1800, 5)}


def timed(one, two, three, header="from,to,start,end,count"):
    return f"{header}\nwest,east,{one},{two},12\neast,west,{one},{two},3\nwest,east,{two},{three},5\n"


SAVED = {
    "plain": LIST,
    **{f"with {own!r}": LIST.replace(",", own) for own in (";", "\t", "|", " ", ", ")},
    "quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in LIST.splitlines()),
    "titled": "Count of trips from the street to the trains\nsurveyed 07:00-09:00,,,,\n\n" + LIST,
    "with totals": LIST + "Total,,,,20\n,,,,20\nSource: a survey\n",
    "joined files": LIST.replace("west,east,900", "from,to,start,end,count\nwest,east,900"),
    "markdown": "| from | to | start | end | count |\n|---|---|---|---|---|\n"
    + "".join(f"| {line.replace(',', ' | ')} |\n" for line in LIST.splitlines()[1:]),
    "other words": timed(0, 900, 1800, "Origin,Destination,Start time (s),End time (s),Passengers"),
    "thousands": timed(0, 900, '"1,800"'),
    "ragged matrices": "0-900 s\nwest,from/to,east,remark,\n0,west,12,busy,\n3,east,0,calm,\n"
    "900-1800 s\n,east,\nwest,5,\n",
    "minutes": timed(0, 15, 30, "from,to,start (min),end (min),count"),
    "clock": timed("07:30", "07:45", "08:00"),
    "seconds too": timed("7:30:00", "7:45:00", "8:00:00"),
    "noon": timed("11:45 AM", "12:00 PM", "12:15 PM"),
    "midnight": timed("23:45", "00:00", "00:15"),
    "after midnight": timed("23:45", "24:00", "24:15"),
    "dates": timed("2024-02-29 23:45", "2024-03-01 00:00", "2024-03-01T00:15:00"),
    "other dates": timed("01/03/2024 07:30", "01/03/2024 07:45", "01/03/2024 08:00"),
    "military": timed("0930", "0945", "1000"),
    "points": timed("7.30", "7.45", "8.00"),
    "parts of a day": timed(0.3125, 0.322916667, 0.333333333),
    "periods": "Period;From;To;Trips\n07:30-07:45;West;East;12,0\n07:30-07:45;EAST;west;3\n07:45 - 08:00;west;east;5\n",
    "starts alone": "time,from,to,count\n07:30,west,east,12\n07:30,east,west,3\n07:45,west,east,5\n",
    "a column a period": "from,to,07:30,07:45,Total\nwest,east,12,5,17\neast,west,3,,3\n",
    "origins left out": "from,to,start,end,count\nwest,east,0,900,12\n,east,900,1800,5\neast,west,0,900,3\n",
    "matrices": "07:30-07:45\n,west,east\nwest,-,12\neast,3,-\n\n07:45-08:00\n,west,east\nwest,0,5\neast,0,0\n",
    "padded matrices": "Trips 07:30-07:45;;;\nfrom/to;west;east;Total\nwest;;12;12\neast;3;;3\nTotal;3;12;15\n;;;\n"
    "Trips 07:45-08:00;;;\nfrom/to;west;east;Total\nwest;;5;5\neast;;;0\n",
    "turned matrices": "0-900 s\nto\\from,west,east\nwest,0,3\neast,12,0\n900-1800 s\nto\\from,west,east\neast,5,0\n",
    "stacked matrices": "start,end,origin,west,east\n0,900,west,0,12\n0,900,east,3,0\n900,1800,west,0,5\n",
}


def hall(trips=LIST, files=None, tables=None, **demand):
    exits = [{"name": name, "shape": LineString([(x, 1), (x, 4)])} for name, x in [("west", 0), ("east", 12)]]
    data = {"floor": {"walkable": box(0, 0, 12, 5)}, "exits": exits, "demand": {"trips": trips} | demand}
    return Scenario.from_dict(data | (tables or {}), files=files)


def trips_of(setup):
    return {(a.lower(), b.lower(), *rest) for a, b, *rest, _ in setup.demand.in_the_run().itertuples(index=False)}


@pytest.mark.parametrize("text", SAVED.values(), ids=SAVED)
def test_a_table_is_read_however_it_was_saved_and_is_stored_whole(text):
    setup = hall("trips.csv", {"trips.csv": text.replace("\n", "\r\n").encode("utf-8-sig")})
    assert trips_of(setup) == trips_of(Scenario.from_dict(setup.to_dict())) == MEANT


@pytest.mark.parametrize(
    ("delimiter", "count"), [(",", '"1,200"'), (";", "1.200"), (";", "1 200"), ("\t", "1,200"), (",", "1.2e3")]
)
def test_a_mark_between_thousands_is_no_decimal_mark(delimiter, count):
    text = "from,to,start,end,count\nwest,east,0,60,".replace(",", delimiter) + f"{count}\n"
    assert trips_of(hall(text)) == {("west", "east", 0, 60, 1200)}


def test_a_matrix_without_times_takes_a_period_and_parts_of_people_add_up():
    assert trips_of(hall("west\teast\nwest\t0\t4\neast\t2\t0\n", period=[10, 70])) == {
        ("west", "east", 10, 70, 4),
        ("east", "west", 10, 70, 2),
    }
    rows = "".join(f"west,east,{60 * n},{60 * n + 60},0.4\n" for n in range(10))
    assert hall("from,to,start,end,count\n" + rows, scale=2).demand.in_the_run()["count"].sum() == 8


def test_people_come_in_their_periods_and_their_journeys_are_timed(tmp_path):
    text = "from,to,start,end,count\nwest,east,07:30,07:31,12\neast,west,07:31,07:32,3\n"
    results = crowd_abm.run(hall(text, begins="07:29"), tmp_path)
    people, (first, _) = results.people(), results.summary()["demand"]["trips"]
    east = people.query("exit == 'east'")
    assert len(east) == 12 and east["due_time"].between(60, 120).all()
    assert people.query("exit == 'west'")["due_time"].between(120, 180).tolist() == [True] * 3
    assert first["mean_time"] == pytest.approx((east["exit_time"] - east["due_time"]).mean())
    assert trips_of(results.scenario()) == {("west", "east", 60, 120, 12), ("east", "west", 120, 180, 3)}


def test_the_gates_on_the_way_are_found():
    gates = [
        {"name": "in", "line": LineString([(5, 0), (5, 2.5)]), "direction": "east", "count": 2},
        {"name": "out", "line": LineString([(6.4, 2.5), (6.4, 5)]), "direction": "west", "count": 2},
    ]
    model = finished(hall(LIST.replace("900", "20").replace("1800", "40"), tables={"gates": gates}))
    assert model.passages()["line"].value_counts().to_dict() == {"in": 17, "out": 3} and model.remaining == 0


def test_renaming_an_exit_renames_it_in_the_table():
    draft = Draft(hall().to_dict(), 0)
    rename(draft, "exits", 0, "#1, Main St")
    assert {trip[0] for trip in trips_of(Scenario.from_dict(draft.data))} == {"#1, main st", "east"}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (LIST.replace("east,west", "east,wets"), "there is no exit or train 'wets'"),
        (LIST.replace("east,west", "east,east"), "from 'east' to the same place"),
        (LIST.replace(",12", ",many"), "line 2: count must be a number"),
        (LIST.replace(",3", ",-3"), "line 3: count must be from 0"),
        (LIST.replace("900,1800", "900,600"), "line 4: the period must"),
        (LIST.replace("900,1800", "07:30,07:45"), "is no time by the clock"),
        (timed(7.5, 7.75, 8), "Name their unit"),
        (LIST.replace(",", ";").replace(";12", ";1,200"), "decimals or thousands"),
        (",west,east\nwest,0,4\n", "the trips have no times"),
        (",west,east\nwest,0,4\neast,few,0\n", "line 3: count must be a number"),
        ("to,start,end,count\nwest,0,60,4\n", "none for where people go from"),
        ("just words\n", "no line names the columns"),
    ],
)
def test_mistakes_are_named_before_the_run(text, words):
    with pytest.raises(ScenarioError, match=words):
        hall(text)


def test_trips_that_no_train_can_carry_are_refused_and_a_short_run_is_warned_of():
    train = {"name": "train", "doors": [LineString([(4, 0), (6, 0)])], "times": [100, 400]}
    with pytest.raises(ScenarioError, match="come after 430 s and want 'train'"):
        hall(LIST.replace("west,east", "west,train"), tables={"trains": [train]})
    with pytest.raises(ScenarioError, match="from 900 s on, after its last train"):
        hall(LIST.replace("west,east", "train,east"), tables={"trains": [train]})
    assert "the trips go on until 1800 s" in " ".join(CrowdModel(hall()).warnings)
