from collections.abc import Sequence

class Liveness:
    """Watches a wrench for the end of its noise.

    A live sensor that is noisy never repeats a reading for long. One that shows itself quiet, as a
    simulation, a dead band or a coarse resolution does, may repeat as it likes.

    Args:
        patience_s: The least time for which a noisy reading must repeat to count as dead.
    """

    def __init__(self, patience_s: float) -> None: ...
    def fault(self, wrench: Sequence[float], t: float, age_s: float) -> str | None:
        """Takes the (6,) reading at `t`, and returns how the sensor has died, or None if it lives.

        A reading that admits to being `age_s` old has that much longer to change.
        """
