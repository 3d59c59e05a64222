"""Drawing and redrawing a task's graph."""
