"""The first bytes by which kinds of file are known."""

ZSTD = b"\x28\xb5\x2f\xfd"
STORAGES = {b"#ROSBAG": ".bag", b"\x89MCAP0\r\n": ".mcap", b"SQLite format 3": ".db3"}
"""The extension of each storage format of bags, by the bytes that its files begin with."""
WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
"""The first bytes of a zip archive (xlsx, ods) and of an xls file."""
