/* What the Python runtime needs beyond the public interface. */
#include <stdlib.h>

#include "decay.h"

/* cffi gives the address of its own wrapper for a function, and the lanes compare losses by address. */
static decay_loss decay_loss_number(int number)
{
    const decay_loss losses[] = {NULL, decay_huber, decay_soft_l1, decay_cauchy, decay_arctan, decay_poisson};
    return losses[number];
}

static decay_method decay_method_number(int number)
{
    const decay_method methods[] = {NULL, decay_gauss_newton, decay_steepest_descent};
    return methods[number];
}

/* A fit to the inputs, y and perhaps sigma, packed end to end. Returns whether there is a result. */
static int decay_fit_packed(const char *packed, size_t points, int weighted, const decay_real *start,
    const decay_options *options, decay_result *result)
{
    decay_workspace *work = malloc(sizeof *work);
    decay_data data = {0};
    if (work == NULL) {
        return 0;
    }
    data.points = points;
    data.y = (const decay_real *)(const void *)packed;
    for (int i = 0; i < DECAY_INPUTS; i++) {
        data.x[i] = data.y;
        data.y += points;
    }
    data.sigma = weighted ? data.y + points : NULL;
    (void)decay_fit(work, &data, start, options, result);
    free(work);
    return result->cost >= 0;
}
