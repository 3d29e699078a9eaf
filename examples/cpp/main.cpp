// From C++: a search with no start, and a batch on the SIMD lanes.
#include <cmath>
#include <iostream>
#include <memory>
#include <vector>

#include "decay.h"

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

static bool fit_many_decays()
{
    constexpr size_t fits = 1000, points = 25;
    std::vector<double> t, curves;
    for (size_t i = 0; i < points; i++) {
        t.push_back(0.1 * static_cast<double>(i));
    }
    for (size_t fit = 0; fit < fits; fit++) {
        const double rate = 1.5 + 0.001 * static_cast<double>(fit);
        for (const double time : t) {
            curves.push_back(500.0 * std::exp(-rate * time) + 10.0);
        }
    }

    const double start[DECAY_PARAMS] = {400.0, 2.0, 0.0};
    std::vector<double> values(fits * DECAY_PARAMS), errors(values.size()), ssr(fits);
    std::vector<unsigned char> states(values.size()), status(fits);
    std::vector<int> iterations(fits);
    decay_batch batch{};
    batch.fits = fits;
    batch.data.points = points;
    batch.data.x[DECAY_INPUT_t] = t.data();
    batch.data.y = curves.data();
    batch.start = start;
    batch.values = values.data();
    batch.errors = errors.data();
    batch.states = states.data();
    batch.ssr = ssr.data();
    batch.iterations = iterations.data();
    batch.status = status.data();
    const size_t failures = decay_fit_batch(std::make_unique<decay_batch_workspace>().get(), &batch, nullptr);
    std::cout << "last k = " << values[(fits - 1) * DECAY_PARAMS + DECAY_PARAM_k] << '\n';
    return failures == 0;
}

int main()
{
    return find_a_decay() && fit_many_decays() ? 0 : 1;
}
