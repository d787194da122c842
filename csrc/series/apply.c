#include "series.h"

void bs_series_apply(const bs_series *series, const bs_series_feature *features,
                     const int32_t *slots, size_t count, double *values) {
    for (size_t i = 0; i < count; i++) values[slots[i]] = features[i](series);
}
