#include "mesh/filling.h"

#include <string.h>

typedef struct packer {
    pm_filler *filler;
    pm_filling *out;
    uint32_t *names;     // for each vertex: PM_NONE while no triangle has it, then its name in the filling
    float (*rounded)[3]; // for each vertex
} packer;

static bool is_kept(const pm_filler *filler, const pm_triangle *triangle)
{
    const uint32_t *corners = triangle->corners;
    return triangle->state != PM_OUTSIDE
           && (!filler->poles.count || (corners[0] >= filler->rim_count && corners[1] >= filler->rim_count)
               || !pm_is_collapsed(filler, triangle));
}

static bool push_chord(pm_filler *filler, uint32_t from, uint32_t to)
{
    pm_chord chord = pm_chord_between(filler->mesh.vertices.at[from].rim, filler->mesh.vertices.at[to].rim);
    return PM_PUSH(filler->context, filler->queue, chord.ends[0])
           && PM_PUSH(filler->context, filler->queue, chord.ends[1]);
}

// Counts the triangles, marks their vertices, and queues the ends of the chords.
static bool survey(const packer *self)
{
    pm_filler *filler = self->filler;
    const pm_triangulation *mesh = &filler->mesh;
    filler->queue.count = 0;
    for (uint32_t index = 0; index < mesh->triangles.count; index++) {
        pm_triangle *triangle = &mesh->triangles.at[index];
        if (!is_kept(filler, triangle)) {
            triangle->state = PM_OUTSIDE;
            continue;
        }
        self->out->triangle_count++;
#pragma GCC unroll 3
        for (uint32_t k = 0; k < 3; k++) {
            uint32_t from = triangle->corners[k], to = triangle->corners[(k + 1) % 3];
            self->names[from] = 0;
            if (from < filler->rim_count && to < filler->rim_count
                && mesh->vertices.at[from].rim < mesh->vertices.at[to].rim
                && !(pm_kept_twin(filler, 4 * index + k) & PM_FIXED) && !push_chord(filler, from, to))
                return false;
        }
    }
    for (size_t i = 0; i < filler->ears.count; i++) {
        const uint32_t *corners = filler->ears.at[i].corners;
        self->names[corners[0]] = self->names[corners[1]] = self->names[corners[2]] = 0;
        bool is_last = i + 3 == filler->segments.count;
        if (!is_last && !push_chord(filler, corners[0], corners[2]))
            return false;
    }
    self->out->triangle_count += filler->ears.count;
    self->out->chord_count = filler->queue.count / 2;
    for (size_t i = 0; i < mesh->vertices.count; i++) {
        self->out->vertex_count += self->names[i] == 0 && i >= filler->rim_count;
        self->out->site_count += self->names[i] == 0 && filler->target->keep_sites;
    }
    return true;
}

static bool allocate(pm_context *context, pm_filling *out)
{
    size_t sites = out->site_count * sizeof(pm_site), triangles = out->triangle_count * sizeof *out->triangles,
           positions = out->vertex_count * sizeof *out->positions;
    char *memory = out->memory =
        pm_allocate_dirty(context, sites + triangles + positions + out->chord_count * sizeof(pm_chord), 1);
    if (!memory)
        return false;
    out->sites = out->memory;
    out->triangles = (void *)(memory + sites);
    out->positions = (void *)(memory + sites + triangles);
    out->chords = (void *)(memory + sites + triangles + positions);
    return true;
}

static void name_vertices(const packer *self)
{
    const pm_filler *filler = self->filler;
    for (uint32_t i = 0, inner = 0, sites = 0; i < filler->mesh.vertices.count; i++) {
        const pm_vertex *vertex = &filler->mesh.vertices.at[i];
        if (self->names[i] == PM_NONE)
            continue;
        pm_vec3 position = i < filler->rim_count ? filler->mesher->rim.at[vertex->rim] : vertex->position;
        for (int axis = 0; axis < 3; axis++)
            self->rounded[i][axis] = (float)position.at[axis] + 0.0F;
        self->names[i] = i < filler->rim_count ? vertex->rim : PM_INNER | inner;
        if (i >= filler->rim_count)
            memcpy(self->out->positions[inner++], self->rounded[i], sizeof self->rounded[i]);
        if (filler->target->keep_sites) {
            self->out->sites[sites] =
                (pm_site){pm_rectangle_clamp(filler->tile->window, vertex->uv), self->names[i], 0};
            self->names[i] = sites++;
        }
    }
}

static inline void add_triangle(const packer *self, const uint32_t corners[3], uint32_t out[3], pm_vec3 middle,
                                double *volume)
{
    const float *first = self->rounded[corners[0]];
    pm_vec3 normal = pm_float_normal(first, self->rounded[corners[1]], self->rounded[corners[2]]);
    *volume += pm_dot(normal, pm_sub(pm_v3(first[0], first[1], first[2]), middle));
    if (pm_dot(normal, normal) == 0)
        self->out->has_slivers = true;
    for (int k = 0; k < 3; k++)
        out[k] = self->names[corners[k]];
}

bool pm_keep_filling(pm_filler *filler)
{
    const pm_triangulation *mesh = &filler->mesh;
    pm_filling *out = &filler->tile->filling;
    packer self = {filler, out, PM_TAKE(filler->context, filler->scratch, uint32_t, mesh->vertices.count),
                   pm_arena_take(filler->context, filler->scratch, mesh->vertices.count, sizeof(float[3]))};
    if (!self.names || !self.rounded)
        return false;
    memset(self.names, 0xFF, mesh->vertices.count * sizeof(uint32_t));
    if (!survey(&self) || !allocate(filler->context, out))
        return false;
    name_vertices(&self);
    if (out->chord_count)
        memcpy(out->chords, filler->queue.at, out->chord_count * sizeof(pm_chord));
    pm_vec3 middle = pm_mix(filler->target->box.low, filler->target->box.high, 0.5);
    double volume = 0;
    size_t count = 0;
    for (size_t i = 0; i < mesh->triangles.count; i++)
        if (mesh->triangles.at[i].state != PM_OUTSIDE)
            add_triangle(&self, mesh->triangles.at[i].corners, out->triangles[count++], middle, &volume);
    for (size_t i = 0; i < filler->ears.count; i++)
        add_triangle(&self, filler->ears.at[i].corners, out->triangles[count++], middle, &volume);
    out->volume = volume / 6;
    return true;
}
