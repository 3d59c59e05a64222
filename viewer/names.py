"""The page that names the skills of a demonstration while it is recorded."""

from collections.abc import Callable

import msgspec
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from ..learning import Recogniser, Recognition
from ..model import KinetreeError
from .report import PAGE, encoded, styles
from .serving import Served, as_json

Lesson = Callable[[Recogniser], Recogniser]


class _Naming(msgspec.Struct, forbid_unknown_fields=True):
    """A request from the page to give `name` to the recognised skill at index `skill`."""

    skill: int
    name: str


class NamesPage(Served):
    """Shows skills as they are recognised, and lets the user accept or correct their names.

    For each answer, `keep` is called with a function that teaches it to a recogniser.
    """

    def __init__(
        self,
        recognition: Recognition,
        keep: Callable[[Lesson], object],
        host: str,
        port: int | None,
    ) -> None:
        self._recognition, self._keep = recognition, keep
        self._taught: dict[int, str] = {}
        html, *scripts = (
            (PAGE / name).read_text("utf-8") for name in ("names.html", "common.js", "names.js")
        )
        style, script = styles("base", "names"), "".join(scripts)
        page = f'{html}<style>{style}</style>\n<script type="module">{script}</script>\n'
        super().__init__(page, [Route("/names", self._get_names)], host, port)

    def _get_names(self, request: Request) -> Response:
        skills = [
            {**each._asdict(), "taught": self._taught.get(index)}
            for index, each in enumerate(self._recognition.skills())
        ]
        return as_json(encoded({"skills": skills, "finished": self._recognition.finished}))

    def _act(self, action: str, body: bytes) -> None:
        if action != "name":
            raise KinetreeError(f"There is no action {action!r}.")
        naming, skills = msgspec.json.decode(body, type=_Naming), self._recognition.skills()
        if not (
            0 <= naming.skill < len(skills)
            and (skill := skills[naming.skill]).settled
            and skill.ranking
        ):
            raise KinetreeError("Only a contact that is settled can be named.")
        self._keep(self._recognition.lesson(skill, naming.name))
        self._taught[naming.skill] = naming.name.strip()
