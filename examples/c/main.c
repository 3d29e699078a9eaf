/* Fits a decay, with a bound and a robust loss. From this folder:
 *
 *     cc -O2 -I../../generated/decay main.c ../../generated/decay/decay.c -lm && ./a.out
 */
#include <stdio.h>

#include "decay.h"

int main(void)
{
    static const double t[] = {0.0, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5, 4.0, 4.5};
    static const double y[] = {110.3, 70.2, 47.1, 32.0, 23.7, 55.0, 15.2, 12.8, 11.9, 11.0}; /* one outlier */
    static decay_workspace work;
    const double start[DECAY_PARAMS] = {50.0, 2.0, 0.0};
    decay_data data = {0};
    decay_options options;
    decay_result result;

    data.points = sizeof t / sizeof t[0];
    data.x[DECAY_INPUT_t] = t;
    data.y = y;
    decay_defaults(&options);
    options.lower[DECAY_PARAM_k] = 0.0;
    options.loss = decay_cauchy;
    options.loss_scale = 0.5;

    if (decay_fit(&work, &data, start, &options, &result) != DECAY_CONVERGED) {
        printf("no convergence: status %d\n", (int)result.status);
        return 1;
    }
    printf("k = %.2f +- %.2f\n", result.values[DECAY_PARAM_k], result.errors[DECAY_PARAM_k]);
    return 0;
}
