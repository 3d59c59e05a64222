"""Services for pedals and buttons. All are std_srvs/Trigger, so nothing needs building."""

import queue
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import get_args

import msgspec
from rclpy.node import Node
from std_msgs.msg import String
from std_srvs.srv import Trigger

from ..engine import Answer, Executor, Question, Result, Teacher
from ..engine.robot import Halt
from ..engine.teacher import Choice
from .messages import LATCHED

POLL_S = 0.02


class Refused(Exception):
    pass


class Panel(Teacher):
    """Starts, pauses and stops a run, and is a teacher.

    A button cannot type, so an answer's kind and skill come from the parameters `answer.kind`
    and `answer.back_to`. Left empty, they are a numbered name and the skill that failed.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self.executor: Executor | None = None
        self._choices: tuple[Choice, ...] = ()
        self._chosen: queue.SimpleQueue[Choice] = queue.SimpleQueue()
        self._may_begin, self._begun, self._ended = False, threading.Event(), threading.Event()
        self._questions = node.create_publisher(String, "~/question", LATCHED)
        for name in ("answer.kind", "answer.back_to"):
            node.declare_parameter(name, "")
        buttons: dict[str, Callable[[], object]] = {
            "start": lambda: self._running().resume(),
            "pause": lambda: self._running().pause(),
            "stop": lambda: self._running().stop("stopped through the service"),
            "flag": lambda: self._running().flag(),
            "start_demonstration": self._begin,
            "end_demonstration": self._ended.set,
            **{f"answer/{choice}": partial(self._choose, choice) for choice in get_args(Choice)},
        }
        for name, action in buttons.items():
            node.create_service(Trigger, f"~/{name}", partial(_pressed, action))

    def answer(self, question: Question) -> Answer:
        alarm = question.alarm
        about = {
            "skill": alarm.skill,
            "kind": alarm.kind,
            "message": alarm.message,
            "why": question.why,
        }
        choice = self._ask(
            {**about, "kinds": question.kinds, "skills": question.skills}, question.choices
        )
        kind, back_to = (
            str(self._node.get_parameter(f"answer.{name}").value) for name in ("kind", "back_to")
        )
        if not kind and alarm.kind in question.kinds:
            kind = alarm.kind or ""
        elif not kind:
            only = choice == "known" and len(question.kinds) == 1
            kind = question.kinds[0] if only else f"anomaly {len(question.kinds) + 1}"
        return Answer(choice, kind, back_to)

    def guide(self) -> Iterator[None]:
        self._may_begin = True
        self.hear(
            "Take hold of the arm, then call ~/start_demonstration. ~/end_demonstration ends it."
        )
        try:
            self._wait_until(self._begun.is_set)
        finally:
            self._may_begin = False
            self._begun.clear()
        return self.until_ended()

    def until_ended(self) -> Iterator[None]:
        self._ended.clear()
        return (None for _ in iter(self._ended.is_set, True))

    def approves(self, result: Result) -> bool:
        message = f"The run ended: {result.outcome}. Answer fine to learn from it."
        try:
            return self._ask({"message": message}, ("fine", "abort")) == "fine"
        except Halt:
            return False

    def hear(self, message: str) -> None:
        self._node.get_logger().info(message)

    def _ask(self, about: dict[str, object], choices: tuple[Choice, ...]) -> Choice:
        self._choices = choices
        self._questions.publish(
            String(data=msgspec.json.encode({**about, "choices": choices}).decode())
        )
        self.hear(f"{about['message']} Call ~/answer/{{{','.join(choices)}}}.")
        try:
            self._wait_until(lambda: not self._chosen.empty())
        finally:
            self._choices = ()
            self._questions.publish(String())
        return self._chosen.get()

    def _wait_until(self, done: Callable[[], bool]) -> None:
        while not done():
            if self.executor is not None and self.executor.stop_reason is not None:
                raise Halt(self.executor.stop_reason)
            time.sleep(POLL_S)

    def _running(self) -> Executor:
        if self.executor is None:
            raise Refused("No task is running.")
        return self.executor

    def _choose(self, choice: Choice) -> None:
        if choice not in self._choices:
            raise Refused(
                f"Choose {', '.join(self._choices)}."
                if self._choices
                else "No question is pending."
            )
        self._choices = ()
        self._chosen.put(choice)

    def _begin(self) -> None:
        # At a question, one press of the pedal is both the answer and the start.
        if "show" in self._choices:
            self._choose("show")
        elif not self._may_begin:
            raise Refused("No demonstration is awaited.")
        self._begun.set()


def _pressed(
    action: Callable[[], object], _: Trigger.Request, response: Trigger.Response
) -> Trigger.Response:
    try:
        action()
        response.success = True
    except Refused as refusal:
        response.message = str(refusal)
    return response
