"""How large anything that is opened may be. Each bound is far above real use."""

MOST_CHANNELS = 10_000
"""Columns of a table, fields of a bag, or channels of a recording."""
MOST_FILE_BYTES = 4 * 2**30
"""Of a table, unpacked, or of one of a task's array files. A bag may be larger."""
MOST_DURATION_S = 24 * 3600.0
MOST_MANIFEST_BYTES = 64 * 2**20
MOST_SKILLS = 10_000
MOST_NESTING = 32
"""Of JSON, YAML, groups of arrays, a ROS message's types, and recoveries within recoveries."""
LONGEST_STEP_S = 600.0
"""Of a wait, or of one component of a planned motion."""
SLOWEST_M_S = 0.001
MOST_NUMBERS = 2**27
"""In a file of arrays, besides its pictures. They take 1 GiB."""
MOST_ARRAYS = 200_000
"""Arrays, groups and attributes in one file, or files in a data set."""
