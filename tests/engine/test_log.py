import json
import struct
import subprocess
import sys
import time
from collections import Counter, defaultdict
from functools import partial

import pytest
import zstandard
from jsonschema import Draft202012Validator
from mcap.reader import NonSeekingReader, make_reader
from msgspec.structs import replace

from kinetree.engine import Executor, FreeRobot, RunLog, check
from kinetree.model import RecordingError, save_task
from kinetree.recordings import read_recording
from kinetree.recordings.logs import scribe
from kinetree.recordings.logs.ring import Ring
from kinetree.recordings.logs.runlog import read_log
from kinetree.sim import open_cell


def until(holds):
    deadline = time.monotonic() + 30
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture(scope="module")
def logged(tmp_path_factory, taught_pick_place):
    file = tmp_path_factory.mktemp("log") / "run.mcap"
    with RunLog(file, "pick-place") as log:
        result = Executor(
            taught_pick_place, open_cell("pick-place", 60, "wall"), listeners=[log]
        ).run()
    return file, result


def test_the_log_holds_every_cycle_status_and_event(logged):
    file, result = logged
    run = read_log(file)
    assert len(run.moments) == result.ticks
    assert tuple(run.events) == result.events
    assert max(moment.score for moment in run.moments) > 1
    assert run.moments[0].command.pose == pytest.approx(run.moments[0].observation.pose)
    assert run.statuses[0].nodes["pick-place/1 move to cube/if ready/run/Watch"] == "RUNNING"
    assert run.statuses[-1].nodes["pick-place"] == "SUCCESS"


def test_check_follows_a_log_through_its_recovery(logged, taught_pick_place):
    result = check(taught_pick_place, read_recording(logged[0]))
    assert result.succeeded
    assert [alarm.kind for alarm in result.anomalies] == ["wall"]


@pytest.mark.parametrize("share", [0.3, 0.3001, 0.5, 0.9, 0.99999])
def test_a_log_cut_anywhere_reads_up_to_its_last_whole_chunk(logged, tmp_path, share):
    content, whole = logged[0].read_bytes(), read_log(logged[0]).moments
    (tmp_path / "cut.mcap").write_bytes(content[: int(share * len(content))])
    moments = read_log(tmp_path / "cut.mcap").moments
    assert len(moments) > (share - 0.15) * len(whole)
    assert moments == whole[: len(moments)]


def test_damage_within_a_log_is_noticed(logged, tmp_path):
    content = bytearray(logged[0].read_bytes())
    with logged[0].open("rb") as stream:
        content[make_reader(stream).get_summary().chunk_indexes[2].chunk_start_offset + 500] ^= 1
    (tmp_path / "bad.mcap").write_bytes(content)
    with pytest.raises(RecordingError, match="is damaged near byte"):
        read_log(tmp_path / "bad.mcap")


def test_the_summary_and_the_indexes_lead_to_every_message(logged):
    with logged[0].open("rb") as stream:
        written = list(NonSeekingReader(stream, validate_crcs=True).iter_messages())
        stream.seek(0)
        summary = make_reader(stream).get_summary()
    counts = Counter(channel.id for _, channel, _ in written)
    times = [message.log_time for *_, message in written]
    assert summary.statistics.channel_message_counts == counts
    assert (summary.statistics.message_start_time, summary.statistics.message_end_time) == (
        min(times),
        max(times),
    )
    content = logged[0].read_bytes()
    indexed = Counter()
    for chunk in summary.chunk_indexes:
        record = content[chunk.chunk_start_offset :][: chunk.chunk_length]
        messages = zstandard.decompress(record[-chunk.compressed_size :])
        for channel, at in chunk.message_index_offsets.items():
            opcode, _, own, size = struct.unpack_from("<BQHI", content, at)
            assert (opcode, own) == (7, channel)
            for time_ns, offset in struct.iter_unpack("<QQ", content[at + 15 : at + 15 + size]):
                opcode, _, own, _, logged_at = struct.unpack_from("<BQHIQ", messages, offset)
                assert (opcode, own, logged_at) == (5, channel, time_ns)
                indexed[channel] += 1
    assert indexed == counts


def is_for_foxglove(schema):
    """Its parser takes objects with properties, plain types, and lists of either."""
    if schema["type"] == "array":
        return schema["items"]["type"] != "array" and is_for_foxglove(schema["items"])
    if schema["type"] == "object":
        return all(map(is_for_foxglove, schema["properties"].values()))
    return schema["type"] in ("number", "integer", "string", "boolean")


def test_the_log_has_poses_and_plain_numbers_under_schemas_that_foxglove_takes(logged):
    messages, names = defaultdict(list), {}
    with logged[0].open("rb") as stream:
        for schema, channel, message in make_reader(stream).iter_messages():
            messages[channel.topic].append(json.loads(message.data))
            names[channel.topic] = schema
    for topic, schema in names.items():
        assert b"$ref" not in schema.data and b"anyOf" not in schema.data
        described = json.loads(schema.data)
        assert is_for_foxglove(described)
        for message in messages[topic][:: len(messages[topic]) // 40 + 1]:
            Draft202012Validator(described).validate(message)
    assert names["/tf"].name == "foxglove.FrameTransforms"
    first, links = messages["/cycle"][0], messages["/tf"][0]["transforms"]
    assert {"tool", "target", "objects/cube"} <= {each["child_frame_id"] for each in links}
    pose = messages["/tool"][0]["pose"]
    shown = [*pose["position"].values(), *(pose["orientation"][axis] for axis in "wxyz")]
    assert shown == first["observation"]["pose"]
    assert [*messages["/signals"][0]["force"].values()] == first["observation"]["wrench"][:3]
    assert max(m["score"] for m in messages["/signals"]) == max(
        m["score"] for m in messages["/cycle"]
    )
    assert any(line["level"] == 4 and "wall" in line["message"] for line in messages["/log"])


def test_a_log_survives_the_death_of_its_process(tmp_path, corner_task):
    save_task(corner_task, tmp_path / "task")
    program = """
import os
from kinetree.engine import Executor, FreeRobot, RunLog
from kinetree.model import load_task

def die(executor):
    if executor.cycle.t > 1:
        os.kill(os.getpid(), 9)

task = load_task("task")
Executor(task, FreeRobot(task.takes[0].recording), listeners=[RunLog("run.mcap", "x"), die]).run()
"""
    assert subprocess.run([sys.executable, "-c", program], cwd=tmp_path).returncode == -9
    until(lambda: (tmp_path / "run.mcap").read_bytes().count(b"MCAP0") == 2)  # It is indexed.
    assert read_recording(tmp_path / "run.mcap").duration_s >= 1


def test_a_run_and_its_log_survive_the_death_of_the_writer(corner_task, tmp_path):
    def kill_it(executor):
        if executor.ticks == 100:
            until(lambda: file.stat().st_size > 10_000)
            log._scribe._process.kill()

    log = RunLog(file := tmp_path / "run.mcap", corner_task.name)
    robot = FreeRobot(corner_task.demonstrations[0])
    assert Executor(corner_task, robot, listeners=[log, kill_it]).run().succeeded
    with pytest.raises(RecordingError, match=r"cut short: .* killed"):
        log.close()
    assert 2 <= len(read_log(file).moments) <= 100


def test_a_ring_that_is_too_small_loses_nothing(corner_task, tmp_path, monkeypatch):
    monkeypatch.setattr(Ring, "create", partial(Ring.create, 40_001))
    monkeypatch.setattr(scribe, "PIECE_BYTES", 300)
    with RunLog(tmp_path / "run.mcap", corner_task.name) as log:
        robot = FreeRobot(corner_task.demonstrations[0])
        result = Executor(corner_task, robot, listeners=[log]).run()
    logged = read_log(tmp_path / "run.mcap")
    assert (len(logged.moments), logged.events) == (result.ticks, [*result.events])


def test_a_log_is_never_written_over(logged):
    with pytest.raises(RecordingError, match="File exists"):
        RunLog(logged[0], "again")


def test_a_value_that_cannot_be_logged_does_not_stop_the_robot(corner_task, tmp_path):
    class Odd(FreeRobot):
        def read(self):
            return replace(super().read(), object_ages_s={"cup": object()})

    with (
        pytest.raises(RecordingError, match=r"cut short: .* Give only numbers"),
        RunLog(tmp_path / "run.mcap", corner_task.name) as log,
    ):
        result = Executor(corner_task, Odd(corner_task.demonstrations[0]), listeners=[log]).run()
    assert result.succeeded
