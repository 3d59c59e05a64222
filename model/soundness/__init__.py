"""Whether a task that was read from a folder can be trusted. A check raises ValueError if not."""
