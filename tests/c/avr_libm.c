/* Prints the worst relative error of each replacement for avr-libc, against the host's libm in double. */
#include <stdio.h>

#include "decay.c"

#define WORST(name, from, to) printf(#name " %g\n", worst(name##f, name, from, to))

static double worst(float (*own)(float), double (*reference)(double), double from, double to)
{
    double most = 0.0;
    for (int i = 0; i <= 4000; i++) {
        const double along = from + (to - from) * i / 4000, shrunk = along * pow(0.97, i % 400);
        const float x = (float)(i % 2 ? along : shrunk);
        const double expected = reference(x), found = own(x);
        const int is_same = isnan(expected) ? isnan(found) : found == (float)expected;
        const double error = is_same ? 0.0 : fabs(found - expected) / fmax(fabs(expected), FLT_MIN);
        most = isnan(error) ? INFINITY : fmax(most, error);
    }
    return isnan(own(NAN)) ? most : INFINITY;
}

int main(void)
{
    WORST(expm1, -100, 100);
    WORST(log1p, -3, 50);
    WORST(asinh, -1e6, 1e6);
    WORST(acosh, -3, 2e4);
    WORST(atanh, -1.5, 1.5);
    WORST(erf, -12, 12);
    WORST(erfc, -12, 12);
    WORST(tgamma, -20, 45);
    return 0;
}
