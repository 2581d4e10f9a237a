/* A library of external functions, built against the real interface header. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "funcadd.h"

static void refuse(arglist *al, const char *mark, double value) {
    AmplExports *ae = al->AE;
    al->Errmsg = TempMem(al->TMI, 64);
    snprintf(al->Errmsg, 64, "%s%s at %g", mark, (const char *)al->funcinfo, value);
}

/* a^2 sin(b) + b exp(c) + a c */
static real mixed(arglist *al) {
    real a = al->ra[0], b = al->ra[1], c = al->ra[2], *d = al->derivs, *h = al->hes;
    if (d) d[0] = 2 * a * sin(b) + c, d[1] = a * a * cos(b) + exp(c), d[2] = b * exp(c) + a;
    if (h) h[0] = 2 * sin(b), h[1] = 2 * a * cos(b), h[2] = -a * a * sin(b), h[3] = 1, h[4] = exp(c), h[5] = b * exp(c);
    return a * a * sin(b) + b * exp(c) + a * c;
}

static real first_order(arglist *al) {
    if (!al->hes) return mixed(al);
    refuse(al, "\"", al->ra[0]);
    return 0;
}

static real root(arglist *al) {
    real x = al->ra[0];
    if (x < 0 || (x == 0 && al->derivs)) refuse(al, x < 0 ? "" : "'", x);
    if (al->derivs) al->derivs[0] = 0.5 / sqrt(x);
    if (al->hes) al->hes[0] = -0.25 / (x * sqrt(x));
    return x < 0 ? 0 : sqrt(x);
}

/* The squares of the numbers, each times the length of the last string before it. It is not fit for two threads. */
static real squares(arglist *al) {
    static volatile real total, weight;
    total = 0, weight = 1;
    for (int i = 0; i < al->n; i++) {
        int j = al->at[i];
        if (j < 0) weight = (real)strlen(al->sa[-1 - j]);
        if (j < 0) continue;
        total += weight * al->ra[j] * al->ra[j];
        if (al->derivs) al->derivs[j] = 2 * weight * al->ra[j];
        if (al->hes) al->hes[j + j * (j + 1) / 2] = 2 * weight;
    }
    return total;
}

/* x^n, where n must be a constant. */
static real power(arglist *al) {
    real x = al->ra[0], n = al->ra[1];
    if (al->derivs && !(al->dig && al->dig[1])) refuse(al, "'", n);
    if (al->derivs) al->derivs[0] = n * pow(x, n - 1), al->derivs[1] = NAN;
    if (al->hes) al->hes[0] = n * (n - 1) * pow(x, n - 2), al->hes[1] = al->hes[2] = NAN;
    return pow(x, n);
}

static int compare(const void *a, const void *b, void *sign) { return *(int *)sign * (*(int *)a - *(int *)b); }
static void seed(void *target, unsigned long value) { *(int *)target = value > 0; }
static int seeded;

/* 42 if the services work, from the first slot of the table to the last. */
static real services(arglist *al) {
    AmplExports *ae = al->AE;
    char text[32];
    int sign = -1, items[] = {3, 9, 1, 7, 5, 2, 8}, read = 0;
    qsortv(items, 7, sizeof *items, compare, &sign);
    sprintf(text, "%d", items[0] + items[1] - items[6]);
    FILE *file = ae->Tmpfile();
    fprintf(file, "%d", 25);
    ae->Rewind(file);
    ae->Ungetc(ae->Fgetc(file), file);
    ae->Fscanf(file, "%d", &read);
    ae->Fclose(file);
    return getenv("AMPLFUNC") ? strtod(text, NULL) + read + seeded : 0;
}

static void farewell(void *exports) {
    AmplExports *ae = exports;
    if (getenv("SAY_FAREWELL")) printf("farewell\n");
}

void funcadd(AmplExports *ae) {
    addfunc("mixed", mixed, FUNCADD_REAL_VALUED, 3, NULL);
    addfunc("first_order", first_order, FUNCADD_REAL_VALUED, 3, "no Hessian");
    addfunc("root", root, FUNCADD_REAL_VALUED, 1, "out of range");
    addfunc("squares", squares, FUNCADD_STRING_ARGS, -2, NULL);
    addfunc("power", power, FUNCADD_REAL_VALUED, 2, "the exponent varies");
    addfunc("services", services, FUNCADD_REAL_VALUED, 0, NULL);
    addfunc("dice", services, FUNCADD_RANDOM_VALUED, 0, NULL);
    addrandinit(seed, &seeded);
    at_reset(farewell, ae);
}
