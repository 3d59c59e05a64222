"""Turning the steps of a task file into skills, while following what they do to the world."""

from msgspec.structs import replace

from ...model import Pose, TaskError
from ...model.limits import MOST_SKILLS
from ...model.measurements.tool import GRAVITY_M_S2
from ...model.objects.frame import Frame, contact_of
from ...model.objects.roles import Loop, Relocation, Roles
from ...model.objects.world import EACH, FREE, LAST, SOMETHING, Effect, ObjectType, Stock, World
from ...model.skills.written import SET, WAIT, Argument, BehaviourStep, Leg, WrittenStep
from ...model.tasks.lessons import Shown, Step
from ...model.text.sections import one_of
from .relocating import following_storage
from .reusing import Library
from .schema import Call, ForEach, Insert, Move, Pick, Place, Touch, Use, Wait
from .shown_steps import pose_as_shown, shown_insertion, shown_touch

TRAVEL_M_S, CAREFUL_M_S, INSERTING_M_S = 0.15, 0.06, 0.02
BACKING_OFF_M, SEATED_M = 0.03, 0.003
JAMMED_N = 25.0
"""The force that counts as a jam, on top of an insertion's own force or a load's weight."""


class Script:
    """Builds a task's `steps`, tracking the gripper and storages to refuse what cannot work."""

    def __init__(self, world: World, library: Library, opening: float, holding: str | None) -> None:
        self.steps: list[Step] = []
        self._world, self._library, self._opening = world, library, opening
        self._stock = Stock(world)
        self._held = holding and one_of(holding, [*world.types, SOMETHING], "type")
        self._maybe_held = False
        """A gripper that was only told to close may or may not hold something."""
        self._contacts: dict[str, str] = {}
        self._loop: Loop | None = None
        self._held_before_loop: str | None = None

    def add(self, word: str, settings: object) -> None:
        """Adds the skills of one step of the task file, such as `pick`."""
        getattr(self, f"_{word}")(settings)

    def offer(self, use: Use) -> None:
        """Adds skills to a repertoire."""
        for skill, step in self._library.reuse(use, len(self.steps) + 1):
            if not skill.motion.plans:
                raise TaskError(
                    f"{skill.name} of {use.task} has no precondition or effect to plan with. "
                    "Learn it with --motion hsmm, from two demonstrations or more."
                )
            self.steps.append(step)

    def require_same_grip(self, holding: str | None) -> None:
        """Raises unless a round leaves the gripper as the next one needs it."""
        if bool(self._held) != bool(holding) and not (holding and self._maybe_held):
            raise TaskError(
                f"A {'lap' if self._loop else 'round'} begins holding {holding or 'nothing'} and "
                f"ends holding {self._held or 'nothing'}, so it cannot repeat. Add the step that "
                "is missing."
            )

    def end_loop(self) -> None:
        """Ends the steps of a `for_each`."""
        self.require_same_grip(self._held_before_loop)
        self._loop = None
        self._stock.each.clear()

    def _for_each(self, step: ForEach) -> None:
        if self._loop is not None:
            raise TaskError("A for_each cannot be within another. Put it after that one.")
        skips, self._held_before_loop = step.on_failure == "skip", self._held
        self._loop = Loop(len(self.steps) + 1, step.for_each, skips, step.until == "full")

    def _move(self, move: Move) -> None:
        if (move.to is None) == (move.by is None):
            raise TaskError("Give either `to` or `by`.")
        if move.to is not None:
            leg = Leg(Pose.checked(move.to, "to"), move.speed, turns=len(move.to) == 7)
        else:
            leg = _relative_leg(move.by or (), move.speed)
        self._write("move", self._frame(move.frame), WrittenStep((leg,), force_n=move.force))

    def _gripper(self, how: str | float) -> None:
        opening = {"open": self._opening, "close": 0.0}[how] if isinstance(how, str) else how
        if opening > 2 * max([self._opening, *(t.opening for t in self._world.types.values())]):
            raise TaskError(
                f"{opening:g} is far wider than the open gripper's {self._opening:g}. Give it in "
                "that unit, or set the file's `opening`."
            )
        lets_go = how == "open" and bool(self._held)
        if how != "close":
            self._held = None
        self._maybe_held = how != "open"
        word = how if isinstance(how, str) else "gripper"
        self._write(
            word,
            Frame(),
            WrittenStep(opening=opening, grasp=how == "close", holding=False if lets_go else None),
        )

    def _wait(self, wait: Wait) -> None:
        conditions = {
            "on" if wait.level else "off": wait.signal,
            "arrives": wait.arrives,
            "leaves": wait.leaves,
        }
        given = [(until, name) for until, name in conditions.items() if name]
        if len(given) + bool(wait.seconds) != 1:
            raise TaskError("Give one of `seconds`, `signal`, `arrives` and `leaves`.")
        if wait.seconds:
            self._write(f"wait {wait.seconds:g} s", Frame(), WrittenStep(wait_s=wait.seconds))
        for until, name in given:
            arguments: dict[str, Argument] = {"until": until, "name": name, "timeout": wait.timeout}
            self._built_in(f"wait until {name} {until}", WAIT, arguments)

    def _set(self, outputs: dict[str, float]) -> None:
        for name, value in outputs.items():
            self._built_in(f"set {name} {value:g}", SET, {"name": name, "value": float(value)})

    def _built_in(self, word: str, behaviour: str, arguments: dict[str, Argument]) -> None:
        self._append(word, Frame(), BehaviourStep(behaviour, arguments, JAMMED_N + self._load_n))

    def _touch(self, touch: Touch) -> None:
        if touch.name:
            self._contacts[touch.name] = contact_of(len(self.steps) + 1)
        if touch.by is not None and touch.shown is None and touch.storage is None:
            leg, frame = _relative_leg(touch.by, touch.speed), self._frame(touch.frame)
            motion = WrittenStep((leg,), touch_n=touch.force, force_n=touch.force + 15.0)
            self._write(f"touch {touch.name or ''}".strip(), frame, motion)
            return
        if touch.by is not None or touch.shown is None or touch.storage is None:
            raise TaskError("Give either `by`, or else both `in` and `shown`.")
        name = one_of(touch.storage, self._world.storages, "storage")
        if len(types := set(self._stock.holds[name]) - {""}) != 1:
            raise TaskError(
                f"{name} holds {len(types)} types by now. A touch finds the next of one type."
            )
        shown, touched_at = shown_touch(
            self._library, touch.shown, name, self._world.storages[name]
        )
        assert shown.search is not None
        effect = Effect("find", f"{name}/1", types.pop(), touched_at)
        self._append(f"touch {effect.type}", Frame(name), shown, effect)
        start, end = shown.search
        back = [part * BACKING_OFF_M / start.distance_to(end) for part in end.step_to(start)[:3]]
        self._write("back off", Frame(name), WrittenStep((_relative_leg(back, CAREFUL_M_S),)))

    def _pick(self, pick: Pick) -> None:
        kind = self._type(pick.type)
        if self._held:
            raise TaskError(f"The gripper holds {self._held} already. Place that first.")
        stocked = [name for name, holds in self._stock.holds.items() if pick.type in holds]
        from_the_start = [name for name in stocked if pick.type in self._world.storages[name].holds]
        stocked = from_the_start or stocked
        if not (pick.storage or len(stocked) == 1):
            raise TaskError(
                f"By then {len(stocked)} storages hold a {pick.type}. Name one with `from`."
            )
        place = self._apply_effect(
            Effect("pick", self._place_of(pick.storage or stocked[0], pick.type), pick.type)
        )
        legs = Leg(kind.approach, TRAVEL_M_S), Leg(kind.grasp, CAREFUL_M_S)
        self._write(
            f"approach {pick.type}",
            Frame(place.place),
            WrittenStep(legs, opening=kind.opening),
            place,
        )
        self._held = pick.type
        self._write(f"pick {pick.type}", Frame(), WrittenStep(opening=0.0, grasp=True))
        self._write(
            f"lift {pick.type}", _last_place(place), WrittenStep((Leg(kind.approach, CAREFUL_M_S),))
        )

    def _place(self, place: Place) -> None:
        effect, kind = self._putting(place)
        legs = Leg(kind.approach, TRAVEL_M_S), Leg(kind.grasp, CAREFUL_M_S)
        self._write(f"move {effect.type}", Frame(effect.place), WrittenStep(legs), effect)
        self._let_go(effect, kind)

    def _insert(self, insert: Insert) -> None:
        effect, kind = self._putting(insert)
        frame, name = _last_place(effect), f"insert {effect.type}"
        if insert.shown is None:
            leg = Leg(
                kind.grasp,
                INSERTING_M_S,
                push_n=insert.force,
                spiral_m=insert.search,
                axis=_inwards(kind),
            )
            motion = WrittenStep((leg,), force_n=insert.force + JAMMED_N, within_m=SEATED_M)
            self._write(
                f"move {effect.type}",
                Frame(effect.place),
                WrittenStep((Leg(kind.approach, TRAVEL_M_S),)),
                effect,
            )
            self._write(name, frame, motion)
        else:
            shown_into = self._place_of(insert.shown_into or effect.place.partition("/")[0], LAST)
            storage = shown_into.partition("/")[0]
            lay = pose_as_shown(self._library, insert.shown, storage, self._world.storages[storage])
            placed = {f"{frame.object}": self._stock.pose_of(shown_into, {storage: lay})}
            shown, start = shown_insertion(
                self._library, insert.shown, placed, kind, self._world.down
            )
            legs = Leg(kind.approach, TRAVEL_M_S), Leg(start, CAREFUL_M_S)
            self._write(f"move {effect.type}", Frame(effect.place), WrittenStep(legs), effect)
            self._append(name, frame, shown)
        self._let_go(effect, kind)

    def _skill(self, use: Use) -> None:
        reused, relocations = self._library.reuse(use, len(self.steps) + 1), list[Relocation]()
        takes = (self._library.takes[-1].recording.objects, *(s.objects for s, _ in reused))
        for name, other in use.objects.items():
            one_of(name, sorted(set[str]().union(*takes)), f"object of {use.task} called")
            if other == EACH:
                self._require_loop()
        for action, place, shown in (
            ("pick", use.source, use.shown_from),
            ("place", use.into, use.shown_into),
        ):
            if place or shown:
                relocations.append(each := self._relocation(action, place, shown))
                name = each.effect.place.partition("/")[0]
                storage = self._world.storages[name]
                reused = following_storage(self._library, reused, name, storage, each.shown)
        if len({each.effect.place.partition("/")[0] for each in relocations}) < len(relocations):
            raise TaskError("`from` and `into` are one storage. Split the task with `only`.")
        roles = self._roles(use.objects, tuple(relocations))
        for skill, step in reused:
            if skill.gripper:
                self._require_grip(f"{skill.name} of {use.task}", skill.gripper[0].grasp)
                self._held = (self._held or SOMETHING) if skill.gripper[-1].grasp else None
            self.steps.append(replace(step, roles=roles))

    def _relocation(self, action: str, place: str | None, shown: str | None) -> Relocation:
        """The move of a skill's picking or placing from the place `shown` to `place`."""
        word = "from" if action == "pick" else "into"
        storage, _, number = self._place_of(shown or "", "").partition("/") if shown else ("",) * 3
        if not (place and number.isdecimal() and place.partition("/")[0] == storage):
            raise TaskError(
                f"Give `{word}` and `shown_{word}` in one storage, as in tray/free and tray/1."
            )
        if action == "place":
            effect = Effect("place", self._place_of(place, FREE), SOMETHING)
        else:
            stocked = next(filter(None, self._stock.holds[storage]), SOMETHING)
            place = self._place_of(place, stocked)
            index = None if place.endswith(f"/{EACH}") else self._stock.index(place)
            there = stocked if index is None else self._stock.holds[storage][index]
            effect = Effect("pick", place, there or stocked)
        return Relocation(self._apply_effect(effect), int(number) - 1)

    def _roles(self, objects: dict[str, str], relocations: tuple[Relocation, ...]) -> Roles | None:
        """The roles of the skills that are added next. A loop's plain steps share theirs."""
        if objects or relocations:
            return Roles(len(self.steps) + 1, objects, relocations, self._loop)
        return None if self._loop is None else Roles(-self._loop.first, loop=self._loop)

    def _require_loop(self, over: str | None = None) -> None:
        if self._loop is None or over not in (None, self._loop.over):
            raise TaskError(
                f"`each` means nothing here. Put the step under `for_each: {over or 'NAME*'}`."
            )

    def _behaviour(self, call: Call) -> None:
        self._append(
            call.name, Frame(), BehaviourStep(call.name, call.arguments, call.force + self._load_n)
        )
        self._maybe_held = True

    def _require_grip(self, who: str, holding: bool) -> None:
        if holding and not (self._held or self._maybe_held):
            raise TaskError(
                f"{who} needs something in the gripper, which is empty by then. Pick something up "
                "first or, if runs begin with it in the gripper, say so with `holding`."
            )
        if self._held and not holding:
            raise TaskError(
                f"{who} begins with an empty gripper, and would drop {self._held}. Place that "
                "first."
            )

    def _putting(self, place: Place) -> tuple[Effect, ObjectType]:
        """The effect of placing the held object, which is applied to the stock, and its type."""
        self._require_grip("This step", holding=True)
        known = None if self._held == SOMETHING else self._held
        if (name := place.type or known) is None or known not in (None, name):
            raise TaskError(
                f"The gripper holds {self._held or SOMETHING} by then. Give its `type`."
            )
        kind, self._held = self._type(name), name
        return self._apply_effect(Effect("place", self._place_of(place.into, FREE), name)), kind

    def _let_go(self, effect: Effect, kind: ObjectType) -> None:
        load_n, self._held, self._maybe_held = self._load_n, None, False
        letting_go = WrittenStep(opening=kind.opening, holding=False, force_n=JAMMED_N + load_n)
        self._write(f"place {effect.type}", Frame(), letting_go)
        self._write("retreat", _last_place(effect), WrittenStep((Leg(kind.approach, CAREFUL_M_S),)))

    def _apply_effect(self, effect: Effect) -> Effect:
        """Applies an effect to the stock and returns it. Raises if the stock does not allow it."""
        storage, _, which = effect.place.partition("/")
        if which == EACH and storage not in self._stock.each:
            fitting = f"{storage}/{effect.type if effect.action == 'pick' else FREE}"
            self._stock.each[storage] = self._stock.index(fitting) or 0
        if objection := self._stock.objection(effect):
            raise TaskError(f"By then {objection}. Change the order, or what it `holds`.")
        self._stock.apply(effect)
        return effect

    def _place_of(self, name: str, otherwise: str) -> str:
        """A checked place name, storage/which. A bare storage gets `otherwise` as its place."""
        storage, _, which = name.partition("/")
        count = len(self._world.storages[one_of(storage, self._world.storages, "storage")].places)
        if not self._world.knows(name):
            raise TaskError(f"There is no place {name}. Choose {storage}/1 to {storage}/{count}.")
        if which == EACH and EACH not in self._world.types:
            self._require_loop(storage)
        reached = (each.effect.place.partition("/")[0] for each in self.steps if each.effect)
        if which == LAST and storage not in reached:
            raise TaskError(f"No step has reached into {storage} by then. Name one of its places.")
        return f"{storage}/{which or otherwise}"

    def _frame(self, name: str) -> Frame:
        """The frame of a named touch, a place, or else an object that the robot must report."""
        if name in self._contacts:
            return Frame(self._contacts[name], oriented=False)
        return Frame(self._place_of(name, "") if "/" in name else name or None)

    def _type(self, name: str) -> ObjectType:
        return self._world.types[one_of(name, self._world.types, "type")]

    @property
    def _load_n(self) -> float:
        kind = self._world.types.get(self._held or "")
        return round(GRAVITY_M_S2 * kind.mass_kg, 3) if kind else 0.0

    def _write(
        self, word: str, frame: Frame, motion: WrittenStep, effect: Effect | None = None
    ) -> None:
        """Appends a written step, with the weight of the held object if there is one."""
        held = replace(motion, holding=True, load_n=self._load_n) if self._held else motion
        self._append(word, frame, held, effect)

    def _append(
        self,
        word: str,
        frame: Frame,
        source: Shown | WrittenStep | BehaviourStep,
        effect: Effect | None = None,
    ) -> None:
        if len(self.steps) >= MOST_SKILLS:
            raise TaskError(
                f"A task has at most {MOST_SKILLS} skills. Use `for_each` or `repeat`, or split it."
            )
        roles = self._roles({EACH: EACH} if self._loop and frame.object == EACH else {}, ())
        self.steps.append(Step(f"{len(self.steps) + 1} {word}", frame, source, effect, roles=roles))


def _relative_leg(numbers: tuple[float, ...] | list[float], speed_m_s: float) -> Leg:
    """The leg for a displacement of x, y, z in m."""
    if len(numbers) != 3 or not any(numbers):
        raise TaskError("`by` is a displacement. Give x, y, z in metres, not all zero.")
    return Leg(Pose.checked(numbers, "by"), speed_m_s, turns=False, relative=True)


def _inwards(kind: ObjectType) -> tuple[float, float, float]:
    """The unit vector from a type's approach to its grasp, along which it is inserted."""
    if (way_m := kind.approach.distance_to(kind.grasp)) < SEATED_M:
        raise TaskError("The type's `approach` is at its grasp, so it has no way in. Move it away.")
    x, y, z = (round(part / way_m, 9) for part in kind.approach.step_to(kind.grasp)[:3])
    return x, y, z


def _last_place(effect: Effect) -> Frame:
    """The frame of the place that was last reached in the effect's storage."""
    return Frame(f"{effect.place.partition('/')[0]}/{LAST}")
