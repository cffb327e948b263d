// An n-sided patch as a face. With D_i the distance from side i, the Wachspress coordinate of corner i is the product
// of all D but D_(i-1) and D_i, and s_i = D_(i-1) / (D_(i-1) + D_(i+1)). Written so, nothing is 0/0 on a side.
#include "geometry/axis.h"
#include "geometry/cells.h"
#include "geometry/epsilons.h"
#include "geometry/jet.h"
#include "geometry/nsided.h"

#include <float.h>
#include <string.h>

typedef struct nsided_face {
    int sides, degree, layers;
    pm_vec3 center;
    pm_vec2 corners[PM_MAX_SIDES], normals[PM_MAX_SIDES];
    double inradius;
    double ends[2][2];
    pm_lanes points[]; // [side][layer][column]: offsets from the centre, times the binomials and a constant mu
} nsided_face;

typedef struct coordinates {
    pm_jet s[PM_MAX_SIDES], h[PM_MAX_SIDES];
    pm_jet share[PM_MAX_SIDES]; // of side i in the four points at corner i; side i - 1 has the rest
} coordinates;

// A ribbon's sum and its derivatives, in the order of a jet, in s and h.
typedef struct ribbon_sum {
    pm_lanes at[6];
} ribbon_sum;

// At the corner both ribbons give the same point and first derivatives, so any constant share is right there.
PM_INLINE pm_jet corner_share(pm_jet before, pm_jet own, int order)
{
    pm_jet both = pm_jet_add(before, own, 1, order);
    if (both.f < PM_CORNER_SLOPE_RADIUS)
        return (pm_jet){.f = both.f > 0 ? before.f / both.f : 0.5};
    return pm_jet_divide(before, both, order);
}

PM_INLINE void find_coordinates(const nsided_face *self, pm_vec2 uv, int order, coordinates *out)
{
    int n = self->sides;
    pm_jet distance[PM_MAX_SIDES], corner[PM_MAX_SIDES], product = {.f = 1};
    for (int i = 0; i < n; i++) {
        pm_vec2 normal = self->normals[i];
        distance[i] = (pm_jet){.f = pm_max(self->inradius + pm_dot2(normal, uv), 0), .u = normal.u, .v = normal.v};
    }
    corner[0] = product;
    for (int i = 1; i < n; i++) {
        corner[i] = product;
        product = pm_jet_multiply(product, distance[i - 1], order);
    }
    product = (pm_jet){.f = 1};
    pm_jet total = {0};
    for (int i = n - 1; i > 0; i--) {
        corner[i] = pm_jet_multiply(corner[i], product, order);
        total = pm_jet_add(total, corner[i], 1, order);
        product = pm_jet_multiply(product, distance[i], order);
        if (i < n - 1)
            corner[0] = pm_jet_multiply(corner[0], distance[i], order);
    }
    total = pm_jet_add(total, corner[0], 1, order);
    pm_jet inverse = pm_jet_divide((pm_jet){.f = 1}, total, order);
    for (int i = 0, before = n - 1; i < n; before = i++) {
        int after = i + 1 < n ? i + 1 : 0;
        pm_jet ends = pm_jet_multiply(pm_jet_add(corner[i], corner[after], 1, order), inverse, order);
        out->h[i] = pm_jet_add((pm_jet){.f = 1}, ends, -1, order);
        out->h[i].f = pm_max(out->h[i].f, 0);
        // Only a triangle's far corner is on both neighbours, and there the ribbon's weight vanishes to second order.
        pm_jet across = pm_jet_add(distance[before], distance[after], 1, order);
        out->s[i] = across.f > DBL_EPSILON ? pm_jet_divide(distance[before], across, order) : (pm_jet){.f = 0.5};
    }
    for (int i = 0, before = n - 1; i < n; before = i++)
        out->share[i] = corner_share(out->h[before], out->h[i], order);
}

// Bernstein polynomials 0 to `last` without their binomials, and their derivatives.
PM_INLINE void list_blends(double t, int degree, int last, int order, double blends[][3])
{
    pm_powers rising, falling;
    pm_list_powers(t, last, order, rising);
    pm_list_powers(1 - t, degree, order, falling);
    for (int i = 0; i <= last; i++)
        pm_blend(rising, falling, i, degree - i, order, blends[i]);
}

PM_INLINE void add_row(ribbon_sum *sum, const pm_lanes *row, int first, int last, double along[][3],
                       const double across[3], int order)
{
    pm_lanes value = {0}, slope = {0}, bend = {0};
    for (int j = first; j <= last; j++) {
        value += row[j] * along[j][0];
        if (order >= 1)
            slope += row[j] * along[j][1];
        if (order >= 2)
            bend += row[j] * along[j][2];
    }
    sum->at[0] += value * across[0];
    if (order >= 1) {
        sum->at[1] += slope * across[0];
        sum->at[2] += value * across[1];
    }
    if (order >= 2) {
        sum->at[3] += bend * across[0];
        sum->at[4] += slope * across[1];
        sum->at[5] += value * across[2];
    }
}

// Adds share * sum(s, h) to a jet in u and v.
PM_INLINE void add_part(pm_lanes jet[6], const ribbon_sum *sum, pm_jet s, pm_jet h, pm_jet share, int order)
{
    const pm_lanes *r = sum->at;
    jet[0] += r[0] * share.f;
    if (order == 0)
        return;
    pm_lanes r_u = r[1] * s.u + r[2] * h.u, r_v = r[1] * s.v + r[2] * h.v;
    jet[1] += r_u * share.f + r[0] * share.u;
    jet[2] += r_v * share.f + r[0] * share.v;
    if (order == 1)
        return;
    pm_lanes s_u = r[3] * s.u + r[4] * h.u, h_u = r[4] * s.u + r[5] * h.u;
    pm_lanes s_v = r[3] * s.v + r[4] * h.v, h_v = r[4] * s.v + r[5] * h.v;
    jet[3] += (s_u * s.u + h_u * h.u + r[1] * s.uu + r[2] * h.uu) * share.f + r_u * (2 * share.u) + r[0] * share.uu;
    jet[4] +=
        (s_u * s.v + h_u * h.v + r[1] * s.uv + r[2] * h.uv) * share.f + r_u * share.v + r_v * share.u + r[0] * share.uv;
    jet[5] += (s_v * s.v + h_v * h.v + r[1] * s.vv + r[2] * h.vv) * share.f + r_v * (2 * share.v) + r[0] * share.vv;
}

PM_INLINE void evaluate_point(const nsided_face *self, pm_vec2 uv, int d, int order, pm_vec3 *out)
{
    coordinates at;
    find_coordinates(self, uv, order, &at);
    int n = self->sides, layers = (d + 1) / 2;
    pm_lanes jet[6] = {{self->center.x, self->center.y, self->center.z, 0}};
    const pm_lanes *row = self->points;
    for (int i = 0; i < n; i++) {
        double along[PM_MAX_DEGREE + 1][3], across[PM_MAX_DEGREE + 1][3];
        list_blends(at.s[i].f, d, d, order, along);
        list_blends(at.h[i].f, d, layers - 1, order, across);
        ribbon_sum start = {0}, middle = {0}, end = {0};
        for (int k = 0; k < 2; k++, row += d + 1) {
            add_row(&start, row, 0, 1, along, across[k], order);
            add_row(&middle, row, 2, d - 2, along, across[k], order);
            add_row(&end, row, d - 1, d, along, across[k], order);
        }
        for (int k = 2; k < layers; k++, row += d + 1)
            add_row(&middle, row, k, d - k, along, across[k], order);
        pm_jet whole = {.f = 1};
        add_part(jet, &start, at.s[i], at.h[i], at.share[i], order);
        add_part(jet, &middle, at.s[i], at.h[i], whole, order);
        add_part(jet, &end, at.s[i], at.h[i], pm_jet_add(whole, at.share[i + 1 < n ? i + 1 : 0], -1, order), order);
    }
    for (size_t i = 0; i < pm_jet_size(2, order); i++)
        out[i] = pm_v3(jet[i][0], jet[i][1], jet[i][2]);
}

static void evaluate_slopes(const nsided_face *self, pm_vec2 uv, pm_vec3 *out)
{
    evaluate_point(self, uv, self->degree, 1, out);
}

// At a corner the second derivatives depend on the direction of approach. These are the ones from the middle.
static void evaluate_bends(const nsided_face *self, pm_vec2 uv, pm_vec3 *out)
{
    double radius = sqrt(pm_dot2(uv, uv));
    bool at_corner = radius > 1 - PM_CORNER_BEND_RADIUS;
    evaluate_point(self, at_corner ? pm_scale2(uv, (1 - PM_CORNER_BEND_RADIUS) / radius) : uv, self->degree, 2, out);
    if (at_corner)
        evaluate_slopes(self, uv, out);
}

static void evaluate(const pm_face *face, const pm_vec2 *uv, size_t count, int order, pm_vec3 *out)
{
    const nsided_face *self = face->data;
    for (size_t i = 0; i < count; i++)
        if (order == 0)
            evaluate_point(self, uv[i], self->degree, 0, &out[i]);
        else if (order == 1)
            evaluate_slopes(self, uv[i], &out[3 * i]);
        else
            evaluate_bends(self, uv[i], &out[6 * i]);
}

// The binomials, and mu where it is a constant.
static double constant_factor(int d, int k, int j)
{
    double mu = k < 2 ? 1 : j == k || j == d - k ? 0.5 : j > k && j < d - k;
    return mu * pm_binomial(d, j) * pm_binomial(d, k);
}

void pm_nsided_weights(const pm_face *face, pm_vec2 uv, double *weights)
{
    const nsided_face *self = face->data;
    int n = self->sides, d = self->degree;
    size_t center = pm_nsided_size(n, d) - 1;
    coordinates at;
    find_coordinates(self, uv, 0, &at);
    memset(weights, 0, center * sizeof *weights);
    weights[center] = 1;
    for (int i = 0; i < n; i++) {
        double along[PM_MAX_DEGREE + 1][3], across[PM_MAX_DEGREE + 1][3];
        list_blends(at.s[i].f, d, d, 0, along);
        list_blends(at.h[i].f, d, d, 0, across);
        for (int k = 0; k < self->layers; k++)
            for (int j = 0; j <= d; j++) {
                double share = k >= 2 ? 1 : j < 2 ? at.share[i].f : j > d - 2 ? 1 - at.share[(i + 1) % n].f : 1;
                double weight = share * constant_factor(d, k, j) * along[j][0] * across[k][0];
                weights[pm_nsided_index(n, d, i, k, j)] += weight;
                weights[center] -= weight;
            }
    }
}

// As a Bezier patch, about 2d cells; more where a side is so short that it would get fewer than d of them.
static bool probe_lines(pm_context *context, const pm_face *face, double tolerance, pm_lines lines[2])
{
    (void)tolerance;
    const nsided_face *self = face->data;
    double side = pm_distance2(self->corners[0], self->corners[1]);
    size_t steps = (size_t)lround(2 * self->degree * pm_max(1, 1 / side));
    return pm_even_lines(context, self->ends[0][0], self->ends[0][1], steps, &lines[0])
           && pm_even_lines(context, self->ends[1][0], self->ends[1][1], steps, &lines[1]);
}

void pm_nsided_face_update(const pm_face *face, const pm_nsided *patch)
{
    nsided_face *self = (nsided_face *)face->data;
    int d = self->degree;
    self->center = patch->center;
    pm_lanes *point = self->points;
    for (int i = 0; i < self->sides; i++)
        for (int k = 0; k < self->layers; k++)
            for (int j = 0; j <= d; j++) {
                pm_vec3 offset = pm_sub(patch->ribbons[i].points[k * (d + 1) + j], patch->center);
                *point++ = (pm_lanes){offset.x, offset.y, offset.z, 0} * constant_factor(d, k, j);
            }
}

// Mirror images get the very same coordinates, so that no side is a parameter line but for rounding.
static pm_vec2 polygon_corner(int i, int n)
{
    if (2 * i > n) {
        pm_vec2 mirror = polygon_corner(n - i, n);
        return pm_v2(mirror.u, -mirror.v);
    }
    if (n % 2 == 0 && 4 * i > n) {
        pm_vec2 mirror = polygon_corner(n / 2 - i, n);
        return pm_v2(-mirror.u, mirror.v);
    }
    return 4 * i == n ? pm_v2(0, 1) : pm_v2(cos(2 * M_PI * i / n), sin(2 * M_PI * i / n));
}

bool pm_nsided_face(pm_context *context, const pm_nsided *patch, pm_face *face)
{
    int n = patch->sides, d = patch->ribbons[0].degree, layers = (d + 1) / 2;
    nsided_face *self = pm_allocate(context, 1, sizeof *self + (size_t)(n * layers * (d + 1)) * sizeof(pm_lanes));
    if (!self)
        return false;
    self->sides = n;
    self->degree = d;
    self->layers = layers;
    self->inradius = cos(M_PI / n);
    for (int i = 0; i < n; i++) {
        self->corners[i] = polygon_corner(i, n);
        self->normals[i] = pm_scale2(polygon_corner(2 * i + 1, 2 * n), -1);
        for (int axis = 0; axis < 2; axis++) {
            self->ends[axis][0] = pm_min(self->ends[axis][0], self->corners[i].at[axis]);
            self->ends[axis][1] = pm_max(self->ends[axis][1], self->corners[i].at[axis]);
        }
    }
    *face = (pm_face){.evaluate = evaluate,
                      .probe_lines = probe_lines,
                      .data = self,
                      .corners = self->corners,
                      .corner_count = (size_t)n,
                      .breaks = {{self->ends[0], 2}, {self->ends[1], 2}}};
    pm_nsided_face_update(face, patch);
    return true;
}
