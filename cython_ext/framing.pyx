"""Lays out messages as the records of an MCAP chunk."""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

cdef enum:
    MESSAGE_OPCODE = 5
    # A record's opcode and length; then its channel, sequence number, and two time stamps.
    HEAD_BYTES = 1 + 8
    FIELDS_BYTES = 2 + 4 + 8 + 8


def frame(list messages):
    """The records of the messages, and for each channel the entries of its message index."""
    cdef Py_ssize_t size = 0
    cdef int64_t time_ns
    cdef bytes data
    cdef char[16] entry
    for _, _, data in messages:
        size += HEAD_BYTES + FIELDS_BYTES + len(data)
    cdef bytes content = PyBytes_FromStringAndSize(NULL, size)
    cdef char* at = PyBytes_AS_STRING(content)
    cdef dict entries = {}
    for channel, time_ns, data in messages:
        put(put(entry, time_ns, 8), at - PyBytes_AS_STRING(content), 8)
        if channel not in entries:
            entries[channel] = bytearray()
        entries[channel] += entry[:16]
        at = put(put(at, MESSAGE_OPCODE, 1), FIELDS_BYTES + len(data), 8)
        at = put(put(put(put(at, channel, 2), 0, 4), time_ns, 8), time_ns, 8)
        memcpy(at, PyBytes_AS_STRING(data), len(data))
        at += len(data)
    return content, entries


cdef inline char* put(char* at, uint64_t value, int size) noexcept:
    """Writes a little-endian integer of `size` bytes, and returns the place after it."""
    cdef int i
    for i in range(size):
        at[i] = <char>(value >> 8 * i)
    return at + size
