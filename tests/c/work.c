/* Counts the iterations and the passes of many hard fits, and prints the most of each beside the header's bounds.
 * The solver's source has been made to count its passes. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "decay.h"

#define POINTS 24

long passes;

static decay_real uniform(void)
{
    return (decay_real)(rand() / (RAND_MAX + 1.0));
}

static void raise_to(long *most, long value)
{
    *most = value > *most ? value : *most;
}

int main(void)
{
    static const int limits[] = {0, 1, 2, 7, 50, 120, 3000};
    static decay_workspace work;
    long begin = 0, iteration = 0, finish = 0, whole = 0, over_limit = 0, miscounted = 0, restarts = 0;
    for (int n = 0; n < 280; n++) {
        decay_real x[POINTS], y[POINTS], p[DECAY_PARAMS];
        decay_data data = {0};
        decay_options options;
        decay_result result;
        long calls = 0, total;
        for (int i = 0; i < POINTS; i++) {
            x[i] = (decay_real)i / 5;
        }
        for (int j = 0; j < DECAY_PARAMS; j++) {
            p[j] = 1 + 2 * uniform();
        }
        data.points = POINTS;
        data.x[0] = x;
        decay_evaluate(&data, p, y);
        for (int i = 0; i < POINTS; i++) {
            y[i] += (n % 3 ? 0.05f : 5) * (uniform() - 0.5f);
        }
        for (int j = 0; j < DECAY_PARAMS; j++) {
            p[j] *= (decay_real)exp(8 * uniform() - 3) * (uniform() < 0.2 ? -1 : 1);
        }
        data.y = y;
        decay_defaults(&options);
        options.max_iterations = limits[n % 7];
#ifdef DECAY_OPTIONS_FACTOR
        const long factor = n % 4 ? 1 : DECAY_OPTIONS_FACTOR;
        if (factor > 1) {
            options.method = n % 8 ? decay_gauss_newton : NULL;
            options.loss = n % 12 ? NULL : decay_cauchy;
            options.q[1] = 0.5f;
        }
#else
        const long factor = 1;
#endif
        passes = 0;
        decay_status status = decay_begin(&work, &data, p, &options);
        raise_to(&begin, (passes + factor - 1) / factor);
        for (total = passes; status == DECAY_RUNNING; calls++, total += passes) {
            passes = 0;
            status = decay_iterate(&work, 1);
            raise_to(&iteration, (passes + factor - 1) / factor);
        }
        passes = 0;
        status = decay_finish(&work, &result);
        raise_to(&finish, (passes + factor - 1) / factor);
        whole += total + passes > factor * DECAY_FIT_PASSES(options.max_iterations);
        over_limit += calls > options.max_iterations && calls > 1;
        miscounted += result.iterations > options.max_iterations || result.iterations < calls - 1
            || (status == DECAY_ITERATION_LIMIT && result.iterations != options.max_iterations);
        restarts += result.restarts;
    }
    printf("begin %ld\niteration %ld\nfinish %ld\nrestarts %ld\n", begin, iteration, finish, restarts);
    printf("iteration_bound %d\nfinish_bound %d\n", DECAY_ITERATION_PASSES, DECAY_FINISH_PASSES);
    printf("over_bound %ld\nover_limit %ld\nmiscounted %ld\n", whole, over_limit, miscounted);
    return 0;
}
