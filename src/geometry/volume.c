#include "geometry/volume.h"

#include "geometry/axis.h"
#include "geometry/epsilons.h"
#include "geometry/jet.h"

// The two axes of each second derivative in a volume's jet.
static const int PAIRS[6][2] = {{0, 0}, {0, 1}, {0, 2}, {1, 1}, {1, 2}, {2, 2}};

// Returns the first control point that acts at t.
PM_INLINE size_t find_basis(const pm_spline *volume, int axis, double t, int order, pm_powers basis)
{
    if (axis >= volume->axes) {
        basis[0][0] = 1;
        basis[1][0] = basis[2][0] = 0;
        return 0;
    }
    int degree = volume->degree[axis];
    size_t span = volume->count[axis] == (size_t)degree + 1
                      ? (size_t)degree
                      : pm_knot_span(volume->knots[axis], degree, volume->count[axis], t);
    pm_basis(volume->knots[axis], degree, span, t, order, basis);
    return span - (size_t)degree;
}

// Sums a row along w: the value and its derivatives.
PM_INLINE void sum_row(const pm_spline *volume, size_t at, pm_powers basis, int order, pm_lanes row[3])
{
    row[0] = row[1] = row[2] = (pm_lanes){0};
    for (int k = 0; k <= volume->degree[2]; k++, at++) {
        pm_lanes point = {volume->points[at].x, volume->points[at].y, volume->points[at].z, 1};
        if (volume->weights)
            point *= volume->weights[at];
        row[0] += point * basis[0][k];
        if (order >= 1)
            row[1] += point * basis[1][k];
        if (order >= 2)
            row[2] += point * basis[2][k];
    }
}

PM_INLINE double evaluate_order(const pm_spline *volume, pm_vec3 parameters, int order, pm_vec3 *jet)
{
    pm_powers u, v, w;
    size_t first[3] = {find_basis(volume, 0, parameters.x, order, u), find_basis(volume, 1, parameters.y, order, v),
                       find_basis(volume, 2, parameters.z, order, w)};
    pm_lanes sum[10] = {0};
    for (size_t i = 0; i <= (size_t)volume->degree[0]; i++) {
        pm_lanes sheet[6] = {0}; // a jet in v and w
        for (size_t j = 0; j <= (size_t)volume->degree[1]; j++) {
            pm_lanes row[3];
            sum_row(volume, ((first[0] + i) * volume->count[1] + first[1] + j) * volume->count[2] + first[2], w, order,
                    row);
            sheet[0] += row[0] * v[0][j];
            if (order >= 1) {
                sheet[1] += row[0] * v[1][j];
                sheet[2] += row[1] * v[0][j];
            }
            for (int d = 0; order >= 2 && d < 3; d++)
                sheet[3 + d] += row[d] * v[2 - d][j];
        }
        sum[0] += sheet[0] * u[0][i];
        if (order >= 1) {
            sum[1] += sheet[0] * u[1][i];
            sum[2] += sheet[1] * u[0][i];
            sum[3] += sheet[2] * u[0][i];
        }
        for (int d = 0; order >= 2 && d < 6; d++)
            sum[4 + d] += sheet[d] * u[d == 0 ? 2 : d < 3][i];
    }
    double weight[10];
    for (size_t d = 0; d < pm_jet_size(3, order); d++) {
        jet[d] = pm_v3(sum[d][0], sum[d][1], sum[d][2]);
        weight[d] = sum[d][3];
    }
    if (volume->weights)
        pm_divide_by_weight(3, order, weight, jet);
    return weight[0];
}

double pm_volume_evaluate(const pm_spline *volume, pm_vec3 parameters, int order, pm_vec3 *jet)
{
    if (order == 0)
        return evaluate_order(volume, parameters, 0, jet);
    return order == 1 ? evaluate_order(volume, parameters, 1, jet) : evaluate_order(volume, parameters, 2, jet);
}

pm_vec3 pm_box_coordinates(const pm_operation *deform, pm_vec3 point)
{
    const pm_box *box = &deform->deform.box;
    pm_vec3 coordinates = pm_v3(0.5, 0.5, 0.5);
    for (int axis = 0; axis < deform->deform.lattice.axes; axis++)
        coordinates.at[axis] = (point.at[axis] - box->low.at[axis]) / (box->high.at[axis] - box->low.at[axis]);
    return coordinates;
}

double pm_box_excess(pm_vec3 coordinates)
{
    double farthest = pm_max(fabs(coordinates.x - 0.5), pm_max(fabs(coordinates.y - 0.5), fabs(coordinates.z - 0.5)));
    return farthest - (0.5 + PM_BOX_SLACK);
}

static double map_coordinates(const pm_operation *deform, pm_vec3 point, pm_vec3 coordinates, int order, pm_vec3 *jet)
{
    const pm_spline *lattice = &deform->deform.lattice;
    pm_vec3 parameters = {0}, range = {0};
    for (int axis = 0; axis < lattice->axes; axis++) {
        range.at[axis] = pm_spline_high(lattice, axis) - pm_spline_low(lattice, axis);
        parameters.at[axis] = pm_spline_low(lattice, axis) + pm_clamp(coordinates.at[axis], 0, 1) * range.at[axis];
    }
    double weight = pm_volume_evaluate(lattice, parameters, order, jet);
    for (int axis = 0; order >= 1 && axis < lattice->axes; axis++) {
        range.at[axis] /= deform->deform.box.high.at[axis] - deform->deform.box.low.at[axis];
        jet[1 + axis] = pm_scale(jet[1 + axis], range.at[axis]);
    }
    for (int d = 0; order >= 2 && d < 6; d++)
        jet[4 + d] = pm_scale(jet[4 + d], range.at[PAIRS[d][0]] * range.at[PAIRS[d][1]]);
    for (size_t d = 0; lattice->axes == 2 && d < pm_jet_size(3, order); d++)
        jet[d].z = d == 0 ? point.z : d == 3;
    return weight;
}

double pm_lattice_map(const pm_operation *deform, pm_vec3 point, int order, pm_vec3 *jet)
{
    return map_coordinates(deform, point, pm_box_coordinates(deform, point), order, jet);
}

static pm_vec3 along(const pm_vec3 slopes[3], pm_vec3 direction)
{
    return pm_add_scaled(pm_add_scaled(pm_scale(slopes[0], direction.x), slopes[1], direction.y), slopes[2],
                         direction.z);
}

static void deform_jet(const pm_operation *deform, int axes, int order, pm_vec3 *jet)
{
    pm_vec3 coordinates = pm_box_coordinates(deform, jet[0]), map[10];
    if (pm_box_excess(coordinates) > 0)
        return;
    map_coordinates(deform, jet[0], coordinates, order, map);
    for (int a = 1, next = 1 + axes; order >= 2 && a <= axes; a++)
        for (int b = a; b <= axes; b++, next++) {
            jet[next] = along(map + 1, jet[next]);
            for (int d = 0; d < 6; d++) {
                int x = PAIRS[d][0], y = PAIRS[d][1];
                double both = jet[a].at[x] * jet[b].at[y] + (x == y ? 0 : jet[a].at[y] * jet[b].at[x]);
                jet[next] = pm_add_scaled(jet[next], map[4 + d], both);
            }
        }
    for (int a = 1; order >= 1 && a <= axes; a++)
        jet[a] = along(map + 1, jet[a]);
    jet[0] = map[0];
}

void pm_map_jet(const pm_operation *operation, int axes, int order, pm_vec3 *jet)
{
    if (operation->kind == PM_DEFORM) {
        deform_jet(operation, axes, order, jet);
        return;
    }
    for (size_t d = 0; d < pm_jet_size(axes, order); d++) {
        pm_vec3 old = jet[d];
        for (int axis = 0; axis < 3; axis++) {
            const double *row = operation->transform.matrix[axis];
            jet[d].at[axis] = row[0] * old.x + row[1] * old.y + row[2] * old.z + (d == 0 ? row[3] : 0);
        }
    }
}
