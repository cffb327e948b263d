// The normal and the curvatures at a point of a face, from exact derivatives.
#pragma once

#include "geometry/face.h"

typedef struct pm_surface_point {
    pm_vec3 position;
    pm_vec3 along[2]; // S_u and S_v
    pm_vec3 normal;   // outward, of unit length; zero where the face has no area at all
    bool singular;    // a pole, or beside one: the normal and the curvatures are limits from inside

    // At order 2. `shape` is the shape operator in space, as rows: the normal changes by shape * t along a tangent t,
    // so a sphere's curvature is positive from outside.
    pm_vec3 shape[3];
    double gaussian, mean;
} pm_surface_point;

// `order` is 1 or 2, and `reversed` says that outward is against S_u x S_v.
void pm_surface_points(const pm_face *face, bool reversed, const pm_vec2 *uv, size_t count, int order,
                       pm_surface_point *points);

static inline pm_surface_point pm_surface_point_at(const pm_face *face, bool reversed, pm_vec2 uv, int order)
{
    pm_surface_point point;
    pm_surface_points(face, reversed, &uv, 1, order, &point);
    return point;
}

static inline pm_vec3 pm_position_at(const pm_face *face, pm_vec2 uv)
{
    pm_vec3 position;
    face->evaluate(face, &uv, 1, 0, &position);
    return position;
}

// In degrees, and precise near 0 and 180 too.
static inline double pm_angle_between(pm_vec3 a, pm_vec3 b)
{
    return atan2(pm_length(pm_cross(a, b)), pm_dot(a, b)) * (180 / M_PI);
}

static inline pm_vec3 pm_from_floats(const float *at)
{
    return pm_v3(at[0], at[1], at[2]);
}

// Of the domain's box.
pm_vec2 pm_domain_size(const pm_face *face);

// The mean of the domain's corners.
pm_vec2 pm_domain_middle(const pm_face *face);
