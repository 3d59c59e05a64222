import http.client
from urllib.parse import urlsplit

import pytest
from sketches import corner

from kinetree.engine import Executor, FreeRobot
from kinetree.model import KinetreeError
from kinetree.model.measurements.events import Event
from kinetree.viewer import Viewer
from kinetree.viewer.timeline import Timeline


@pytest.fixture(scope="module")
def viewer(corner_task):
    with Viewer(corner_task, port=0) as viewer:
        viewer.show(Executor(corner_task, FreeRobot(corner())))
        yield viewer


def ask(viewer, method, path, query=None, body=None, **headers):
    url = urlsplit(viewer.url)
    connection = http.client.HTTPConnection(url.hostname, url.port, timeout=30)
    connection.request(method, f"{path}?{url.query if query is None else query}", body, headers)
    response = connection.getresponse()
    return response.status, response.read().decode()


@pytest.mark.parametrize(
    ("method", "path"), [("GET", "/"), ("GET", "/task"), ("GET", "/state"), ("POST", "/pause")]
)
def test_every_request_needs_the_token_and_our_own_origin_and_host(viewer, method, path):
    executor = viewer.teacher.executor
    executor.resume()
    for wrong in (
        {"query": ""},
        {"query": "token=guess"},
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Host": "other.example"},
    ):
        assert ask(viewer, method, path, **wrong)[0] == 403
    assert not executor.paused
    assert ask(viewer, method, path, Origin=f"http://{urlsplit(viewer.url).netloc}")[0] == 200
    assert executor.paused is (path == "/pause")


@pytest.mark.parametrize(
    ("path", "body", "message"),
    [
        ("/answer", '{"choice": "fine"}', "No question is pending"),
        ("/answer", "nonsense", "malformed"),
        ("/edit", '{"action": "merge", "skill": 1}', "cannot be edited during a run"),
        ("/launch", "", "no action"),
    ],
)
def test_a_request_at_the_wrong_moment_is_explained(viewer, path, body, message):
    assert message in ask(viewer, "POST", path, body=body)[1]


def test_it_binds_loopback_and_says_when_its_port_is_taken(viewer, corner_task):
    assert urlsplit(viewer.url).hostname == "127.0.0.1"
    with pytest.raises(KinetreeError, match="Choose another --host or --port"):
        Viewer(corner_task, port=urlsplit(viewer.url).port)


def test_a_live_timeline_forgets_its_oldest_rows_and_is_read_in_parts():
    timeline = Timeline("run", most=5)
    for t in range(12):
        timeline.add(Event(t, "started", "skill"))
    first = timeline.since(0, most=3)
    rows = first["rows"] + timeline.since(first["next"])["rows"]
    assert [row[1] for row in rows] == [7, 8, 9, 10, 11]
