"""Size limits on everything that is read from a file. Each is far above real use."""

MOST_CHANNELS = 10_000
"""The most columns of a table, fields of a bag, or channels of a recording."""
MOST_FILE_BYTES = 4 * 2**30
"""The largest unpacked table, or array file of a task. A bag may be larger."""
MOST_DURATION_S = 24 * 3600.0
MOST_MANIFEST_BYTES = 64 * 2**20
MOST_SKILLS = 10_000
MOST_NESTING = 32
"""The deepest nesting of JSON, YAML, groups of arrays, ROS message types, forks and recoveries."""
LONGEST_STEP_S = 600.0
"""The longest wait, or component of a planned motion."""
SLOWEST_M_S = 0.001
"""The lowest speed of a written move."""
MOST_NUMBERS = 2**27
"""The most numbers in a file of arrays, not counting its pictures. They take 1 GiB."""
MOST_ARRAYS = 200_000
"""The most arrays, groups and attributes in one file, or files in a data set."""
