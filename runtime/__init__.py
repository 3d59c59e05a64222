"""The state of a run, and the gate that every skill is entered through."""

__all__: list[str] = []
