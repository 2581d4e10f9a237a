/* Four doubles at a time: as one vector on x86-64, as two on ARM, or in plain C. With GCC and glibc on x86-64, functions
   marked VECTORIZED are compiled twice, and chosen when loaded. */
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
#define HAS_VECTOR_TYPES
#define INLINE static inline __attribute__((always_inline))
INLINE void prefetch(const void *address) { __builtin_prefetch(address); }
#else
#define INLINE static inline
INLINE void prefetch(const void *address) { (void) address; }
#endif

#if defined(__GNUC__) && !defined(__clang__)
#define UNROLLED _Pragma("GCC unroll 8")
#else
#define UNROLLED
#endif

/* Most fronts of a sparse matrix are tiny, and the mispredicted ends of their loops cost more than their arithmetic.
   This calls an inline function with a constant `quads`, from 1 to TINY_QUADS, so that its loops unroll. */
enum { TINY_QUADS = 6, TINY_HEIGHT = 4 * TINY_QUADS };
#define WITH_CONSTANT(quads, function, ...)      \
    switch (quads) {                             \
        case 1: function(1, __VA_ARGS__); break; \
        case 2: function(2, __VA_ARGS__); break; \
        case 3: function(3, __VA_ARGS__); break; \
        case 4: function(4, __VA_ARGS__); break; \
        case 5: function(5, __VA_ARGS__); break; \
        default: function(6, __VA_ARGS__);       \
    }

/* `without_first` zeroes the first `count` of the four, whatever they hold, by the four of these from 4 - count. */
static const int64_t QUAD_MASKS[8] = {0, 0, 0, 0, -1, -1, -1, -1};

#if defined(HAS_VECTOR_TYPES) && defined(__x86_64__)
typedef double Quad __attribute__((vector_size(32)));
typedef double LooseQuad __attribute__((vector_size(32), aligned(8)));
typedef int64_t QuadMask __attribute__((vector_size(32)));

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
INLINE Quad without_first(Quad a, int count) {
    QuadMask mask;
    memcpy(&mask, QUAD_MASKS + 4 - count, sizeof mask);
    return (Quad) ((QuadMask) a & mask);
}
#elif defined(HAS_VECTOR_TYPES) /* GCC would keep a vector that is wider than a register in memory */
typedef double Pair __attribute__((vector_size(16)));
typedef double LoosePair __attribute__((vector_size(16), aligned(8)));
typedef int64_t PairMask __attribute__((vector_size(16), aligned(8)));
typedef struct {
    Pair low, high;
} Quad;

INLINE Quad load(const double *from) { return (Quad) {*(const LoosePair *) from, *(const LoosePair *) (from + 2)}; }
INLINE void store(double *to, Quad a) { *(LoosePair *) to = a.low, *(LoosePair *) (to + 2) = a.high; }
INLINE Quad splat(double a) { return (Quad) {{a, a}, {a, a}}; }
INLINE Quad quad_of(double a, double b, double c, double d) { return (Quad) {{a, b}, {c, d}}; }
INLINE double part_of(Quad a, int i) { return i < 2 ? a.low[i & 1] : a.high[i & 1]; }
INLINE Quad plus(Quad a, Quad b) { return (Quad) {a.low + b.low, a.high + b.high}; }
INLINE Quad times(Quad a, Quad b) { return (Quad) {a.low * b.low, a.high * b.high}; }
INLINE Quad plus_product(Quad s, Quad a, Quad b) { return (Quad) {s.low + a.low * b.low, s.high + a.high * b.high}; }
INLINE Quad minus_product(Quad s, Quad a, Quad b) { return (Quad) {s.low - a.low * b.low, s.high - a.high * b.high}; }
INLINE double total(Quad a) { return (a.low[0] + a.high[0]) + (a.low[1] + a.high[1]); }
INLINE Quad without_first(Quad a, int count) {
    const PairMask *masks = (const PairMask *) (QUAD_MASKS + 4 - count);
    return (Quad) {(Pair) ((PairMask) a.low & masks[0]), (Pair) ((PairMask) a.high & masks[1])};
}
#else
typedef struct {
    double at[4];
} Quad;
#define EACH_OF_FOUR(value)                             \
    Quad result;                                        \
    for (int i = 0; i < 4; i++) result.at[i] = (value); \
    return result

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
INLINE Quad without_first(Quad a, int count) { EACH_OF_FOUR(QUAD_MASKS[4 - count + i] ? a.at[i] : 0); }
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
