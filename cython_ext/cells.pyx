"""Parses the cells of delimited text, such as CSV. Irregular text is left to the caller."""

import numpy as np

from libc.math cimport NAN, powl
from libc.stdint cimport uint64_t

ctypedef const unsigned char* Text

cdef double[23] POWERS = [10.0**exponent for exponent in range(23)]


def scan(bytes text, Py_ssize_t start, Py_ssize_t end, bytes separator, bytes decimal_mark, wordy):
    """Parses the lines of `text[start:end]`, which end in a line feed or with the text."""
    if not (0 <= start <= end <= len(text) and (end == len(text) or text[end - 1 : end] == b"\n")):
        raise ValueError("expected whole lines of the text")
    cdef const unsigned char[::1] is_wordy = np.asarray(wordy, dtype=np.uint8)
    cdef Text first = text, at = first + start, last = first + end
    cdef Py_ssize_t row = 0, column, word, width = is_wordy.shape[0], most = 1
    cdef unsigned char between = separator[0], mark = decimal_mark[0]
    cdef bint regular = True, filled
    with nogil:
        for word in range(start, end):
            most += first[word] == b"\n"
    # Every cell takes a byte, so a file of empty lines cannot ask for much memory.
    most = min(most, (end - start) // width + 1)
    cdef double[:, ::1] numbers = np.empty((width, most))
    cdef Py_ssize_t[:, :, ::1] bounds = np.empty((sum(wordy), most, 2), dtype=np.intp)

    # Python ends bytes with a zero, which stops every inner loop.
    with nogil:
        while regular and at < last:
            at = past_padding(at, between)
            if at[0] == b"\n":
                at += 1
                continue
            if at == last:
                break
            regular, filled, word = row < most and at[0] not in b"#%/`", False, 0
            for column in range(width if regular else 0):
                if is_wordy[column]:
                    at = past_words(at, between, first, &bounds[word, row, 0])
                    word += 1
                else:
                    at = past_number(at, mark, between, &numbers[column, row])
                    filled |= numbers[column, row] == numbers[column, row]
                if column + 1 < width:
                    regular = at[0] == between or (between == b" " and at[0] == b"\t")
                    if not regular:
                        break
                    at = past_padding(at + 1, between)
                    if between == b" " and at[0] in b"\n\0":
                        regular = False
                        break
            while at[0] == between or at[0] in b" \t\r":
                at += 1
            regular &= filled and (at[0] == b"\n" or at == last)
            row += 1
    return (np.asarray(numbers)[:, :row], np.asarray(bounds)[:, :row]) if regular else None


cdef inline Text past_padding(Text at, unsigned char between) noexcept nogil:
    while at[0] == b" " or at[0] == b"\r" or (at[0] == b"\t" and between != b"\t"):
        at += 1
    return at


cdef inline Text past_words(Text at, unsigned char between, Text first, Py_ssize_t* bounds) noexcept nogil:
    cdef bint quoted = at[0] == b'"'
    cdef unsigned char closing = b'"' if quoted else between
    at += quoted
    bounds[0] = at - first
    while at[0] != closing and at[0] not in b"\r\n\0" and not (closing == b" " and at[0] == b"\t"):
        at += 1
    bounds[1] = at - first
    return at + (quoted and at[0] == closing)


cdef inline Text past_number(Text at, unsigned char mark, unsigned char between, double* number) noexcept nogil:
    """Parses a number into `number`, and returns the position after it and its padding."""
    cdef bint quoted = at[0] == b'"', negative
    cdef uint64_t digits = 0
    cdef Py_ssize_t exponent = 0, stated = 0
    cdef Text begin = at + quoted, first_digit
    negative = begin[0] == b"-"
    at = first_digit = begin + (negative or begin[0] == b"+")
    while <unsigned char>(at[0] - 48) < 10:
        if digits < 1_000_000_000_000_000_000ULL:
            digits = 10 * digits + (at[0] - 48)
        else:
            exponent += 1
        at += 1
    if at[0] == mark and (quoted or mark != between) and (at > first_digit or <unsigned char>(at[1] - 48) < 10):
        at += 1
        while <unsigned char>(at[0] - 48) < 10:
            if digits < 1_000_000_000_000_000_000ULL:
                digits = 10 * digits + (at[0] - 48)
                exponent -= 1
            at += 1
    if at == first_digit:
        number[0] = NAN
        at = at + 3 if at[0] | 32 == 110 and at[1] | 32 == 97 and at[2] | 32 == 110 else begin
    else:
        if at[0] in b"eE" and <unsigned char>(at[1 + (at[1] in b"+-")] - 48) < 10:
            begin, at = at + 1, at + 1 + (at[1] in b"+-")
            while <unsigned char>(at[0] - 48) < 10:
                stated = min(10 * stated + (at[0] - 48), 4000)
                at += 1
            exponent += -stated if begin[0] == b"-" else stated
        # Both operands are exact here, so the quotient is rounded correctly.
        if digits >> 53 == 0 and -22 <= exponent <= 0:
            number[0] = <double>digits / POWERS[-exponent]
        elif -22 <= exponent <= 0:
            number[0] = <long double>digits / POWERS[-exponent]
        else:
            number[0] = digits * powl(10, min(exponent, 200))
        number[0] = -number[0] if negative else number[0]
    at += quoted and at[0] == b'"'
    return at if between == b" " else past_padding(at, between)
