#include "mesh/tiles.h"

#include "base/pool.h"
#include "mesh/outline.h"
#include "mesh/probe.h"
#include "mesh/trace.h"

#include <string.h>

// A tile is cut when it needs more than twice this many triangles, or has more than this many probe cells each way.
static const double TILE_TRIANGLES = 24000;
enum { TILE_CELLS = 512, BATCH = 16 };

// Of a tile's width: how far cuts are moved off round numbers, where the corners of trims like to lie.
static const double CUT_SHIFT = 0.0137;

// Parameters change pace where one piece is this many times as wide as the next.
static const double PACE_RATIO = 8;

typedef PM_ARRAY(double) cut_list;

typedef struct face_plan {
    pm_lines lines[2];
    double noise;
    cut_list cuts[2]; // with the domain's ends
} face_plan;

typedef struct planning {
    pm_mesher *mesher;
    face_plan *plans;
    double tolerance, noise;
} planning;

static double inset(const pm_face *face, int axis, double cut, double toward)
{
    double moved = cut + toward * PM_CREASE_INSET * pm_rectangle_size(pm_domain_box(face)).at[axis];
    return moved != cut ? moved : nextafter(cut, toward * INFINITY);
}

// Whether the surface folds or tears across the line where `axis` is `cut`.
static bool is_crease(const pm_face *face, int axis, double cut, const pm_lines *along)
{
    for (size_t first = 0; first + 1 < along->count; first += BATCH) {
        pm_vec2 uv[BATCH][2];
        pm_vec3 jets[BATCH][2][3];
        size_t count = along->count - 1 - first < BATCH ? along->count - 1 - first : BATCH;
        for (size_t i = 0; i < count; i++)
            for (int side = 0; side < 2; side++) {
                uv[i][side].at[axis] = inset(face, axis, cut, side ? 1 : -1);
                uv[i][side].at[1 - axis] = pm_cell_middle(along, first + i);
                if (!pm_domain_is_box(face))
                    uv[i][side] = pm_face_clamp(face, uv[i][side]);
            }
        face->evaluate(face, uv[0], 2 * count, 1, jets[0][0]);
        pm_vec2 size = pm_rectangle_size(pm_domain_box(face));
        for (size_t i = 0; i < count; i++) {
            const pm_vec3 *a = jets[i][0], *b = jets[i][1];
            double scale = pm_length(a[1]) * size.u + pm_length(a[2]) * size.v;
            // The sides of the domain have a corner there too when the derivative turns within the tangent plane.
            pm_vec3 ahead = pm_unit(a[1 + axis]), behind = pm_unit(b[1 + axis]);
            if (pm_distance(a[0], b[0]) > PM_NO_EXTENT * scale || pm_distance(ahead, behind) > PM_CORNER_TURN
                || pm_distance(pm_unit(pm_cross(a[1], a[2])), pm_unit(pm_cross(b[1], b[2]))) > PM_CREASE_TURN)
                return true;
        }
    }
    return false;
}

static bool changes_pace(const pm_lines *breaks, double at)
{
    size_t piece = pm_cell_of(breaks, at);
    if (piece == 0)
        return false;
    double before = breaks->at[piece] - breaks->at[piece - 1], after = breaks->at[piece + 1] - breaks->at[piece];
    return pm_max(before, after) > PACE_RATIO * pm_min(before, after);
}

static bool list_cuts(pm_context *context, const pm_face *face, int axis, bool is_retried, face_plan *plan)
{
    pm_lines inner_breaks = {face->breaks[axis].at + 1, face->breaks[axis].count - 2};
    const pm_lines *lines = &plan->lines[axis], *kinks = is_retried ? &inner_breaks : &face->kinks[axis];
    cut_list *cuts = &plan->cuts[axis];
    double thinnest = 4 * PM_CREASE_INSET * (lines->at[lines->count - 1] - lines->at[0]);
    bool is_dense = plan->lines[0].count * plan->lines[1].count > (size_t)4 * TILE_CELLS * TILE_CELLS;
    size_t last_cell = 0;
    for (size_t i = 0; i <= kinks->count; i++) {
        double next = i < kinks->count ? kinks->at[i] : lines->at[lines->count - 1];
        if (i < kinks->count
            && (!((is_retried && changes_pace(&face->breaks[axis], next))
                  || is_crease(face, axis, next, &plan->lines[1 - axis]))
                || lines->at[lines->count - 1] - next < thinnest))
            continue;
        if (!cuts->count && i == kinks->count && !is_dense)
            return true;
        if (!pm_keep_going(context) || (!cuts->count && !PM_PUSH(context, *cuts, lines->at[0])))
            return false;
        // Probe lines that are breaks keep the grid of `segments` whole.
        for (size_t cell = pm_cell_of(lines, next); is_dense && cell > last_cell + (size_t)2 * TILE_CELLS;) {
            last_cell += TILE_CELLS;
            double cut = face->breaks[axis].at[pm_cell_of(&face->breaks[axis], lines->at[last_cell])];
            if (!PM_PUSH(context, *cuts, cut > cuts->at[cuts->count - 1] ? cut : lines->at[last_cell]))
                return false;
        }
        last_cell = pm_cell_of(lines, next);
        if (next - cuts->at[cuts->count - 1] >= thinnest && !PM_PUSH(context, *cuts, next))
            return false;
    }
    return true;
}

static bool plan_face(pm_context *context, void *data, size_t index, size_t worker)
{
    (void)worker;
    planning *job = data;
    const pm_face *face = &job->mesher->faces->at[index];
    face_plan *plan = &job->plans[index];
    const pm_patch *patch = pm_face_patch(face);
    if (!face->probe_lines(context, face, job->tolerance, plan->lines))
        return false;
    for (int axis = 0; patch && job->noise > 0 && axis < 2; axis++) {
        size_t before = plan->lines[axis].count;
        if (!pm_patch_thin_lines(context, patch, axis, job->noise, &plan->lines[axis]))
            return false;
        plan->noise += plan->lines[axis].count < before ? job->noise : 0;
    }
    bool is_retried = job->mesher->retried_faces[index];
    return list_cuts(context, face, 0, is_retried, plan) && list_cuts(context, face, 1, is_retried, plan);
}

// Adds a copy of `whole` for each cell between the cuts. An axis with no cuts stays as it is.
static bool add_tiles(pm_context *context, pm_mesher *mesher, const pm_tile *whole, const cut_list cuts[2],
                      bool at_creases)
{
    size_t counts[2] = {cuts[0].count ? cuts[0].count - 1 : 1, cuts[1].count ? cuts[1].count - 1 : 1};
    if ((double)(mesher->tiles.count) + (double)counts[0] * (double)counts[1] > (double)context->limits.max_triangles)
        return pm_fail(context, PM_TOO_MANY_TRIANGLES,
                       "the model has more smooth pieces than the limit of %zu triangles (--max-triangles)",
                       context->limits.max_triangles);
    for (size_t j = 0; j < counts[1]; j++)
        for (size_t i = 0; i < counts[0]; i++) {
            pm_tile *tile = PM_TAKE(context, &mesher->workspaces[0].lasting, pm_tile, 1);
            if (!tile || !PM_PUSH(context, mesher->tiles, tile))
                return false;
            *tile = (pm_tile){.face = whole->face,
                              .face_index = whole->face_index,
                              .probe_lines = whole->probe_lines,
                              .noise = whole->noise,
                              .is_retried = mesher->retried_faces[whole->face_index],
                              .window = whole->window,
                              .stale = true};
            for (int axis = 0; axis < 2; axis++) {
                size_t k = axis ? j : i;
                if (k > 0)
                    tile->window.low.at[axis] =
                        at_creases ? inset(tile->face, axis, cuts[axis].at[k], 1) : cuts[axis].at[k];
                if (k + 1 < counts[axis])
                    tile->window.high.at[axis] =
                        at_creases ? inset(tile->face, axis, cuts[axis].at[k + 1], -1) : cuts[axis].at[k + 1];
            }
        }
    return true;
}

static bool fail_not_finite(pm_context *context, const pm_face *face)
{
    return pm_fail_at(context, face->object ? face->object->place : (pm_place){0}, PM_NOT_FINITE,
                      "%s has points that are too large for 32-bit floats, or not finite", pm_face_label(face).text);
}

static bool prepare_tile(pm_context *context, void *data, size_t index, size_t worker)
{
    pm_mesher *mesher = data;
    pm_tile *tile = mesher->tiles.at[index];
    pm_workspace *workspace = &mesher->workspaces[worker];
    if (tile->sides)
        return true;
    pm_arena_reset(context, &workspace->scratch);
    if (!pm_outline_tile(context, workspace, tile))
        return false;
    for (pm_side *side = tile->sides; side; side = side->next) {
        if (!pm_trace_side(context, &workspace->lasting, side))
            return false;
        if (!isfinite(pm_side_length(side)))
            return fail_not_finite(context, tile->face);
    }
    if (!tile->sides)
        return true;
    if (!pm_survey_tile(context, &workspace->scratch, tile))
        return false;
    return pm_length(tile->survey.box.low) + pm_length(tile->survey.box.high) < __FLT_MAX__
           || fail_not_finite(context, tile->face);
}

static bool prepare_tiles(pm_context *context, pm_mesher *mesher)
{
    if (!pm_parallel_for(context, mesher->tiles.count, prepare_tile, mesher))
        return false;
    size_t kept = 0;
    for (size_t i = 0; i < mesher->tiles.count; i++)
        if (mesher->tiles.at[i]->sides)
            mesher->tiles.at[kept++] = mesher->tiles.at[i];
    mesher->tiles.count = kept;
    return true;
}

bool pm_make_tiles(pm_context *context, pm_mesher *mesher, double tolerance, double noise)
{
    const pm_faces *faces = mesher->faces;
    planning job = {mesher, PM_NEW(context, face_plan, faces->count), tolerance, noise};
    if (!job.plans || !pm_parallel_for(context, faces->count, plan_face, &job))
        return false;
    mesher->tiles.count = 0;
    for (size_t i = 0; i < faces->count; i++) {
        pm_tile whole = {.face = &faces->at[i],
                         .face_index = i,
                         .probe_lines = job.plans[i].lines,
                         .noise = job.plans[i].noise,
                         .window = pm_domain_box(&faces->at[i])};
        if (!add_tiles(context, mesher, &whole, job.plans[i].cuts, true))
            return false;
    }
    return prepare_tiles(context, mesher);
}

double pm_tile_tolerance(const pm_tile *tile, const pm_target *target)
{
    if (target->segments)
        return INFINITY;
    return pm_min(target->tolerance - tile->noise,
                  pm_max(PM_COARSEST * pm_box_diagonal(tile->survey.box), 4 * target->resolution));
}

static bool list_even_cuts(pm_context *context, const pm_tile *tile, const pm_target *target, int axis, size_t parts,
                           cut_list *cuts)
{
    double low = tile->bounds.low.at[axis], high = tile->bounds.high.at[axis];
    pm_lines grid = {0};
    if (target->segments && !pm_segment_lines(context, &tile->face->breaks[axis], target->segments, low, high, &grid))
        return false;
    cuts->count = 0;
    for (size_t i = 0; i <= parts; i++) {
        double cut = grid.at ? grid.at[i * (grid.count - 1) / parts]
                             : low + (high - low) * ((double)i + CUT_SHIFT) / (double)parts;
        if (!PM_PUSH(context, *cuts, cut))
            return false;
    }
    pm_free(context, grid.at);
    return true;
}

static bool divide_tile(pm_context *context, pm_mesher *mesher, const pm_tile *tile, double triangles)
{
    const pm_target *target = &mesher->target;
    double steps[2] = {pm_max(pm_expected_steps(tile, target, 0), 1), pm_max(pm_expected_steps(tile, target, 1), 1)};
    double wanted = triangles / TILE_TRIANGLES,
           columns = pm_clamp(round(sqrt(wanted * steps[0] / steps[1])), 1, floor(wanted));
    size_t parts[2] = {(size_t)columns, (size_t)ceil(wanted / columns)};
    cut_list cuts[2] = {{0}, {0}};
    for (int axis = 0; axis < 2; axis++)
        if (!list_even_cuts(context, tile, target, axis, (size_t)pm_min((double)parts[axis], steps[axis]), &cuts[axis]))
            return false;
    if (!add_tiles(context, mesher, tile, cuts, false))
        return false;
    pm_free(context, cuts[0].at);
    pm_free(context, cuts[1].at);
    return true;
}

bool pm_divide_large_tiles(pm_context *context, pm_mesher *mesher)
{
    pm_tile **old = mesher->tiles.at;
    size_t count = mesher->tiles.count;
    memset(&mesher->tiles, 0, sizeof mesher->tiles);
    bool divided = false;
    for (size_t i = 0; i < count; i++) {
        double triangles = pm_expected_triangles(old[i], &mesher->target);
        bool is_large = triangles > 2 * TILE_TRIANGLES;
        if (!(is_large ? divide_tile(context, mesher, old[i], triangles) : PM_PUSH(context, mesher->tiles, old[i])))
            return false;
        divided |= is_large;
    }
    pm_free(context, old);
    if (divided && !prepare_tiles(context, mesher))
        return false;
    for (size_t i = 0; i < mesher->tiles.count; i++)
        if (mesher->tiles.at[i]->tolerance == 0)
            mesher->tiles.at[i]->tolerance = pm_tile_tolerance(mesher->tiles.at[i], &mesher->target);
    return true;
}
