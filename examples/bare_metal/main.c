/* One float32 fit on a Cortex-M4F, a few iterations at a time, as a control loop would run it.
 * It also measures the stack that the fit takes. */
#include <math.h>
#include <stdio.h>

#include "decay.h"

#define POINTS 64
#define PAINTED_WORDS 1024
#define PAINT 0xdeadbeefu

static decay_workspace work;
static decay_result result;
static float t[POINTS], y[POINTS];

static void fit(const float start[DECAY_PARAMS])
{
    decay_data data = {0};
    data.points = POINTS;
    data.x[DECAY_INPUT_t] = t;
    data.y = y;
    decay_status status = decay_begin(&work, &data, start, NULL);
    while (status == DECAY_RUNNING) {
        status = decay_iterate(&work, 2);
        /* The rest of the loop's work goes here. */
    }
    (void)decay_finish(&work, &result);
}

int main(void)
{
    /* The second start lies on a plateau. A solver with the part `search` is rescued, and one without says so. */
    static const float starts[2][DECAY_PARAMS] = {{50.0f, 2.0f, 0.0f}, {1.0f, 5000.0f, 0.0f}};
    volatile uint32_t *stack;
    float k = 0.0f;
    int words = PAINTED_WORDS, failed = 0;

    for (int i = 0; i < POINTS; i++) {
        t[i] = (float)i / 12.0f;
        y[i] = 100.0f * expf(-1.25f * t[i]) + 10.0f + (i % 2 ? 0.1f : -0.1f);
    }
    __asm__ volatile("mov %0, sp" : "=r"(stack));
    for (int i = 1; i <= PAINTED_WORDS; i++) {
        stack[-i] = PAINT;
    }
    for (int i = 0; i < 2; i++) {
        fit(starts[i]);
        if (i == 0 || result.restarts > 0 || result.status != DECAY_PLATEAU) {
            k = result.values[DECAY_PARAM_k];
            failed |= result.status != DECAY_CONVERGED || fabsf(k - 1.25f) > 0.01f;
        }
    }
    while (words > 0 && stack[-words] == PAINT) {
        words--;
    }

    printf("1000 k = %d\n", (int)(1000.0f * k + 0.5f));
    printf("stack: %d bytes\nworkspace: %d bytes\nresult: %d bytes\n", 4 * words, (int)sizeof work, (int)sizeof result);
    return failed;
}
