/* Four doubles at a time. Functions marked VECTORIZED are compiled twice on x86-64, and chosen when loaded. */
#ifndef LDL_QUAD_H
#define LDL_QUAD_H

#include <string.h>

#include "common.h"

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define VECTORIZED __attribute__((target_clones("fma", "default")))
#else
#define VECTORIZED
#endif

#if defined(__GNUC__) && !defined(LDL_PLAIN_C)
#define INLINE static inline __attribute__((always_inline))
typedef double Quad __attribute__((vector_size(32)));
typedef double LooseQuad __attribute__((vector_size(32), aligned(8)));
typedef int64_t QuadMask __attribute__((vector_size(32)));

INLINE void prefetch(const void *address) { __builtin_prefetch(address); }
INLINE Quad load(const double *from) { return *(const LooseQuad *) from; }
INLINE void store(double *to, Quad a) { *(LooseQuad *) to = a; }
INLINE Quad splat(double a) { return (Quad) {a, a, a, a}; }
INLINE Quad quad_of(double a, double b, double c, double d) { return (Quad) {a, b, c, d}; }
INLINE double part_of(Quad a, int i) { return a[i]; }
INLINE Quad plus(Quad a, Quad b) { return a + b; }
INLINE Quad times(Quad a, Quad b) { return a * b; }
INLINE Quad plus_product(Quad sum, Quad a, Quad b) { return sum + a * b; }
INLINE Quad minus_product(Quad sum, Quad a, Quad b) { return sum - a * b; }
INLINE double total(Quad a) { return (a[0] + a[2]) + (a[1] + a[3]); }
/* Zeroes the first `count` of the four, whatever they hold. */
INLINE Quad without_first(Quad a, int count) {
    static const int64_t masks[8] = {0, 0, 0, 0, -1, -1, -1, -1};
    QuadMask mask;
    memcpy(&mask, masks + 4 - count, sizeof mask);
    return (Quad) ((QuadMask) a & mask);
}
#else
#define INLINE static inline
typedef struct {
    double at[4];
} Quad;
#define EACH_OF_FOUR(value)                             \
    Quad result;                                        \
    for (int i = 0; i < 4; i++) result.at[i] = (value); \
    return result

INLINE void prefetch(const void *address) { (void) address; }
INLINE Quad load(const double *from) { EACH_OF_FOUR(from[i]); }
INLINE void store(double *to, Quad a) { memcpy(to, a.at, sizeof a); }
INLINE Quad splat(double a) { EACH_OF_FOUR(a); }
INLINE Quad quad_of(double a, double b, double c, double d) { return (Quad) {{a, b, c, d}}; }
INLINE double part_of(Quad a, int i) { return a.at[i]; }
INLINE Quad plus(Quad a, Quad b) { EACH_OF_FOUR(a.at[i] + b.at[i]); }
INLINE Quad times(Quad a, Quad b) { EACH_OF_FOUR(a.at[i] * b.at[i]); }
INLINE Quad plus_product(Quad sum, Quad a, Quad b) { EACH_OF_FOUR(sum.at[i] + a.at[i] * b.at[i]); }
INLINE Quad minus_product(Quad sum, Quad a, Quad b) { EACH_OF_FOUR(sum.at[i] - a.at[i] * b.at[i]); }
INLINE double total(Quad a) { return (a.at[0] + a.at[2]) + (a.at[1] + a.at[3]); }
INLINE Quad without_first(Quad a, int count) { EACH_OF_FOUR(i < count ? 0 : a.at[i]); }
#endif

INLINE int quad_floor(int index) { return index & ~3; }
INLINE int quad_ceiling(int index) { return (index + 3) & ~3; }

/* Packed columns of `height` rows, a multiple of four, each begin at the quad that holds the diagonal.
   This is the number of doubles before a column. */
INLINE size_t packed_before(int column, int height) {
    size_t whole = (size_t) quad_floor(column), rest = (size_t) column - whole;
    return whole * ((size_t) height + 2 - whole / 2) + rest * ((size_t) height - whole);
}

#endif
