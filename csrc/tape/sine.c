#include "sine.h"

#include <float.h>
#include <math.h>

#include "portable.h"

/* pi/2 in two pieces of 33 bits, whose products with 20 bits are exact, and the rest. */
static const double HIGH = 0x1.921fb544p+0, MIDDLE = 0x1.0b4611a6p-34, LOW = 0x1.3198a2e037073p-69;
static const double TWO_OVER_PI = 0.636619772367581343076;
/* Adding this rounds to a whole number and leaves it in the last bits, unless the machine keeps extra ones. */
static const double ROUNDER = 0x1.8p52, MAX_ANGLE = FLT_EVAL_METHOD == 0 ? 0x1p40 : 0;

/* Taylor's series for (sin r - r) / r^3 and (cos r - 1 + r^2 / 2) / r^4, in z = r^2 <= (pi/4)^2. */
static inline double sine_series(double z) {
    double far = 1 / 6227020800.0 + z * (-1 / 1307674368000.0 + z * (1 / 355687428096000.0));
    return -1 / 6.0 + z * (1 / 120.0 + z * (-1 / 5040.0 + z * (1 / 362880.0 + z * (-1 / 39916800.0 + z * far))));
}

static inline double cosine_series(double z) {
    double far = 1 / 479001600.0 + z * (-1 / 87178291200.0 + z * (1 / 20922789888000.0));
    return 1 / 24.0 + z * (-1 / 720.0 + z * (1 / 40320.0 + z * (-1 / 3628800.0 + z * far)));
}

VECTORISED static void moderate_angles(int count, const double *restrict angles, double *restrict sines,
                                       double *restrict cosines) {
    for (int i = 0; i < count; i++) {
        /* angle = turns * pi/2 + r + tail */
        double shifted = angles[i] * TWO_OVER_PI + ROUNDER, turns = shifted - ROUNDER;
        double many = (turns + 0x1p20 * ROUNDER) - 0x1p20 * ROUNDER, few = turns - many;
        double exact = angles[i] - many * HIGH - few * HIGH - many * MIDDLE, rough = exact - few * MIDDLE;
        double rest = (exact - rough) - few * MIDDLE - turns * LOW, r = rough + rest, tail = (rough - r) + rest;

        double z = r * r, near_one = 1 - 0.5 * z;
        uint64_t sine = to_bits(r + (r * z * sine_series(z) + tail * near_one));
        uint64_t cosine = to_bits(near_one + (((1 - near_one) - 0.5 * z) + (z * z * cosine_series(z) - r * tail)));

        uint64_t quadrant = to_bits(shifted), swap = (sine ^ cosine) & (0 - (quadrant & 1));
        sines[i] = from_bits(sine ^ swap ^ (quadrant & 2) << 62);
        cosines[i] = from_bits(cosine ^ swap ^ ((quadrant + 1) & 2) << 62);
    }
}

void sines_and_cosines(int count, const double *angles, double *sines, double *cosines) {
    moderate_angles(count, angles, sines, cosines);
    for (int i = 0; i < count; i++) {
        double angle = angles[i];
        if (!(fabs(angle) < MAX_ANGLE)) sines[i] = sin(angle), cosines[i] = cos(angle);
    }
}
