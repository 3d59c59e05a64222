/* A function marked WIDEST is compiled once for each of these instruction sets, and the loader
   picks the widest that the processor has. Elsewhere, as on ARM, it is compiled once. */
#pragma once

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define WIDEST __attribute__((target_clones("avx2", "default"), unused))
#else
#define WIDEST __attribute__((unused))
#endif
