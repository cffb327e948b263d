// The two machines that run a compiled expression: on batches of jets, and on intervals.
#include "geometry/expression.h"

// Jets on the stack machine's stack. A deeper expression gets shorter batches.
enum { STACK_JETS = 512 };

// Stands for an infinite derivative, so that a zero beside it gives zero and not NaN: sqrt(u) has no slope along v.
static const double STEEPEST = 1e60;

static const pm_vec2 VARIABLE_SLOPES[3] = {{{1, 0}}, {{0, 1}}, {{-1, -1}}};

// min and max pass a NaN on, so that it is reported.
static inline bool takes_second(pm_opcode opcode, double a, double b)
{
    return isnan(b) || (opcode == PM_LEAST ? b < a : b > a);
}

PM_INLINE pm_jet call(int which, double exponent, pm_jet x, int order)
{
    double g[3] = {PM_FUNCTIONS[which].value(x.f, exponent)};
    if (order > 0) {
        PM_FUNCTIONS[which].slopes(x.f, exponent, g);
        g[1] = pm_clamp(g[1], -STEEPEST, STEEPEST);
        g[2] = pm_clamp(g[2], -STEEPEST, STEEPEST);
    }
    return pm_jet_compose(g, x, order);
}

// a^b is the product of a's part, with b held, and exp((b - held b) log a), which is 1 here.
PM_INLINE pm_jet raise(pm_jet a, pm_jet b, int order)
{
    pm_jet held = call(PM_POWER, b.f, a, order);
    if (order == 0 || !(a.f > 0))
        return held;
    b.f = 0;
    return pm_jet_multiply(held, call(PM_EXP, 0, pm_jet_multiply(b, call(PM_LOG, 0, a, order), order), order), order);
}

PM_INLINE pm_jet combine(pm_opcode opcode, pm_jet a, pm_jet b, int order)
{
    switch (opcode) {
    case PM_ADD:
        return pm_jet_add(a, b, 1, order);
    case PM_SUBTRACT:
        return pm_jet_add(a, b, -1, order);
    case PM_MULTIPLY:
        return pm_jet_multiply(a, b, order);
    case PM_DIVIDE:
        return pm_jet_divide(a, b, order);
    case PM_RAISE:
        return raise(a, b, order);
    default:
        return takes_second(opcode, a.f, b.f) ? b : a;
    }
}

double pm_combine_values(pm_opcode opcode, double a, double b)
{
    return combine(opcode, (pm_jet){.f = a}, (pm_jet){.f = b}, 0).f;
}

PM_INLINE pm_jet load(const pm_jet *from, int order)
{
    return order == 0 ? (pm_jet){.f = from->f} : *from;
}

PM_INLINE void store(pm_jet *to, pm_jet value, int order)
{
    if (order == 0)
        to->f = value.f;
    else
        *to = value;
}

// The stack has a row of `count` jets for each value.
PM_INLINE void run(const pm_expression *expression, const pm_vec3 *points, size_t count, int order, pm_jet *stack)
{
    pm_jet *next = stack;
    for (size_t at = 0; at < expression->length; at++) {
        pm_instruction step = expression->code[at];
        if (step.opcode == PM_PUSH_CONSTANT) {
            for (size_t i = 0; i < count; i++)
                store(next++, (pm_jet){.f = step.constant}, order);
        } else if (step.opcode == PM_PUSH_VARIABLE) {
            pm_vec2 slope = VARIABLE_SLOPES[step.which];
            for (size_t i = 0; i < count; i++)
                store(next++, (pm_jet){.f = points[i].at[step.which], .u = slope.u, .v = slope.v}, order);
        } else if (step.opcode == PM_CALL) {
            for (pm_jet *x = next - count; x < next; x++)
                store(x, call(step.which, step.constant, load(x, order), order), order);
        } else {
            next -= count;
            for (pm_jet *a = next - count; a < next; a++)
                store(a, combine(step.opcode, load(a, order), load(a + count, order), order), order);
        }
    }
}

void pm_expression_evaluate(const pm_expression *expression, const pm_vec3 *points, size_t count, int order,
                            pm_jet *out)
{
    pm_jet stack[STACK_JETS];
    size_t batch = STACK_JETS / expression->stack_size;
    for (size_t done = 0; done < count; done += batch) {
        size_t size = count - done < batch ? count - done : batch;
        if (order == 0)
            run(expression, points + done, size, 0, stack);
        else
            run(expression, points + done, size, 2, stack);
        for (size_t i = 0; i < size; i++)
            out[done + i] = load(&stack[i], order);
    }
}

static pm_bounds add_bounds(pm_bounds a, const pm_bounds *b, double sign)
{
    a.value = pm_interval_add(a.value, pm_interval_scale(b->value, sign));
    for (int axis = 0; axis < 2; axis++) {
        a.slope[axis] = pm_interval_add(a.slope[axis], pm_interval_scale(b->slope[axis], sign));
        a.bend[axis] = pm_interval_add(a.bend[axis], pm_interval_scale(b->bend[axis], sign));
    }
    return a;
}

static pm_interval sum_of_products(pm_interval a, pm_interval b, pm_interval c, pm_interval d)
{
    return pm_interval_add(pm_interval_multiply(a, b), pm_interval_multiply(c, d));
}

static pm_bounds multiply_bounds(const pm_bounds *a, const pm_bounds *b)
{
    pm_bounds product = {.value = pm_interval_multiply(a->value, b->value)};
    for (int axis = 0; axis < 2; axis++) {
        product.slope[axis] = sum_of_products(a->slope[axis], b->value, a->value, b->slope[axis]);
        product.bend[axis] =
            pm_interval_add(sum_of_products(a->bend[axis], b->value, a->value, b->bend[axis]),
                            pm_interval_scale(pm_interval_multiply(a->slope[axis], b->slope[axis]), 2));
    }
    return product;
}

static bool call_bounds(int which, double exponent, pm_bounds *x)
{
    pm_interval g[3];
    bool defined = PM_FUNCTIONS[which].bounds(x->value, exponent, g);
    x->value = g[0];
    for (int axis = 0; axis < 2; axis++) {
        x->bend[axis] = sum_of_products(g[2], pm_interval_square(x->slope[axis]), g[1], x->bend[axis]);
        x->slope[axis] = pm_interval_multiply(g[1], x->slope[axis]);
    }
    return defined;
}

static pm_bounds choose_bounds(pm_opcode opcode, const pm_bounds *a, const pm_bounds *b)
{
    bool least = opcode == PM_LEAST;
    if (a->value.high <= b->value.low || b->value.high <= a->value.low)
        return (a->value.high <= b->value.low) == least ? *a : *b;
    double (*pick)(double, double) = least ? pm_min : pm_max;
    pm_bounds either = {.value = {pick(a->value.low, b->value.low), pick(a->value.high, b->value.high)}};
    pm_bounds difference = add_bounds(*a, b, -1);
    for (int axis = 0; axis < 2; axis++) {
        pm_interval crease = pm_interval_scale(pm_interval_abs(difference.slope[axis]), least ? -INFINITY : INFINITY);
        either.slope[axis] = pm_interval_hull(a->slope[axis], b->slope[axis]);
        either.bend[axis] = pm_interval_hull(pm_interval_hull(a->bend[axis], b->bend[axis]), crease);
    }
    return either;
}

// Leaves the result in `a`, and spoils `b`.
static bool combine_bounds(pm_opcode opcode, pm_bounds *a, pm_bounds *b)
{
    bool defined = true;
    if (opcode == PM_ADD || opcode == PM_SUBTRACT) {
        *a = add_bounds(*a, b, opcode == PM_ADD ? 1 : -1);
    } else if (opcode == PM_LEAST || opcode == PM_GREATEST) {
        *a = choose_bounds(opcode, a, b);
    } else if (opcode == PM_RAISE) {
        defined = call_bounds(PM_LOG, 0, a);
        *a = multiply_bounds(a, b);
        call_bounds(PM_EXP, 0, a);
    } else {
        if (opcode == PM_DIVIDE)
            call_bounds(PM_POWER, -1, b);
        // Zero times infinity has bounds, but no value.
        defined = isfinite(pm_interval_width(a->value)) && isfinite(pm_interval_width(b->value));
        *a = multiply_bounds(a, b);
    }
    return defined;
}

// The compiler of expressions sees to it. This tells the analyzer, and has the undefined-behaviour sanitizer check.
static void has_operands(ptrdiff_t depth, int count)
{
    if (depth < count)
        __builtin_unreachable();
}

bool pm_expression_bounds(const pm_expression *expression, const pm_interval variables[3], pm_bounds *bounds)
{
    pm_bounds stack[PM_MAX_EXPRESSION_STACK], *next = stack;
    bool defined = true;
    for (size_t at = 0; at < expression->length; at++) {
        pm_instruction step = expression->code[at];
        if (step.opcode == PM_PUSH_CONSTANT) {
            *next++ = (pm_bounds){.value = pm_between(step.constant, step.constant)};
            defined &= !isnan(step.constant);
        } else if (step.opcode == PM_PUSH_VARIABLE) {
            pm_vec2 slope = VARIABLE_SLOPES[step.which];
            *next++ = (pm_bounds){.value = variables[step.which], .slope = {{slope.u, slope.u}, {slope.v, slope.v}}};
        } else if (step.opcode == PM_CALL) {
            has_operands(next - stack, 1);
            defined &= call_bounds(step.which, step.constant, next - 1);
        } else {
            has_operands(next - stack, 2);
            next--;
            defined &= combine_bounds(step.opcode, next - 1, next);
        }
    }
    *bounds = stack[0];
    return defined;
}
