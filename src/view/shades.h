// Exact normals and values for a mesh. The sites of a vertex share a shade where they agree, and split it elsewhere.
#pragma once

#include "view/viewer.h"

// Shade i is vertex i while there are vertices; the rest are the second and later shades of some.
typedef struct pm_shades {
    size_t count;
    uint32_t *vertices;
    float (*normals)[3]; // NULL unless asked for
    float *values;       // NULL unless `color` has some
    uint32_t *of_site;
} pm_shades;

// The viewer's mesh has its sites.
bool pm_find_shades(pm_viewer *viewer, bool normals, pm_coloring color, pm_shades *shades);
