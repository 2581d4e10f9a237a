/* What compilers spell differently. */
#ifndef ALGENCAN_TAPE_PORTABLE_H
#define ALGENCAN_TAPE_PORTABLE_H

#include <stdint.h>
#include <string.h>

/* A second copy of the function, chosen at load time. It has no fused multiply-add, so both give the same bits. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define VECTORISED __attribute__((target_clones("avx2", "default")))
#else
#define VECTORISED
#endif

/* The bit counts need a word that is not 0. */
#if defined(__GNUC__) || defined(__clang__)
#define ALWAYS_INLINE static inline __attribute__((always_inline))
static inline int trailing_zeros(uint64_t word) { return __builtin_ctzll(word); }
static inline int leading_zeros(uint64_t word) { return __builtin_clzll(word); }
#else
#include <intrin.h>
#define ALWAYS_INLINE static __forceinline
static inline int trailing_zeros(uint64_t word) {
    unsigned long index;
    _BitScanForward64(&index, word);
    return (int)index;
}
static inline int leading_zeros(uint64_t word) {
    unsigned long index;
    _BitScanReverse64(&index, word);
    return 63 - (int)index;
}
#endif

static inline uint64_t to_bits(double number) {
    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    return bits;
}

static inline double from_bits(uint64_t bits) {
    double number;
    memcpy(&number, &bits, sizeof number);
    return number;
}

/* The upper half of a 128-bit product. */
static inline uint64_t high_product(uint64_t a, uint64_t b) {
#ifdef __SIZEOF_INT128__
    return (uint64_t)((__uint128_t)a * b >> 64);
#else
    uint64_t a0 = (uint32_t)a, a1 = a >> 32, b0 = (uint32_t)b, b1 = b >> 32;
    uint64_t middle = a1 * b0 + (a0 * b0 >> 32);
    return a1 * b1 + (middle >> 32) + ((a0 * b1 + (uint32_t)middle) >> 32);
#endif
}

#endif
