"""Tells a force sensor that has died from one that is rightly quiet."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcmp, memcpy

# A channel counts as noisy after PROOF changes, of which a share of TURNING or more changed its
# direction, by more than its own resolution and than the rounding of a simulation.
cdef Py_ssize_t PROOF = 10
cdef double TURNING = 0.05, ROUNDING = 1e-7, MEMORY = 20.0
# A noisy reading may repeat this many times longer than it ever has, and for this many samples.
cdef double LONGER = 3.0
cdef Py_ssize_t FEWEST_REPEATS = 3
# One channel alone is judged only after this many changes in a row without a repeat.
cdef Py_ssize_t UNBROKEN = 50
cdef double CONTACT_N = 4.0


cdef struct Channel:
    double step, resolution, swing, turning, still_s
    Py_ssize_t changes, repeats
    bint has_repeated


@cython.final
cdef class Liveness:
    """Watches a wrench for the end of its noise."""

    cdef Channel[6] channels
    cdef double[6] last, rest
    cdef double patience_s, t, still_s, longest_s, first_n, latest_n
    cdef Py_ssize_t changes, repeats
    cdef bint begun, rests

    def __init__(self, double patience_s):
        self.patience_s = patience_s
        for i in range(6):
            self.channels[i].resolution = INFINITY

    def fault(self, wrench, double t, double age_s):
        cdef double[6] read
        read[0], read[1], read[2], read[3], read[4], read[5] = wrench
        for i in range(6):
            read[i] += 0.0  # -0.0 and 0.0 are one reading.
        # A gap in the reading, as while a teacher was asked, says nothing of the time between.
        cdef double dt_s = min(t - self.t, self.patience_s)
        self.t = t
        if not self.begun:
            self.begun, self.rests, self.first_n = True, is_zero(read), size_n(read)
            memcpy(self.last, read, sizeof(read))
            return None
        if dt_s <= 0:
            return None
        if memcmp(read, self.last, sizeof(read)):
            return self.changed(read, dt_s)
        self.still_s, self.repeats = self.still_s + dt_s, self.repeats + 1
        if self.rests and not memcmp(read, self.rest, sizeof(read)):
            self.changes, self.still_s = 0, 0.0
        elif self.repeats >= FEWEST_REPEATS and self.still_s - age_s >= max(self.patience_s, LONGER * self.longest_s) - 1e-6:
            if self.was_noisy() and not (is_zero(read) and self.has_faded()):
                return "reads all zeros" if is_zero(read) else "repeats one value"
            self.rests, self.changes, self.still_s = True, 0, 0.0
            memcpy(self.rest, read, sizeof(read))
        return None

    cdef str changed(self, const double* read, double dt_s):
        """Takes a (6,) reading that differs from the last. Returns what ails a single channel."""
        cdef Channel* channel
        cdef double step, share
        cdef bint turned, silent = is_zero(read)
        cdef str fault = None
        self.longest_s = max(self.longest_s, self.still_s)
        self.changes += 1
        for i in range(0 if silent else 6):
            channel, step = &self.channels[i], read[i] - self.last[i]
            if step == 0:
                channel.still_s, channel.repeats = channel.still_s + self.still_s + dt_s, channel.repeats + 1
                if not channel.has_repeated and channel.changes >= UNBROKEN and is_noisy(channel):
                    if channel.repeats >= FEWEST_REPEATS and channel.still_s >= self.patience_s and not self.rests:
                        fault = f"repeats one value of {'ft'[i // 3]}{'xyz'[i % 3]}"
                continue
            channel.has_repeated |= channel.repeats > 0
            channel.changes, channel.repeats, channel.still_s = channel.changes + 1, 0, 0.0
            turned = step * channel.step < 0
            share = 1 / min(<double>channel.changes, MEMORY)
            if self.rests or channel.changes <= PROOF or channel.turning < TURNING:
                # Once shown, noise stays shown, though a steep rise may hide it.
                channel.turning += (turned - channel.turning) * share
            channel.swing += (fabs(step) - channel.swing) * share
            channel.step, channel.resolution = step, min(channel.resolution, fabs(step))
        if not silent:
            self.latest_n = size_n(read)
        self.still_s, self.repeats = 0.0, 0
        memcpy(self.last, read, sizeof(self.last))
        return fault

    cdef bint was_noisy(self) noexcept:
        """Whether all three force channels were noisy up to their last change."""
        return self.changes >= PROOF and is_noisy(&self.channels[0]) and is_noisy(&self.channels[1]) and is_noisy(&self.channels[2])

    cdef bint has_faded(self) noexcept:
        """Whether the force had fallen well below its first value, as when a contact ends behind a
        dead band."""
        return self.first_n > CONTACT_N and self.latest_n < self.first_n / 2


cdef inline bint is_noisy(Channel* channel) noexcept:
    return channel.turning >= TURNING and channel.swing > 2 * channel.resolution and fabs(channel.step) > ROUNDING


cdef inline bint is_zero(const double* read) noexcept:
    return not (read[0] or read[1] or read[2] or read[3] or read[4] or read[5])


cdef inline double size_n(const double* read) noexcept:
    return (read[0] * read[0] + read[1] * read[1] + read[2] * read[2]) ** 0.5
