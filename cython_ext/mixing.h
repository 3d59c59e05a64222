/* The two halves of a step of EM for a Gaussian mixture. mixing.pyx prepares the tables.

   Samples come in blocks of eight, with one vector pair for each channel. They are in order of time,
   so a block lies near a few components and far from the rest. Those are skipped in both halves. */
#pragma once

#include <math.h>
#include <stddef.h>
#include <string.h>

#include "dispatch.h"
#include "vectors.h"

enum { BLOCK = 8, MOST_WIDTH = 32 };
/* A responsibility of exp(-20) moves no mean or covariance by anything that matters. */
#define NEGLIGIBLE_NATS 20.0

typedef struct {
    ptrdiff_t samples, blocks, width, components;
    const double *values;     /* (blocks, width, BLOCK), the last block padded with its last sample */
    double *responsibilities; /* (components, blocks, BLOCK), zero for the padding */
    unsigned char *near;      /* (components, blocks), whether any of those is above zero */
    double *totals;           /* (components) */
    double *means;            /* (components, width) */
    double *covariances;      /* (components, width, width) */
    double *factors;          /* the same shape: Cholesky factors, with the diagonal inverted */
    double *log_scales;       /* (components), the log of weight over the factor's determinant */
} Fit;

INLINED double sum_of(const Four *vector) { return ((*vector)[0] + (*vector)[1]) + ((*vector)[2] + (*vector)[3]); }

/* Component k's total, mean and covariance. Every variance is raised by 1. */
INLINED void estimate(const Fit *fit, ptrdiff_t k) {
    const ptrdiff_t width = fit->width;
    Four total = {0}, sums[MOST_WIDTH], products[MOST_WIDTH * (MOST_WIDTH + 1) / 2];
    memset(sums, 0, width * sizeof(Four));
    memset(products, 0, width * (width + 1) / 2 * sizeof(Four));
    for (ptrdiff_t block = 0; block < fit->blocks; block++) {
        if (!fit->near[k * fit->blocks + block]) continue;
        const double *x = fit->values + block * width * BLOCK;
        const double *shares = fit->responsibilities + (k * fit->blocks + block) * BLOCK;
        Four *product = products;
        total += FOUR(shares) + FOUR(shares + 4);
        for (ptrdiff_t i = 0; i < width; i++) {
            const Four low = FOUR(shares) * FOUR(x + i * BLOCK), high = FOUR(shares + 4) * FOUR(x + i * BLOCK + 4);
            sums[i] += low + high;
            for (ptrdiff_t j = 0; j <= i; j++) *product++ += low * FOUR(x + j * BLOCK) + high * FOUR(x + j * BLOCK + 4);
        }
    }
    double *mean = fit->means + k * width, *covariance = fit->covariances + k * width * width;
    const double inverse = 1.0 / (fit->totals[k] = sum_of(&total) + 1e-14);
    const Four *product = products;
    for (ptrdiff_t i = 0; i < width; i++) {
        mean[i] = sum_of(sums + i) * inverse;
        for (ptrdiff_t j = 0; j <= i; j++)
            covariance[i * width + j] = covariance[j * width + i] = sum_of(product++) * inverse - mean[i] * mean[j] + (i == j);
    }
}

/* Component k's Cholesky factor and log scale. No pivot is below 1, but for rounding. */
INLINED void factorise(const Fit *fit, ptrdiff_t k) {
    const ptrdiff_t width = fit->width;
    const double *covariance = fit->covariances + k * width * width;
    double *factor = fit->factors + k * width * width, scale = fit->totals[k] / fit->samples;
    for (ptrdiff_t j = 0; j < width; j++)
        for (ptrdiff_t i = j; i < width; i++) {
            double rest = covariance[i * width + j];
            for (ptrdiff_t m = 0; m < j; m++) rest -= factor[i * width + m] * factor[j * width + m];
            if (i == j) scale *= factor[j * width + j] = 1.0 / sqrt(rest > 1.0 ? rest : 1.0);
            else factor[i * width + j] = rest * factor[j * width + j];
        }
    fit->log_scales[k] = log(scale + 1e-300);
}

/* Writes the log densities of a block under component k, and returns 1. Returns 0 as soon as all
   are known to be negligible beside `best`. */
INLINED int weigh_block(const Fit *fit, ptrdiff_t k, const double *x, const double *best, double *logs) {
    const ptrdiff_t width = fit->width;
    const double *mean = fit->means + k * width, *factor = fit->factors + k * width * width;
    Four lows[MOST_WIDTH], highs[MOST_WIDTH], low_log = {0}, high_log = {0};
    low_log += fit->log_scales[k], high_log += fit->log_scales[k];
    for (ptrdiff_t i = 0; i < width; i++, factor += width) {
        Four low = FOUR(x + i * BLOCK) - mean[i], high = FOUR(x + i * BLOCK + 4) - mean[i];
        for (ptrdiff_t j = 0; j < i; j++) low -= factor[j] * lows[j], high -= factor[j] * highs[j];
        lows[i] = low *= factor[i], highs[i] = high *= factor[i];
        low_log -= 0.5 * low * low, high_log -= 0.5 * high * high;
        if (i % 3 == 2) {
            const __typeof__(low < high) counts = (low_log + NEGLIGIBLE_NATS > FOUR(best)) | (high_log + NEGLIGIBLE_NATS > FOUR(best + 4));
            if (!(counts[0] | counts[1] | counts[2] | counts[3])) return 0;
        }
    }
    FOUR(logs) = low_log, FOUR(logs + 4) = high_log;
    return 1;
}

/* One block's responsibilities. Returns the sum of its log densities. `found` has room for the
   number of every component. */
INLINED double assign(const Fit *fit, ptrdiff_t block, ptrdiff_t *found) {
    const ptrdiff_t stride = fit->blocks * BLOCK, left = fit->samples - block * BLOCK;
    const double *x = fit->values + block * fit->width * BLOCK;
    double *shares = fit->responsibilities + block * BLOCK, best[BLOCK], log_density = 0.0, product = 1.0;
    unsigned char *near = fit->near + block;
    ptrdiff_t count = 0;
    for (int lane = 0; lane < BLOCK; lane++) best[lane] = -INFINITY;
    /* Those that were near go first, as they give the bound by which the others are dropped. */
    for (int was_near = 1; was_near >= 0; was_near--)
        for (ptrdiff_t k = 0; k < fit->components; k++) {
            if (near[k * fit->blocks] != was_near) continue;
            double *logs = shares + k * stride;
            if (!weigh_block(fit, k, x, best, logs)) continue;
            found[count++] = k;
            for (int lane = 0; lane < BLOCK; lane++) best[lane] = logs[lane] > best[lane] ? logs[lane] : best[lane];
        }
    for (ptrdiff_t k = 0; k < fit->components; k++) near[k * fit->blocks] = 0;
    for (int lane = 0; lane < BLOCK; lane++) {
        double total = 0.0;
        for (ptrdiff_t at = 0; at < count; at++) {
            double *share = shares + found[at] * stride + lane, below = *share - best[lane];
            total += *share = lane >= left || below < -NEGLIGIBLE_NATS ? 0.0 : below == 0.0 ? 1.0 : exp(below);
            near[found[at] * fit->blocks] |= *share > 0.0;
        }
        if (lane >= left) continue;
        for (ptrdiff_t at = 0; at < count && total != 1.0; at++) shares[found[at] * stride + lane] /= total;
        log_density += best[lane], product *= total;
    }
    return log_density + log(product);
}

/* One step of EM. Returns the mean log density, up to a constant. Afterwards a block's
   responsibilities hold only where it is `near`. */
WIDEST static double em_step(const Fit *fit, ptrdiff_t *found) {
    double log_density = 0.0;
    for (ptrdiff_t k = 0; k < fit->components; k++) estimate(fit, k), factorise(fit, k);
    for (ptrdiff_t block = 0; block < fit->blocks; block++) log_density += assign(fit, block, found);
    return log_density / fit->samples;
}
