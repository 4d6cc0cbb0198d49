import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from crowd_abm import CrowdError, CrowdModel
from crowd_abm.app.session import Session
from crowd_abm.app.sharing.classroom import Classroom
from crowd_abm.app.widgets import Studio


def seated(room):
    session = Session("room")
    session.seat = room.seat(session.rest)
    session.handle("hello", {}, [])
    return session


def status_once(session, job, condition):
    deadline = time.monotonic() + 120
    while not condition(status := session.handle("status", {}, [])[job]) and time.monotonic() < deadline:
        time.sleep(0.05)
    return status


def test_a_run_beyond_a_tabs_share_is_refused_until_the_others_have_gone():
    session = seated(room := Classroom())
    others = [room.seat(lambda: None) for _ in range(49)]
    for seat in others:
        seat.hear()
    with pytest.raises(CrowdError, match="2,400 people, but 50 tabs share this server, so each may have 2,000"):
        session.follow("scenario=three-exits&set=crowds.0.count=2400")
    for seat in others:
        seat.leave()
    assert session.follow("scenario=three-exits&set=crowds.0.count=2400")["panes"]


def test_an_idle_tab_gives_up_its_model_and_goes_on_exactly_where_it_was():
    session, expected = seated(room := Classroom()), CrowdModel("room")
    session.advance(0.0, one_step=True)
    first = session.panes[0].model
    room.release_those_idle_since(time.monotonic() - 60)
    assert session.panes[0].model is first
    room.release_those_idle_since(time.monotonic() + 1)
    (frame,) = session.handle("advance", {"until": None, "one_step": True}, [])["frames"]
    expected.run_for(2)
    assert session.panes[0].model is not first
    assert frame["xy"] == pytest.approx(np.array(expected.agents.get("pos")), abs=1e-5)


def test_of_those_who_wait_the_most_modest_has_the_next_turn(monkeypatch):
    monkeypatch.setattr("crowd_abm.app.sharing.classroom.LONGEST_WAIT", 60)
    room, order = Classroom(), []
    seats = {name: room.seat(lambda: None) for name in ("first", "greedy", "modest")}
    seats["greedy"].charge(10)

    def take_a_turn(name):
        with room.turn(seats[name]):
            order.append(name)

    threads = [threading.Thread(target=take_a_turn, args=[name]) for name in ("greedy", "modest")]
    with room.turn(seats["first"]):
        for thread in threads:
            thread.start()
        while len(room._waiting) < 2:
            time.sleep(0.01)
    for thread in threads:
        thread.join()
    assert order == ["modest", "greedy"]


def test_a_download_shows_progress_and_a_cancelled_one_leaves_nothing():
    session = seated(Classroom())
    session.follow("scenario=corridor&set=run.duration=1000000")
    session.start_download(0)
    job = session._background._download
    assert status_once(session, "download", lambda status: status["share"])["running"]
    session.handle("end_download", {}, [])
    status_once(session, "download", lambda _: not job.folder.exists())
    assert not job.folder.exists()


def test_a_closed_tab_that_is_collected_amid_another_tabs_request_stops_nobody(monkeypatch):
    studio, submitted = Studio(Session("room")), []
    studio.close()
    monkeypatch.setattr(ThreadPoolExecutor, "submit", lambda *task: submitted.append(task))
    studio.__del__()
    assert submitted == []  # that would wait for a lock which the interrupted request holds
