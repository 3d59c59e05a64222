"""kinetree's exceptions. Each error's message names the place, the cause and the remedy."""


class KinetreeError(Exception):
    """Bad input or usage. The command line prints the message and exits with status 2."""


class RecordingError(KinetreeError):
    """A recording cannot be read, or cannot serve the purpose it was given for."""


class TaskError(KinetreeError):
    """A task or its folder cannot be opened, changed or written."""


class RobotError(KinetreeError):
    """A robot cannot be set up, or can no longer be read or commanded."""


class Halt(Exception):
    """Ends a run in good order, from a robot, a leaf or a listener. The robot is held, and the
    message becomes the run's outcome."""
