# Inline arithmetic on vectors, quaternions and poses, which the kernels share.

from libc.math cimport atan2, cos, sin, sqrt


cdef struct Vec:
    double x, y, z

cdef struct Quat:
    double w
    Vec v

cdef struct Rigid:
    Vec p
    Quat q


cdef inline Rigid unpack(pose) except *:
    cdef Rigid r
    # A named tuple would otherwise be unpacked through an iterator, which is several times slower.
    if isinstance(pose, tuple) and len(pose) == 7:
        r.p.x, r.p.y, r.p.z = (<tuple>pose)[0], (<tuple>pose)[1], (<tuple>pose)[2]
        r.q.w, r.q.v.x, r.q.v.y, r.q.v.z = (<tuple>pose)[3], (<tuple>pose)[4], (<tuple>pose)[5], (<tuple>pose)[6]
    else:
        r.p.x, r.p.y, r.p.z, r.q.w, r.q.v.x, r.q.v.y, r.q.v.z = pose
    return r

cdef inline tuple pack(Rigid r):
    cdef double scale = 1.0 / sqrt(r.q.w * r.q.w + dot(r.q.v, r.q.v))
    return r.p.x, r.p.y, r.p.z, scale * r.q.w, scale * r.q.v.x, scale * r.q.v.y, scale * r.q.v.z

cdef inline Vec load(const double* values) noexcept nogil:
    return Vec(values[0], values[1], values[2])

cdef inline Rigid load_pose(const double* values) noexcept nogil:
    return Rigid(load(values), Quat(values[3], load(values + 4)))

cdef inline void store(Vec a, double* values) noexcept nogil:
    values[0], values[1], values[2] = a.x, a.y, a.z

cdef inline double dot(Vec a, Vec b) noexcept nogil:
    return a.x * b.x + a.y * b.y + a.z * b.z

cdef inline double length(Vec a) noexcept nogil:
    return sqrt(dot(a, a))

cdef inline Vec cross(Vec a, Vec b) noexcept nogil:
    return Vec(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)

cdef inline Vec times(double scale, Vec a) noexcept nogil:
    return Vec(scale * a.x, scale * a.y, scale * a.z)

cdef inline Vec plus(Vec a, double scale, Vec b) noexcept nogil:
    """a + scale * b."""
    return Vec(a.x + scale * b.x, a.y + scale * b.y, a.z + scale * b.z)

cdef inline Quat conjugate(Quat q) noexcept nogil:
    return Quat(q.w, times(-1.0, q.v))

cdef inline Quat product_of(Quat a, Quat b) noexcept nogil:
    return Quat(a.w * b.w - dot(a.v, b.v), plus(plus(cross(a.v, b.v), a.w, b.v), b.w, a.v))

cdef inline Vec rotate(Quat q, Vec a) noexcept nogil:
    cdef Vec once = cross(q.v, a)
    return plus(plus(a, 2.0 * q.w, once), 2.0, cross(q.v, once))

cdef inline Rigid then(Rigid a, Rigid b) noexcept nogil:
    """The composition of two poses: `b`, given in the frame `a`, in the parent of `a`."""
    return Rigid(plus(a.p, 1.0, rotate(a.q, b.p)), product_of(a.q, b.q))

cdef inline Rigid inverse(Rigid a) noexcept nogil:
    return Rigid(times(-1.0, rotate(conjugate(a.q), a.p)), conjugate(a.q))

cdef inline Quat exp_map(Vec turn) noexcept nogil:
    cdef double angle = sqrt(dot(turn, turn))
    return Quat(cos(0.5 * angle), times(sin(0.5 * angle) / angle if angle > 1e-9 else 0.5, turn))

cdef inline Vec log_map(Quat q) noexcept nogil:
    # q and -q are one rotation, and drivers flip between them mid-motion.
    cdef double sign = -1.0 if q.w < 0 else 1.0, sine = sqrt(dot(q.v, q.v))
    return times(sign * (2.0 * atan2(sine, sign * q.w) / sine if sine > 1e-9 else 2.0), q.v)


cdef inline void store_pose(Rigid r, double* values) noexcept nogil:
    cdef double scale = 1.0 / sqrt(r.q.w * r.q.w + dot(r.q.v, r.q.v))
    store(r.p, values)
    values[3] = scale * r.q.w
    store(times(scale, r.q.v), values + 4)


cdef inline void step_between(Rigid a, Rigid b, double* step) noexcept nogil:
    """The logarithmic map: the translation and the shortest rotation vector, in their parent."""
    store(plus(b.p, -1.0, a.p), step)
    store(log_map(product_of(b.q, conjugate(a.q))), step + 3)


cdef inline Rigid stepped(Rigid a, const double* step) noexcept nogil:
    """The exponential map: the pose moved by a (6,) step in m and rad."""
    return Rigid(plus(a.p, 1.0, load(step)), product_of(exp_map(load(step + 3)), a.q))
