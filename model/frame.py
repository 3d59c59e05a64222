"""The frames that skills are learned in."""

from .frozen import Frozen

CONTACT = "contact "


def contact_of(skill_id: int) -> str:
    """The place where a guarded move met something. Later skills follow it as they do an object."""
    return f"{CONTACT}{skill_id}"


class Frame(Frozen, frozen=True, eq=True):
    """The robot's base or an object, as it lay when the skill began."""

    object: str | None = None
    oriented: bool = True
    """False if only the object's position matters, as for something round."""
    from_tool: bool = False
    """True if the origin is moved to where the tool was, as for backing away from something."""
    sideways: tuple[float, float, float] | None = None
    """If given, the one direction of the base in which it follows the object, as for a push to a
    fixed line."""

    def __str__(self) -> str:
        if self.from_tool:
            return "start"
        if self.sideways is not None:
            return f"{self.object} (sideways)"
        if self.object is None:
            return "base"
        return (
            self.object
            if self.oriented or self.object.startswith(CONTACT)
            else f"{self.object} (position)"
        )
