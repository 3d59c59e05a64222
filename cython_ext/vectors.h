/* Vectors of four doubles. They are the compiler's own, so they become AVX2, SSE2 or NEON
   instructions. */
#pragma once

typedef double Four __attribute__((vector_size(32), aligned(8), may_alias));
#define FOUR(values) (*(Four *)(values))
#define INLINED static inline __attribute__((always_inline))
