import io
import json
import tomllib
import zipfile
from urllib.parse import quote

import pytest

from crowd_abm import CrowdError, Scenario, load_scenario
from crowd_abm.app.files.work import Work
from crowd_abm.app.session import Session
from crowd_abm.app.teaching.catalogue import LESSONS, Catalogue, lesson_problems

WEEK = """
[lesson]
text = "<b>Bold</b> & plain"
question = "Quicker?"
controls = ["crowds.0.count"]
compare.models.social-force.friction = 0
[[lesson.steps]]
text = "More"
set = { "crowds.Year 7.count" = 9, run.seed = 4 }
[floor]
walkable = "POLYGON ((0 0, 9 0, 9 6, 0 6, 0 0))"
[[exits]]
shape = "LINESTRING (9 2, 9 4)"
[[crowds]]
name = "Year 7"
count = 5
area = "POLYGON ((0 0, 4 0, 4 6, 0 6, 0 0))"
"""


@pytest.fixture
def session():
    opened = Session("room")
    opened.hello()
    return opened


def upload(session, name, content):
    return session.upload(content.encode() if isinstance(content, str) else content, names=[name])


def differing(state):
    one, other = state["facts"]
    return [fact for fact in one if fact not in other], [fact for fact in other if fact not in one]


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_every_step_of_a_built_in_lesson_works_and_its_controls_exist(path):
    assert list(lesson_problems(load_scenario(path).to_dict())) == []


def test_a_folder_is_a_course_whose_steps_set_values(tmp_path):
    for name in ("week 2.toml", "week 1.toml"):
        (tmp_path / name).write_text(WEEK)
    session = Session(str(tmp_path))
    state = session.hello()
    assert [own["title"] for own in state["lessons"][:3]] == ["week 1", "week 2", "Arching"]
    assert (state["lesson"]["text"], session.work.other) == ("<b>Bold</b> & plain", {"models.social-force.friction": 0})
    assert session.take_step(0)["link"] == "file=week%201.toml&seed=4&set=crowds.0.count=9"


@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        ("crowds.0.count", "crowds.0.cuont", "Did you mean 'crowds.0.count'"),
        ("= 9", "= -9", "lesson.steps.0: crowds.0"),
    ],
)
def test_a_mistake_in_a_lesson_is_named_before_the_class_meets_it(tmp_path, session, right, wrong, words):
    (tmp_path / "week.toml").write_text(WEEK.replace(right, wrong))
    with pytest.raises(CrowdError, match=words):
        Catalogue(str(tmp_path / "week.toml")).check()
    assert words in upload(session, "week.toml", WEEK.replace(right, wrong))["warnings"]


@pytest.mark.parametrize("start", ["room", "lesson=faster-is-slower", "lesson=stairs", "new"])
def test_a_link_and_a_saved_lesson_give_the_same_panes(session, start):
    if start == "new":
        session.new()
        for tool, *points in [("room", (0, 0), (9, 6)), ("exit", (9, 1), (9, 3)), ("crowd", (1, 1), (3, 3))]:
            session.edit("add", tool=tool, points=points)
    else:
        session.open(start)
    if start in ("room", "new"):
        session.edit_rules(0, "goal_speed", ["always speed is slow"])
        session.compare_with_original()
    session.change(0, "run.seed", str(2**62 + 1))
    session.edit("set", kind="exits", index=0, key="name", value="A & B = 100%#")
    link = session.edit("add", pane=1, tool="obstacle", points=[(6, 4), (7, 5)])["link"]
    lesson = session.save_lesson({"title": "Mine", "text": "Look."})["content"]

    def panes():
        return [Scenario.from_dict(own).model_dump(exclude={"lesson", "version"}) for own in session.work.variants]

    made = panes()
    session.follow(link)
    assert panes() == made
    assert upload(session, "mine.toml", lesson)["lesson"]["title"] == "Mine"
    assert panes() == made


@pytest.mark.parametrize(
    ("link", "words"),
    [
        ("file={path}", "has no file"),
        ("file=../{name}/private.toml", "has no file"),
        ("scenario={path}", "has no scenario"),
        ("lesson=lane", "Did you mean 'lanes'"),
        ("scenario=room&set=floor.walkable={floor}", "not valid WKT"),
        ("scenario=room&b=floor.walkable={floor}", "not valid WKT"),
        ("scenario=room&set=crowds.0.people={floor}", "no file is read"),
        ("scenario=room&seed=soon", "whole number"),
        ("scenario=room&set=crowds.0.count=4000000", "shows up to 100,000"),
        ("scenario=room&set=run=1", "must be a table"),
        ("scenario=room&b=run=1", "must be a table"),
        ("scenario=room&b=floor=1", "floor"),
        ("scenario=room&colour=red", "means nothing"),
    ],
)
def test_a_link_is_checked_and_reads_no_file_that_is_not_served(tmp_path, session, link, words):
    (tmp_path / "private.toml").write_text(WEEK)
    (tmp_path / "floor.wkt").write_text("POLYGON ((0 0, 20 0, 20 20, 0 20, 0 0))")
    places = {"path": tmp_path / "private.toml", "floor": tmp_path / "floor.wkt", "name": tmp_path.name}
    before = session.work
    with pytest.raises(CrowdError, match=words):
        session.follow(link.format(**{key: quote(str(own)) for key, own in places.items()}))
    assert session.work is before


def test_what_is_set_back_in_b_follows_a_again_and_facts_name_all_else(session):
    session.compare(True)
    assert differing(session.change(1, "models.fuzzy.view_distance", "6")) == ([], ["view distance 6 m"])
    session.change(1, "models.fuzzy", {})
    session.change(1, "crowds.0.count", "50")
    session.change(1, "crowds.0.count", "200")
    assert session.work.other == {}
    assert differing(session.change(1, "exits.0.width", "2")) == (["“east” 1 m wide"], ["“east” 2 m wide"])
    assert differing(session.lesson(9))[1] == [
        "in groups",
        *(f"share in groups of {n} in “{way}bound” 1" for way in ("east", "west") for n in "234"),
    ]


def test_rules_are_edited_refused_by_rule_compared_and_put_back(session):
    texts = ["if front is far then speed is fast", "if front is not fra then speed is slow"]
    assert session.edit_rules(0, "avoid_speed", texts)["faults"] == [
        {"rule": 1, "text": "'front' has no term 'fra'. Did you mean 'far'?"}
    ]
    assert (
        "No rule for 'speed' fires at front = 0."
        in session.edit_rules(0, "avoid_speed", texts[:1])["faults"][0]["text"]
    )
    session.edit_rules(0, "avoid_speed", [texts[0], "if front is not far then speed is slow"])
    session.edit_rules(
        0, "avoid_speed", term={"side": "outputs", "variable": "speed", "name": "slow", "shape": [0, 0.5, 1]}
    )
    edited, original = differing(session.compare_with_original())
    assert ("avoid speed: speed is slow at 0 0.5 1" in edited, len(edited), original) == (True, 3, [])
    assert len(tomllib.loads(session.download(0)["content"].decode())["rules"]["avoid_speed"]["rules"]) == 2
    assert differing(session.edit_rules(0, "avoid_speed")) == ([], [])


def test_what_is_handed_in_is_read_as_text_and_replayed(session):
    upload(session, "week.toml", WEEK)
    session.change(0, "crowds.0.count", "8")
    session.predict("</script><i>yes", is_late=False)
    session.undo(), session.redo(), session.predict("no", is_late=True)
    runs = [{"work": session.work.as_text(), "lines": ["<b>9 s"]}]
    page = session.hand_in(b"png", titles=["Flow"], student="../<A>", runs=runs)
    assert page["name"] == "A.html"
    assert [tag for tag in (b"<i>", b"<A>", b"<b>9") if tag in page["content"]] == []
    teacher = Session("corridor")
    state = upload(teacher, page["name"], page["content"])
    assert state["sheet"]["prediction"] == "</script><i>yes"
    assert state["sheet"]["changes"][:2] == ["A: now number of people 8", "A: before number of people 5"]
    assert (teacher.work.variants, teacher.work.id != session.work.id) == (session.work.variants, True)
    with pytest.raises(CrowdError, match="no work that was handed in"):
        upload(teacher, "other.html", page["content"][:-200])


def test_every_download_of_unfinished_work_opens_again_as_new_work(session):
    session.new()
    for tool, *points in [(None,), ("room", (0, 0), (9, 6)), ("crowd", (1, 1), (3, 3)), ("exit", (9, 1), (9, 3))]:
        before = session.edit("add", tool=tool, points=points) if tool else session.reset()
        after = upload(session, "scenario.toml", session.download(0)["content"])
        assert (after["plans"], after["problem"]) == (before["plans"], before["problem"])
        assert after["id"] != before["id"]


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.png", b"\x89PNG\r\n\x1a\n\xff", "is a picture"),
        ("a.pdf", b"%PDF-1.7", "is a PDF"),
        ("a.toml", b"", "is empty"),
    ],
)
def test_a_file_that_is_no_plan_is_called_what_it_is(session, name, content, words):
    with pytest.raises(CrowdError, match=words):
        upload(session, name, content)


def test_a_zip_of_a_scenario_with_its_files_opens(session):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("class/week.toml", WEEK.replace("POLYGON ((0 0, 9 0, 9 6, 0 6, 0 0))", "plans/floor.wkt"))
        archive.writestr("class/plans/floor.wkt", "POLYGON ((0 0, 9 0, 9 7, 0 7, 0 0))")
    session.handle("receive", {"name": "class.zip", "first": True}, [content.getvalue()])
    assert session.handle("survey", {}, []) == {"offer": None}
    assert session.upload()["plans"][0]["bounds"] == [0, 0, 9, 7]


def test_work_that_a_browser_kept_in_format_1_opens(session):
    data = {key: own for key, own in session.work.data.items() if key not in ("rules", "states")}
    work = Work.from_text(json.dumps({"format": 1, "data": data, "other": {"floor": None, "floors": []} | data}))
    assert len(session.restore(work.as_text())["panes"]) == 2
