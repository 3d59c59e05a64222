/* The arithmetic of one GMR query, on vectors of four doubles. gmr.pyx prepares the tables.

   Every table's last axis is padded to whole vectors: `width` outputs, and `slots` components. */
#pragma once

#include <math.h>
#include <string.h>

#include "dispatch.h"
#include "vectors.h"

typedef struct {
    long components, slots, inputs, outputs, width, n_groups;
    const long *groups;
    const double *log_scales;   /* (slots) */
    const double *input_means;  /* (inputs, slots) */
    const double *whiteners;    /* (inputs, inputs, slots), lower triangular */
    const double *output_means; /* (components, width) */
    const double *slopes;       /* (components, inputs, width), of the whitened input */
    const double *conditionals; /* (components, outputs, width) */
} Model;

static inline long scratch_size(const Model *m) {
    return (m->inputs + 2) * m->slots + (2 * m->components + m->outputs + 2) * m->width;
}

/* Leaves each component's whitened input and its responsibility. Returns the log input density. */
INLINED double weigh(const Model *m, long inputs, const double *x, double *whitened, double *weights) {
    const long slots = m->slots;
    for (long k = 0; k < slots; k += 4) {
        Four squared = {0};
        for (long i = 0; i < inputs; i++) {
            Four value = {0};
            for (long j = 0; j <= i; j++)
                value += FOUR(m->whiteners + (i * inputs + j) * slots + k)
                    * (x[j] - FOUR(m->input_means + j * slots + k));
            FOUR(whitened + i * slots + k) = value;
            squared += value * value;
        }
        FOUR(weights + k) = FOUR(m->log_scales + k) - 0.5 * squared;
    }
    double largest = weights[0], total = 0.0;
    for (long k = 1; k < m->components; k++) largest = weights[k] > largest ? weights[k] : largest;
    for (long k = 0; k < m->components; k++) {
        /* Below exp(-40) a weight is lost in the rounding of the largest. */
        weights[k] = weights[k] - largest < -40.0 ? 0.0 : exp(weights[k] - largest);
        total += weights[k];
    }
    for (long k = 0; k < slots; k += 4) FOUR(weights + k) *= 1.0 / total;
    return largest + log(total);
}

/* By LDL' elimination of each group's block, in place. A pivot that rounding has made non-positive
   is replaced by a tiny one, so that results stay finite. */
INLINED void measure(const Model *m, long width, double *matrix, double *residual, double *distances) {
    for (long group = 0, first = 0; group < m->n_groups; first += m->groups[group++]) {
        const long end = first + m->groups[group];
        double squared = 0.0;
        for (long k = first; k < end; k++) {
            const double *pivots = matrix + k * width;
            const double inverse = pivots[k] > 1e-30 ? 1.0 / pivots[k] : 1e30, value = residual[k];
            squared += value * value * inverse;
            for (long i = k + 1; i < end && pivots[k] > 1e-30; i++) {
                const double factor = pivots[i] * inverse;
                for (long j = 0; j < width; j += 4) FOUR(matrix + i * width + j) -= factor * FOUR(pivots + j);
                residual[i] -= factor * value;
            }
        }
        distances[group] = sqrt(squared);
    }
}

INLINED double query_of_size(
    const Model *m, const long inputs, const long width, const double *x, const double *y,
    double *restrict scratch, double *mean_out, double *covariance, double *distances
) {
    const long n = m->outputs, slots = m->slots;
    double *whitened = scratch, *weights = whitened + inputs * slots, *locals = weights + slots;
    double *scaled = locals + m->components * width, *matrix = scaled + m->components * width;
    double *mean = matrix + n * width, *residual = mean + width;
    long *active = (long *)(residual + width), count = 0;
    const double log_density = weigh(m, inputs, x, whitened, weights);

    for (long j = 0; j < width; j += 4) FOUR(mean + j) = (Four){0};
    for (long k = 0; k < m->components; k++) {
        if (weights[k] == 0.0) continue;
        for (long j = 0; j < width; j += 4) {
            Four local = FOUR(m->output_means + k * width + j);
            for (long i = 0; i < inputs; i++)
                local += whitened[i * slots + k] * FOUR(m->slopes + (k * inputs + i) * width + j);
            FOUR(locals + k * width + j) = local;
            FOUR(mean + j) += weights[k] * local;
        }
        active[count++] = k;
    }
    memcpy(mean_out, mean, n * sizeof(double));
    if (y == NULL) return log_density;

    /* The law of total covariance, centred on the mean so that nothing cancels far away. */
    for (long a = 0; a < count; a++)
        for (long j = 0, at = active[a] * width; j < width; j += 4) {
            FOUR(locals + at + j) -= FOUR(mean + j);
            FOUR(scaled + at + j) = weights[active[a]] * FOUR(locals + at + j);
        }
    for (long i = 0; i < n; i++) {
        Four row[width / 4];
        for (long j = 0; j < width / 4; j++) row[j] = (Four){0};
        for (long a = 0; a < count; a++) {
            const long k = active[a];
            for (long j = 0; j < width / 4; j++)
                row[j] += weights[k] * FOUR(m->conditionals + (k * n + i) * width + 4 * j)
                    + scaled[k * width + i] * FOUR(locals + k * width + 4 * j);
        }
        for (long j = 0; j < width / 4; j++) FOUR(matrix + i * width + 4 * j) = row[j];
        if (n != width) memcpy(covariance + i * n, matrix + i * width, n * sizeof(double));
        residual[i] = y[i] - mean[i];
    }
    if (n == width) memcpy(covariance, matrix, n * n * sizeof(double));
    measure(m, width, matrix, residual, distances);
    return log_density;
}

/* Without `y`, only the mean is computed. The sizes that a pose brings get unrolled loops. */
WIDEST static double query(
    const Model *m, const double *x, const double *y, double *scratch, double *mean,
    double *covariance, double *distances
) {
    if (m->inputs == 6 && m->width == 12) return query_of_size(m, 6, 12, x, y, scratch, mean, covariance, distances);
    if (m->inputs == 6 && m->width == 16) return query_of_size(m, 6, 16, x, y, scratch, mean, covariance, distances);
    return query_of_size(m, m->inputs, m->width, x, y, scratch, mean, covariance, distances);
}
