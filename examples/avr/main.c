/* Fits a logger's samples where they lie: 16-bit readings with time stamps, and one sigma for them all. */
#include <math.h>
#include <stdio.h>

#include "decay.h"

#define POINTS 32

static struct {
    uint32_t milliseconds;
    int16_t counts;
    uint8_t flags;
} samples[POINTS];

int main(void)
{
    static const float noise = 2.0f, start[DECAY_PARAMS] = {500.0f, 0.002f, 0.0f};
    static const decay_columns columns = {
        {{&samples[0].milliseconds, sizeof samples[0], DECAY_UINT32}}, /* x */
        {{&samples[0].counts, sizeof samples[0], DECAY_INT16}},        /* y */
        {{&noise, 0, DECAY_REAL}},                                     /* sigma */
    };
    static decay_workspace work;
    static decay_data data;
    decay_result result;

    for (int i = 0; i < POINTS; i++) {
        samples[i].milliseconds = 125u * (uint32_t)i;
        samples[i].counts = (int16_t)lround(9000.0f * expf(-0.00125f * (float)samples[i].milliseconds) - 400.0f);
    }
    data.points = POINTS;
    data.columns = &columns;
    const decay_status status = decay_fit(&work, &data, start, NULL, &result);
    printf("status %d: 1 / k = %ld ms\n", (int)status, lround(1.0f / result.values[DECAY_PARAM_k]));
    return status != DECAY_CONVERGED;
}
