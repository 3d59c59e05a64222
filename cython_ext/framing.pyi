def frame(messages: list[tuple[int, int, bytes]]) -> tuple[bytes, dict[int, bytearray]]:
    """The records of the messages, and for each channel the entries of its message index.

    A message is its channel's id, its time in ns and its content. An entry is 16 bytes: that time,
    and the record's offset.
    """
