/* The formulas are those of chapters 5 and 7 of NIST's Digital Library of Mathematical Functions. */
#include "special.h"

#include <math.h>

static const double PI = 3.14159265358979323846, ROOT_HALF = 0.70710678118654752440;

/* From here on, the asymptotic series with these Bernoulli numbers B2, B4, ... is right to rounding. */
static const double SERIES_FROM = 14;
static const double BERNOULLI[] = {1. / 6, -1. / 30, 1. / 42, -1. / 30, 5. / 66, -691. / 2730, 7. / 6, -3617. / 510};
static const double FACTORIAL[] = {1, 1, 2, 6};

/* Below -TAIL_FROM, the normal distribution's continued fraction is right to rounding with this many terms. */
enum { TAIL_FROM = 5, TAIL_TERMS = 32 };
/* Halley's method triples the digits of a first guess that has one. */
enum { QUANTILE_STEPS = 4 };

static double power(double x, int exponent) {
    double result = 1;
    while (exponent-- > 0) result *= x;
    return result;
}

static double reflected_polygamma(int order, double x) {
    if (x == floor(x)) return NAN;
    double c = 1 / tan(PI * (x - rint(x))), s = 1 + c * c;
    const double cotangent_derivatives[] = {c, -s, 2 * c * s, -2 * s * (1 + 3 * c * c)};
    return (order % 2 ? -1 : 1) * polygamma(order, 1 - x) - power(PI, order + 1) * cotangent_derivatives[order];
}

double polygamma(int order, double x) {
    if (x <= 0) return reflected_polygamma(order, x);
    double passed = 0;
    for (; x < SERIES_FROM; x++) passed += power(1 / x, order + 1);
    double r = 1 / x, series = 0;
    for (int k = sizeof BERNOULLI / sizeof *BERNOULLI; k > 0; k--) {
        double coefficient = BERNOULLI[k - 1] / (2 * k);
        for (int i = 0; i < order; i++) coefficient *= 2 * k + i;
        series = (series + coefficient) * r * r;
    }
    double leading = order == 0 ? -log(x) : FACTORIAL[order - 1];
    double size = (leading + 0.5 * FACTORIAL[order] * r + series) * power(r, order) + FACTORIAL[order] * passed;
    return order % 2 ? size : -size;
}

double log_normal_cdf(double x, double *first, double *second) {
    if (x < -TAIL_FROM) {
        double excess = 0; /* of the slope over -x, which a difference would lose */
        for (int k = TAIL_TERMS; k > 0; k--) excess = k / (excess - x);
        *first = excess - x, *second = -*first * excess;
        return -0.5 * x * x - log(ROOT_TWO_PI * *first);
    }
    double tail = 0.5 * erfc(ROOT_HALF * fabs(x));
    *first = exp(-0.5 * x * x) / (ROOT_TWO_PI * (x < 0 ? tail : 1 - tail));
    *second = *first == 0 ? 0 : -*first * (x + *first);
    return x < 0 ? log(tail) : log1p(-tail);
}

double normal_quantile(double probability) {
    if (probability > 0.5) return -normal_quantile(1 - probability);
    if (!(probability > 0)) return probability == 0 ? -INFINITY : NAN;
    double target = log(probability), x = -sqrt(-0.5 * PI * log(4 * probability * (1 - probability))); /* Polya's */
    for (int step = 0; step < QUANTILE_STEPS; step++) {
        double first, second, miss = log_normal_cdf(x, &first, &second) - target;
        x -= miss / (first - 0.5 * miss * second / first);
    }
    return x;
}
