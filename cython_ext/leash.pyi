from collections.abc import Iterable, Sequence

class Leash:
    """Lets the target lead the tool only as far as motion, friction or a felt contact explains.

    An arm that stands still is given a few millimetres more, or twice what it has needed before to
    overcome its friction. If it neither moves nor feels more force, it is stalled: the target comes
    back to within that distance, and sets off gently once the arm follows again.
    """

    @property
    def stalled_s(self) -> float:
        """How long the arm has been stalled, or 0."""
    def slacken(self) -> None:
        """Forgets the present standstill, but not the arm's friction."""
    def restrained(
        self,
        target: Iterable[float],
        before: Iterable[float],
        tool: Iterable[float],
        wrench: Sequence[float] | None,
        bearing: Sequence[float],
        dt_s: float,
    ) -> tuple[float, ...] | None:
        """The (7,) pose to send in place of `target`, or None if that may be sent as it is.

        Args:
            target: (7,) the pose that is asked for.
            before: (7,) the target that stands.
            tool: (7,) the measured pose.
            wrench: (6,) as measured in the tool frame, in N and Nm, or None without a sensor.
            bearing: (3,) the part of the lead that holds a load up, in m in the base frame.
        """
