// The inside of a solid or a tetrahedron, through the operations that its object still has.
#pragma once

#include "geometry/face.h"

// The parameters (u, v, w) are the x, y and z of a vector. A tetrahedron's have u, v, w >= 0 and u + v + w <= 1.
typedef struct pm_solid {
    const pm_object *object;
    pm_box domain;
    bool left_handed; // the Jacobian is negative in most of the volume
    bool folds;       // it also takes the other sign, most of all at `fold`
    pm_vec3 fold;
} pm_solid;

static inline bool pm_is_solid(const pm_object *object)
{
    return object->type == PM_SOLID || object->type == PM_TETRAHEDRON;
}

// For a solid or tetrahedron of a resolved model. Gives no warning: pm_model_faces does, or pm_warn_of_fold.
bool pm_prepare_solid(pm_context *context, const pm_object *object, pm_solid *solid);

// Warns, with the place, if the solid folds through itself.
void pm_warn_of_fold(pm_context *context, const pm_solid *solid);

// Writes the point, and at order 1 its three derivatives after it. Any thread may call it.
void pm_solid_evaluate(const pm_solid *solid, pm_vec3 parameters, int order, pm_vec3 *jet);

// The determinant of the three derivatives.
double pm_solid_jacobian(const pm_solid *solid, pm_vec3 parameters);
