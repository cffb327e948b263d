// The sampled inside of a model's solids: a grid of nodes in each, welded where they are the same point.
#pragma once

#include "view/viewer.h"

// A solid's grid. A tetrahedron uses the part of a cubic one where i >= j >= k, which maps onto its domain.
typedef struct pm_grid {
    size_t object;
    bool is_tetrahedron, left_handed;
    size_t steps[3];
    uint32_t *nodes; // by pm_grid_index
} pm_grid;

typedef struct pm_lattice {
    PM_ARRAY(pm_grid) grids;
    PM_ARRAY(pm_vec3) nodes; // each grid's new ones come after those of the grids before it
} pm_lattice;

static inline bool pm_grid_has(const pm_grid *grid, const size_t at[3])
{
    return at[0] <= grid->steps[0] && at[1] <= grid->steps[1] && at[2] <= grid->steps[2]
           && (!grid->is_tetrahedron || (at[0] >= at[1] && at[1] >= at[2]));
}

static inline size_t pm_grid_index(const pm_grid *grid, const size_t at[3])
{
    if (grid->is_tetrahedron)
        return at[0] * (at[0] + 1) * (at[0] + 2) / 6 + at[1] * (at[1] + 1) / 2 + at[2];
    return (at[0] * (grid->steps[1] + 1) + at[1]) * (grid->steps[2] + 1) + at[2];
}

// Moves to the node with the next index, and is false after the last. The first is (0, 0, 0).
static inline bool pm_grid_next(const pm_grid *grid, size_t at[3])
{
    for (int axis = 2; axis >= 0; axis--) {
        at[axis]++;
        if (pm_grid_has(grid, at))
            return true;
        at[axis] = 0;
    }
    return false;
}

// Fails when the model has no solid, or the cells would pass the limit.
bool pm_sample_solids(pm_viewer *viewer, pm_lattice *lattice);
