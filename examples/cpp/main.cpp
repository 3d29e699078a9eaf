// Two solvers in one program: a search with no start, and a batch on the SIMD lanes.
#include <cmath>
#include <iostream>
#include <memory>
#include <vector>

#include "decay.h"
#include "spot.h"

static bool find_a_decay()
{
    std::vector<double> t, y;
    for (int i = 0; i < 20; i++) {
        t.push_back(100.0 * i);
        y.push_back(3.0 * std::exp(-0.002 * t.back()) + 1.0);
    }
    decay_data data{};
    data.points = t.size();
    data.x[DECAY_INPUT_t] = t.data();
    data.y = y.data();
    decay_workspace work;
    decay_result result;
    const decay_status status = decay_search(&work, &data, nullptr, nullptr, &result, nullptr);
    std::cout << "k = " << result.values[DECAY_PARAM_k] << '\n';
    return status == DECAY_CONVERGED;
}

static bool locate_spots()
{
    constexpr size_t fits = 1000, pixels = 25;
    std::vector<double> u, v, images;
    for (size_t i = 0; i < pixels; i++) {
        u.push_back(static_cast<double>(i % 5));
        v.push_back(static_cast<double>(i / 5));
    }
    for (size_t fit = 0; fit < fits; fit++) {
        const double centre = 1.5 + 0.001 * static_cast<double>(fit);
        for (size_t i = 0; i < pixels; i++) {
            images.push_back(500.0 * std::exp(-(std::pow(u[i] - centre, 2) + std::pow(v[i] - 2.0, 2)) / 2.0) + 10.0);
        }
    }

    const double start[SPOT_PARAMS] = {400.0, 2.0, 2.0, 1.2, 0.0};
    std::vector<double> values(fits * SPOT_PARAMS), errors(values.size()), ssr(fits);
    std::vector<unsigned char> states(values.size()), status(fits);
    std::vector<int> iterations(fits);
    spot_batch batch{};
    batch.fits = fits;
    batch.data.points = pixels;
    batch.data.x[SPOT_INPUT_u] = u.data();
    batch.data.x[SPOT_INPUT_v] = v.data();
    batch.data.y = images.data();
    batch.start = start;
    batch.values = values.data();
    batch.errors = errors.data();
    batch.states = states.data();
    batch.ssr = ssr.data();
    batch.iterations = iterations.data();
    batch.status = status.data();
    const size_t failures = spot_fit_batch(std::make_unique<spot_batch_workspace>().get(), &batch, nullptr);
    std::cout << "last centre = " << values[(fits - 1) * SPOT_PARAMS + SPOT_PARAM_u0] << '\n';
    return failures == 0;
}

int main()
{
    return find_a_decay() && locate_spots() ? 0 : 1;
}
