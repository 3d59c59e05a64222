# Inline helpers that the kernels share.

cimport numpy as cnp
from libc.math cimport exp, log, sqrt


cdef inline double* vector(object array, Py_ssize_t size) except NULL:
    """The data of a float64 vector. A typed memoryview would cost more than a whole query."""
    if not (
        cnp.PyArray_Check(array)
        and cnp.PyArray_TYPE(<cnp.ndarray>array) == cnp.NPY_DOUBLE
        and cnp.PyArray_ISCARRAY_RO(<cnp.ndarray>array)
        and cnp.PyArray_SIZE(<cnp.ndarray>array) == size
    ):
        raise ValueError(f"expected a contiguous float64 array of {size} values, got {array!r}")
    return <double*>cnp.PyArray_DATA(<cnp.ndarray>array)


cdef inline double inner(const double* a, const double* b, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    cdef double total = 0.0
    for i in range(n):
        total += a[i] * b[i]
    return total


cdef inline double norm(const double* values, Py_ssize_t n) noexcept nogil:
    return sqrt(inner(values, values, n))


cdef inline void shorten(double* values, Py_ssize_t n, double longest) noexcept nogil:
    """Scales the n values down, in place, to a norm of at most `longest`."""
    cdef Py_ssize_t i
    cdef double size = norm(values, n)
    for i in range(n if size > longest else 0):
        values[i] *= longest / size


cdef inline void eliminate(double* matrix, Py_ssize_t n, Py_ssize_t stride, double* rhs) noexcept nogil:
    """LDL' elimination of a symmetric matrix's lower triangle, in place.

    Leaves D on the diagonal and, unless it is NULL, inv(L) @ rhs in `rhs`. A pivot that rounding
    has made non-positive is replaced by a tiny one, so that results stay finite.
    """
    cdef Py_ssize_t i, j, k
    cdef double inverse, factor
    for k in range(n):
        if not matrix[k * stride + k] > 1e-30:
            matrix[k * stride + k] = 1e-30
            continue
        inverse = 1.0 / matrix[k * stride + k]
        for i in range(k + 1, n):
            # The upper triangle is free, and holds the column as a contiguous row.
            matrix[k * stride + i] = matrix[i * stride + k]
            factor = matrix[i * stride + k] * inverse
            for j in range(k + 1, i + 1):
                matrix[i * stride + j] -= factor * matrix[k * stride + j]
            if rhs != NULL:
                rhs[i] -= factor * rhs[k]


cdef inline void invert(double* matrix, Py_ssize_t n) noexcept nogil:
    """Inverts an (n, n) positive definite matrix in place, by Gauss-Jordan elimination."""
    cdef Py_ssize_t i, j, k
    cdef double factor
    for k in range(n):
        factor, matrix[k * n + k] = 1.0 / matrix[k * n + k], 1.0
        for j in range(n):
            matrix[k * n + j] *= factor
        for i in range(n):
            if i != k:
                factor, matrix[i * n + k] = matrix[i * n + k], 0.0
                for j in range(n):
                    matrix[i * n + j] -= factor * matrix[k * n + j]


cdef inline double log_determinant(double* matrix, Py_ssize_t n) noexcept nogil:
    """The log determinant of a symmetric (n, n) matrix, which is overwritten.

    Its pivots must be of moderate size.
    """
    cdef Py_ssize_t i
    cdef double total = 0.0, product = 1.0
    eliminate(matrix, n, n, NULL)
    for i in range(n):
        product *= matrix[i * n + i]
        if not 1e-100 < product < 1e100:
            total += log(product)
            product = 1.0
    return total + log(product)


cdef inline double softmax(double* values, Py_ssize_t n) noexcept nogil:
    """Turns log weights into probabilities, in place, and returns the log of their sum."""
    cdef Py_ssize_t i
    cdef double largest = values[0], total = 0.0, inverse
    for i in range(1, n):
        if values[i] > largest:
            largest = values[i]
    for i in range(n):
        # Below exp(-40) a weight is lost in the rounding of the largest.
        values[i] = 0.0 if values[i] - largest < -40.0 else exp(values[i] - largest)
        total += values[i]
    inverse = 1.0 / total
    for i in range(n):
        values[i] *= inverse
    return largest + log(total)


cdef inline double filter_step(
    const double* before, const double* transitions, double* belief, double* work, Py_ssize_t n
) noexcept nogil:
    """One step of the forward pass, which turns the log likelihoods in `belief` into the belief.

    Returns the log evidence that it adds. Without `transitions`, `before` is the prediction.
    """
    cdef Py_ssize_t i, j
    cdef double largest = -1e300, total = 0.0
    for j in range(n):
        work[j] = before[j] if transitions == NULL else 0.0
    if transitions != NULL:
        for i in range(n):
            for j in range(n):
                work[j] += before[i] * transitions[i * n + j]
    # Scaling by a state that cannot be reached would make the reachable ones underflow.
    for j in range(n):
        if work[j] > 1e-300 and belief[j] > largest:
            largest = belief[j]
    for j in range(n):
        belief[j] = work[j] * exp(max(belief[j] - largest, -700.0)) if work[j] > 1e-300 else 0.0
        total += belief[j]
    for j in range(n):
        belief[j] /= total
    return largest + log(total)


cdef extern from *:
    """
    #include "dispatch.h"
    WIDEST static void kinetree_combine(
        const double *restrict rows, const double *restrict weights, Py_ssize_t count,
        Py_ssize_t size, double *restrict total
    ) {
        Py_ssize_t i = 0;
        for (Py_ssize_t j = 0; j < size; j++) total[j] = 0.0;
        for (; i + 4 <= count; i += 4) {
            const double *a = rows + i * size, *b = a + size, *c = b + size, *d = c + size;
            for (Py_ssize_t j = 0; j < size; j++)
                total[j] += (weights[i] * a[j] + weights[i + 1] * b[j])
                    + (weights[i + 2] * c[j] + weights[i + 3] * d[j]);
        }
        for (; i < count; i++)
            for (Py_ssize_t j = 0; j < size; j++) total[j] += weights[i] * rows[i * size + j];
    }
    """
    # `weights @ rows`, for `count` contiguous rows of `size` values.
    void combine "kinetree_combine"(
        const double* rows, const double* weights, Py_ssize_t count, Py_ssize_t size, double* total
    ) noexcept nogil
