#include "geometry/shape.h"

#include "base/memory.h"

bool pm_resolve_model(pm_context *context, pm_model *model)
{
    for (size_t i = 0; i < model->object_count; i++) {
        const pm_object *object = &model->objects[i];
        if (object->type != PM_SURFACE || object->operations.count + model->operations.count > 0)
            return pm_fail_at(context, object->place, PM_BAD_MODEL, "only surfaces without operations are supported");
    }
    return true;
}

bool pm_model_faces(pm_context *context, const pm_model *model, pm_faces *faces)
{
    *faces = (pm_faces){PM_NEW(context, pm_face, model->object_count), model->object_count};
    if (!faces->at)
        return false;
    for (size_t i = 0; i < model->object_count; i++) {
        const pm_object *object = &model->objects[i];
        pm_face *face = &faces->at[i];
        if (!pm_keep_going(context) || !pm_spline_face(context, &object->spline, face))
            return false;
        face->trims = object->trims;
        face->holes = object->holes;
        face->object = object;
        face->object_index = i;
        face->flip = object->flip;
    }
    return true;
}
