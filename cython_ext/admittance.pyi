from collections.abc import Iterable, Sequence

class Admittance:
    def __init__(
        self,
        stiffness: Sequence[float],
        delay_s: float,
        speed_m_s: float,
        spin_rad_s: float,
        workspace_m: Sequence[Sequence[float]] | None,
        mass_kg: float,
        centre_m: Sequence[float],
    ) -> None: ...
    @property
    def twist(self) -> tuple[float, ...]: ...
    def stop(self) -> None: ...
    def zero(
        self, poses: Iterable[Iterable[float]], readings: Iterable[Iterable[float]]
    ) -> None: ...
    def step(
        self,
        target: Iterable[float] | None,
        overlay: Sequence[float],
        tool: Iterable[float],
        reading: Sequence[float],
        dt_s: float,
    ) -> tuple[float, float, float, float, float, float, float]: ...
