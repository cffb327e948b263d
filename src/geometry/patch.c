#include "geometry/patch.h"

bool pm_has_vector_unit(void)
{
#if defined(__x86_64__)
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#else
    return false;
#endif
}

bool pm_patch_build(pm_context *context, pm_arena *arena, const pm_spline *spline, pm_patch *patch)
{
    size_t size = pm_spline_size(spline);
    *patch = (pm_patch){.spline = spline, .points = PM_TAKE(context, arena, pm_lanes, size)};
    if (!patch->points)
        return false;
    // Only the weights' ratios matter, and with the largest at 1 no product overflows.
    double largest = 0;
    for (size_t i = 0; spline->weights && i < size; i++) {
        largest = pm_max(largest, spline->weights[i]);
        patch->rational |= spline->weights[i] != spline->weights[0];
    }
    pm_vec3 origin = spline->axes == 1 ? spline->points[0] : pm_v3(0, 0, 0);
    for (size_t i = 0; i < size; i++) {
        double weight = spline->weights && patch->rational ? spline->weights[i] / largest : 1;
        pm_vec3 point = pm_scale(pm_sub(spline->points[i], origin), weight);
        patch->points[i] = (pm_lanes){point.x, point.y, point.z, weight};
    }
    for (int axis = 0; axis < spline->axes; axis++)
        if (!pm_axis_build(context, arena, spline, axis, &patch->axes[axis]))
            return false;
    return true;
}

size_t pm_patch_size(const pm_spline *spline)
{
    enum { PADDING = 256 };
    size_t bytes = PADDING + pm_spline_size(spline) * sizeof(pm_lanes);
    for (int axis = 0; axis < spline->axes; axis++) {
        size_t p = (size_t)spline->degree[axis], table = p <= PM_MAX_TABLE_DEGREE ? 2 * (p + 1) * ((p + 4) / 4) : 0;
        for (size_t span = p; span < spline->count[axis]; span++)
            if (spline->knots[axis][span] < spline->knots[axis][span + 1])
                bytes += sizeof(pm_piece) + 2 * sizeof(double) + table * sizeof(pm_lanes);
    }
    return bytes;
}
