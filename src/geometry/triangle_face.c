// A rational Bezier triangle as a face, summed from tables of powers.
#include "geometry/axis.h"
#include "geometry/cells.h"
#include "geometry/epsilons.h"
#include "geometry/jet.h"
#include "geometry/simplex.h"

// The weight may change by this factor within a probe cell. Where it changes fast, little of the domain covers much
// of the surface.
static const double WEIGHT_RATIO = 1.5;

typedef struct triangle_face {
    int degree;
    bool rational;
    double ends[2];
    pm_lanes points[]; // (w x, w y, w z, w), times the multinomial
} triangle_face;

static const pm_vec2 CORNERS[] = {{{0, 0}}, {{1, 0}}, {{0, 1}}};

// Each row is a polynomial in v and w, and w = 1 - u - v falls with both parameters.
PM_INLINE void sum_points(const triangle_face *self, pm_vec2 uv, int order, pm_lanes sum[6])
{
    int n = self->degree;
    pm_powers u, v, w;
    pm_list_powers(uv.u, n, order, u);
    pm_list_powers(uv.v, n, order, v);
    pm_list_powers(pm_max(1 - uv.u - uv.v, 0), n, order, w);
    const pm_lanes *point = self->points;
    for (size_t d = 0; d < pm_jet_size(2, order); d++)
        sum[d] = (pm_lanes){0};
    for (int i = 0; i <= n; i++) {
        pm_lanes row = {0}, row_u = {0}, row_v = {0}, row_uu = {0}, row_uv = {0}, row_vv = {0};
        for (int j = 0, k = n - i; k >= 0; j++, k--, point++) {
            double along_v[3];
            pm_blend(v, w, j, k, order, along_v);
            row += *point * along_v[0];
            if (order >= 1) {
                row_u -= *point * (v[0][j] * w[1][k]);
                row_v += *point * along_v[1];
            }
            if (order >= 2) {
                row_uu += *point * (v[0][j] * w[2][k]);
                row_uv += *point * (v[0][j] * w[2][k] - v[1][j] * w[1][k]);
                row_vv += *point * along_v[2];
            }
        }
        sum[0] += row * u[0][i];
        if (order >= 1) {
            sum[1] += row * u[1][i] + row_u * u[0][i];
            sum[2] += row_v * u[0][i];
        }
        if (order >= 2) {
            sum[3] += row * u[2][i] + row_u * (2 * u[1][i]) + row_uu * u[0][i];
            sum[4] += row_v * u[1][i] + row_uv * u[0][i];
            sum[5] += row_vv * u[0][i];
        }
    }
}

PM_INLINE void evaluate_order(const triangle_face *self, const pm_vec2 *uv, size_t count, int order, pm_vec3 *out)
{
    size_t size = pm_jet_size(2, order);
    for (size_t i = 0; i < count; i++, out += size) {
        pm_lanes sum[6];
        double weight[6];
        sum_points(self, uv[i], order, sum);
        for (size_t d = 0; d < size; d++) {
            out[d] = pm_v3(sum[d][0], sum[d][1], sum[d][2]);
            weight[d] = sum[d][3];
        }
        pm_divide_by_weight(2, order, weight, out);
    }
}

static void evaluate(const pm_face *face, const pm_vec2 *uv, size_t count, int order, pm_vec3 *out)
{
    if (order == 0)
        evaluate_order(face->data, uv, count, 0, out);
    else if (order == 1)
        evaluate_order(face->data, uv, count, 1, out);
    else
        evaluate_order(face->data, uv, count, 2, out);
}

static pm_verdict judge_weights(pm_context *context, void *data, pm_cell cell)
{
    (void)context;
    const pm_face *face = data;
    pm_vec2 uv[9];
    double weights[9];
    pm_cell_samples(face, cell, uv);
    for (int i = 0; i < 9; i++) {
        pm_lanes sum[6];
        sum_points(face->data, uv[i], 0, sum);
        weights[i] = sum[0][3];
    }
    // At a corner the slanted side is followed to the end, which takes only a few lines a halving.
    bool at_corner = cell.high.u == 1 || cell.high.v == 1;
    double smallest = pm_cell_is_on_slant(face, cell) && !at_corner ? PM_SMALLEST_RIM_CELL : PM_SMALLEST_CELL;
    pm_vec2 ratio = pm_cell_sample_ratios(weights);
    for (int axis = 0; axis < 2; axis++)
        if (pm_cell_share(face, cell, axis) <= smallest)
            ratio.at[axis] = 1;
    if (pm_max(ratio.u, ratio.v) <= WEIGHT_RATIO)
        return PM_CELL_IS_FINE;
    return ratio.u >= ratio.v ? PM_HALVE_U : PM_HALVE_V;
}

static bool probe_lines(pm_context *context, const pm_face *face, double tolerance, pm_lines lines[2])
{
    (void)tolerance;
    const triangle_face *self = face->data;
    pm_subdivision subdivision = {face, judge_weights, (void *)face, face->object ? face->object->place : (pm_place){0},
                                  "bring its weights closer together"};
    return pm_even_lines(context, 0, 1, 2 * (size_t)self->degree, &lines[0])
           && pm_even_lines(context, 0, 1, 2 * (size_t)self->degree, &lines[1])
           && (!self->rational || pm_subdivide(context, &subdivision, lines));
}

bool pm_triangle_face(pm_context *context, const pm_simplex *triangle, pm_face *face)
{
    int n = triangle->degree, index[3] = {0};
    size_t size = pm_simplex_size(2, n), at = 0;
    triangle_face *self = pm_allocate(context, 1, sizeof *self + size * sizeof(pm_lanes));
    if (!self)
        return false;
    self->degree = n;
    self->rational = triangle->weights != NULL;
    self->ends[1] = 1;
    double heaviest = 0;
    for (size_t i = 0; self->rational && i < size; i++)
        heaviest = pm_max(heaviest, triangle->weights[i]);
    do {
        double weight = self->rational ? triangle->weights[at] / heaviest : 1;
        pm_vec3 point = triangle->points[at];
        self->points[at++] = (pm_lanes){point.x, point.y, point.z, 1}
                             * (weight * pm_binomial(n, index[0]) * pm_binomial(n - index[0], index[1]));
    } while (pm_simplex_next(2, n, index));
    *face = (pm_face){.evaluate = evaluate,
                      .probe_lines = probe_lines,
                      .data = self,
                      .corners = CORNERS,
                      .corner_count = PM_COUNT(CORNERS),
                      .breaks = {{self->ends, 2}, {self->ends, 2}}};
    return true;
}
