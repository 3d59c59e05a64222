"""What is around the robot: checking a task against shapes and an arm, and planning past them."""

__all__: list[str] = []
