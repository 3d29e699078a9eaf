/* What the Python runtime needs beyond the public interface. */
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

/* Begins a fit to the inputs, y and perhaps sigma, packed end to end, and runs up to `iterations`.
 * Unless it is then still DECAY_RUNNING, the fit is finished into `result`. */
static decay_status decay_fit_packed(decay_workspace *work, const char *packed, size_t points, int weighted,
    const decay_real *start, const decay_options *options, int iterations, decay_result *result)
{
    decay_data data = {0};
    data.points = points;
    data.y = (const decay_real *)(const void *)packed;
    for (int i = 0; i < DECAY_INPUTS; i++) {
        data.x[i] = data.y;
        data.y += points;
    }
    data.sigma = weighted ? data.y + points : NULL;
    (void)decay_begin(work, &data, start, options);
    return decay_iterate(work, iterations) == DECAY_RUNNING ? DECAY_RUNNING : decay_finish(work, result);
}
