#include "operators.h"

#include <math.h>

#include "portable.h"
#include "sine.h"
#include "special.h"

static const double LN2 = 0.693147180559945309417, LN10 = 2.30258509299404568402;
static const double TWO_OVER_ROOT_PI = 1.12837916709551257390;

/* A power's derivative has a factor that may be 0 where the rest is infinite, as for x^1 at 0. */
static inline double scaled_power(double factor, double x, double exponent) {
    return factor == 0 ? 0 : factor * pow(x, exponent);
}

static inline double integer_power(double x, int exponent) {
    double result = 1;
    if (exponent < 0) x = 1 / x, exponent = -exponent;
    for (; exponent; exponent >>= 1, x *= x)
        if (exponent & 1) result *= x;
    return result;
}

/* Sets the value v and the derivatives d and dd of each node from its argument x. */
#define EACH(...) \
    for (int i = 0; i < count; i++) { \
        double x = argument[index[i]], v, d, dd; \
        __VA_ARGS__; \
        value[i] = v, first[i] = d, second[i] = dd; \
    } \
    break

#define EACH_STEP(expression) \
    for (int i = 0; i < count; i++) { \
        double x = argument[index[i]]; \
        value[i] = expression; \
    } \
    break

/* The arguments lie in the same array as the values, but never among them. */
VECTORISED static void algebraic(Op op, int count, const int *restrict index, const double *restrict argument,
                                 double *restrict value, double *restrict first, double *restrict second) {
    switch (op) {
    case OP_SQUARE: EACH(v = x * x, d = 2 * x, dd = 2);
    case OP_CUBE: EACH(v = x * x * x, d = 3 * x * x, dd = 6 * x);
    case OP_RECIPROCAL: EACH(v = 1 / x, d = -v * v, dd = -2 * v * d);
    default: EACH(v = sqrt(x), d = 0.5 / fabs(v), dd = -2 * d * d * d);
    }
}

static void sine_or_cosine(Op op, const UnaryBatch *batch) {
    double *value = batch->value, *first = batch->first, *second = batch->second, sign = op == OP_SIN ? 1 : -1;
    for (int i = 0; i < batch->count; i++) second[i] = batch->argument[batch->index[i]];
    sines_and_cosines(batch->count, second, op == OP_SIN ? value : first, op == OP_SIN ? first : value);
    for (int i = 0; i < batch->count; i++) first[i] *= sign, second[i] = -value[i];
}

void unary_evaluate(Op op, const UnaryBatch *batch) {
    const int count = batch->count, *index = batch->index;
    const double *argument = batch->argument, *parameter = batch->parameter;
    double *value = batch->value, *first = batch->first, *second = batch->second;
    switch (op) {
    case OP_CBRT: EACH(v = cbrt(x), d = 1 / (3 * v * v), dd = -2 * d / (3 * x));
    case OP_EXP: EACH(v = d = dd = exp(x));
    case OP_EXPM1: EACH(v = expm1(x), d = dd = exp(x));
    case OP_LOG: EACH(v = log(x), d = x < 0 ? NAN : 1 / x, dd = -d * d);
    case OP_LOG2: EACH(v = log2(x), d = x < 0 ? NAN : 1 / (LN2 * x), dd = -d / x);
    case OP_LOG10: EACH(v = log10(x), d = x < 0 ? NAN : 1 / (LN10 * x), dd = -d / x);
    case OP_LOG1P: EACH(v = log1p(x), d = x < -1 ? NAN : 1 / (1 + x), dd = -d * d);
    case OP_SIN:
    case OP_COS: sine_or_cosine(op, batch); break;
    case OP_TAN: EACH(v = tan(x), d = 1 + v * v, dd = 2 * v * d);
    case OP_SINH: EACH(v = dd = sinh(x), d = cosh(x));
    case OP_COSH: EACH(v = dd = cosh(x), d = sinh(x));
    case OP_TANH: EACH(double e = exp(-2 * fabs(x)); v = tanh(x), d = 4 * e / ((1 + e) * (1 + e)), dd = -2 * v * d);
    case OP_ASIN: EACH(v = asin(x), d = 1 / sqrt((1 - x) * (1 + x)), dd = x * d * d * d);
    case OP_ACOS: EACH(v = acos(x), d = -1 / sqrt((1 - x) * (1 + x)), dd = x * d * d * d);
    case OP_ATAN: EACH(v = atan(x), d = 1 / (1 + x * x), dd = -2 * x * d * d);
    case OP_ASINH: EACH(v = asinh(x), d = 1 / hypot(1, x), dd = -x * d * d * d);
    case OP_ACOSH: EACH(v = acosh(x), d = 1 / (sqrt(x - 1) * sqrt(x + 1)), dd = -x * d * d * d);
    case OP_ATANH: EACH(v = atanh(x), d = fabs(x) > 1 ? NAN : 1 / ((1 - x) * (1 + x)), dd = 2 * x * d * d);
    case OP_ERF: EACH(v = erf(x), d = TWO_OVER_ROOT_PI * exp(-x * x), dd = -2 * x * d);
    case OP_ERFC: EACH(v = erfc(x), d = -TWO_OVER_ROOT_PI * exp(-x * x), dd = -2 * x * d);
    case OP_LOGISTIC:
        EACH(double e = exp(-fabs(x));
             v = (x < 0 ? e : 1) / (1 + e), d = e / ((1 + e) * (1 + e)), dd = d * (1 - 2 * v));
    case OP_GAMMALN: EACH(v = lgamma(x), d = polygamma(0, x), dd = polygamma(1, x));
    case OP_DIGAMMA: EACH(v = polygamma(0, x), d = polygamma(1, x), dd = polygamma(2, x));
    case OP_TRIGAMMA: EACH(v = polygamma(1, x), d = polygamma(2, x), dd = polygamma(3, x));
    case OP_LOG_NDTR: EACH(v = log_normal_cdf(x, &d, &dd));
    case OP_NDTRI: EACH(v = normal_quantile(x), d = ROOT_TWO_PI * exp(0.5 * v * v), dd = v * d * d);
    /* At the kink the slope is that of one side: 0 would make the top of -|x| look stationary. */
    case OP_ABS: EACH(v = fabs(x), d = x < 0 ? -1 : 1, dd = 0);
    case OP_INTEGER_POWER:
        EACH(double p = parameter[i], low = integer_power(x, (int)p - 2);
             v = p > 0 ? low * x * x : integer_power(x, (int)p), d = p * low * x, dd = p * (p - 1) * low);
    case OP_REAL_POWER:
        EACH(double p = parameter[i]; v = pow(x, p);
             if (isnormal(v)) d = p * v / x, dd = (p - 1) * d / x;
             else d = p * pow(x, p - 1), dd = p * (p - 1) * pow(x, p - 2));
    case OP_EXPONENTIAL:
        EACH(double rate = log(parameter[i]); v = pow(parameter[i], x), d = v == 0 ? 0 : v * rate,
                    dd = v == 0 ? 0 : d * rate);
    case OP_FLOOR: EACH_STEP(floor(x));
    case OP_CEIL: EACH_STEP(ceil(x));
    case OP_TRUNC: EACH_STEP(trunc(x));
    case OP_RINT: EACH_STEP(rint(x));
    case OP_SIGN: EACH_STEP(x > 0 ? 1 : x < 0 ? -1 : x);
    case OP_NOT: EACH_STEP(isnan(x) ? x : x == 0);
    default: algebraic(op, count, index, argument, value, first, second);
    }
}

static double to_places(double (*to_integer)(double), double x, double places) {
    double unit = pow(10, fabs(trunc(places)));
    if (places < 0) return isinf(unit) ? 0 * x : to_integer(x / unit) * unit;
    double scaled = x * unit, error = fma(x, unit, -scaled);
    if (!(fabs(scaled) < 0x1p52)) return x;
    if (error != 0 && fabs(scaled - rint(scaled)) == 0.5)
        scaled += copysign(0.25, error); /* a tie only after rounding */
    return to_integer(scaled) / unit;
}

double binary_value(Op op, double a, double b) {
    /* What is not needed may be NaN, as in `x > 0 and log(x) > 1`. Any other NaN must show in the result. */
    if (a == 0 && (op == OP_GATE || op == OP_AND)) return 0;
    if (op == OP_OR && fabs(a) > 0) return 1;
    if (isnan(a) || isnan(b)) return NAN;
    switch (op) {
    case OP_LESS: return a < b;
    case OP_LESS_EQUAL: return a <= b;
    case OP_EQUAL: return a == b;
    case OP_AND:
    case OP_OR: return b != 0;
    case OP_QUOTIENT: return trunc(a / b);
    case OP_ROUND_PLACES: return to_places(rint, a, b);
    case OP_TRUNC_PLACES: return to_places(trunc, a, b);
    case OP_ROUND_DIGITS: return b < 1 ? NAN : a == 0 ? 0 : to_places(rint, a, trunc(b) - 1 - floor(log10(fabs(a))));
    case OP_POWER: return pow(a, b);
    case OP_ATAN2: return atan2(a, b);
    case OP_HYPOT: return hypot(a, b);
    case OP_LOGADDEXP: return a == b ? a + LN2 : fmax(a, b) + log1p(exp(-fabs(a - b)));
    case OP_FMOD: return fmod(a, b);
    case OP_MAXIMUM: return a >= b ? a : b;
    case OP_MINIMUM: return a <= b ? a : b;
    case OP_GATE: return b;
    default: return a * b;
    }
}

Partials binary_partials(Op op, double a, double b, double value) {
    switch (op) {
    case OP_POWER: {
        if (a == 0 && b > 0)
            return (Partials){b * pow(a, b - 1), 0, scaled_power(b * (b - 1), a, b - 2), b > 1 ? 0 : -INFINITY, 0};
        double rate = log(a), lower = isnormal(value) ? value / a : pow(a, b - 1);
        return (Partials){b * lower, value * rate, b * (b - 1) * lower / a, lower * (1 + b * rate),
                          value * rate * rate};
    }
    case OP_ATAN2: {
        double radius = hypot(a, b), left = b / radius / radius, right = -a / radius / radius;
        return (Partials){left, right, 2 * left * right, right * right - left * left, -2 * left * right};
    }
    case OP_HYPOT: {
        double left = a / value, right = b / value;
        return (Partials){left, right, right * right / value, -left * right / value, left * left / value};
    }
    case OP_LOGADDEXP: {
        double left = 1 / (1 + exp(b - a)), right = 1 / (1 + exp(a - b));
        return (Partials){left, right, left * right, -left * right, left * right};
    }
    case OP_FMOD: return (Partials){1, -rint((a - value) / b), 0, 0, 0};
    default: return (Partials){b, a, 0, 1, 0};
    }
}
