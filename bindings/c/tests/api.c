// Every function of the header, against answers from mechanics and geometry.

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "sinew.h"

static SinewError *error;

static void expect(bool holds, const char *what, int line) {
    if (!holds) {
        fprintf(stderr, "%s:%d: failed: %s\n%s\n", __FILE__, line, what, sinew_error_message(error));
        exit(EXIT_FAILURE);
    }
}

static bool forget_error_with(const char *words) {
    if (!strstr(sinew_error_message(error), words)) {
        return false;
    }
    sinew_error_free(error);
    error = NULL;
    return true;
}

#define EXPECT(condition) expect(condition, #condition, __LINE__)
#define NEAR(value, wanted, tolerance) EXPECT(fabs((value) - (wanted)) <= (tolerance))
#define OK(call) EXPECT((call) == SINEW_STATUS_OK)
#define REFUSED(call, status, words) \
    EXPECT((call) == SINEW_STATUS_##status && forget_error_with(words))
#define VECTOR(x, y, z) ((const double[]){x, y, z})

// A cube of 64 kg, in frames of a tenth of a second.
#define CUBE                                                            \
    "time.fps = 10\n[[body]]\nname = 'cube'\nmaterial.young = 1e6\n" \
    "shape = { box = [0.4, 0.4, 0.4], cells = [4, 4, 4] }\n"
#define WEIGHTLESS "world.gravity = [0, 0, 0]\n"

static SinewSimulation *load(const char *script) {
    SinewSimulation *simulation;
    OK(sinew_load_text(script, NULL, &simulation, &error));
    return simulation;
}

static void step(SinewSimulation *simulation, int frames) {
    while (frames--) {
        OK(sinew_step(simulation, INFINITY, NULL, &error));
    }
}

static SinewState state(const SinewSimulation *simulation) {
    SinewState state;
    OK(sinew_state(simulation, &state, &error));
    return state;
}

static SinewBody first(const SinewSimulation *simulation) {
    SinewBody body;
    OK(sinew_body(simulation, 0, &body, &error));
    return body;
}

// How far the first body's nodes have moved along an axis, on average.
static double shift(const SinewSimulation *simulation, size_t axis) {
    SinewBody body = first(simulation);
    double sum = 0;
    for (size_t at = axis; at < 3 * body.node_count; at += 3) {
        sum += body.positions[at] - body.rest_positions[at];
    }
    return sum / (double)body.node_count;
}

// Within the first body's surface, by the divergence theorem.
static double volume(const SinewSimulation *simulation) {
    SinewBody body = first(simulation);
    double sum = 0;
    for (size_t triangle = 0; triangle < body.triangle_count; triangle++) {
        const uint32_t *corners = body.surface_triangles + 3 * triangle;
        const double *a = body.surface_positions + 3 * corners[0];
        const double *b = body.surface_positions + 3 * corners[1];
        const double *c = body.surface_positions + 3 * corners[2];
        for (int i = 0; i < 3; i++) {
            sum += a[i] * (b[(i + 1) % 3] * c[(i + 2) % 3] - b[(i + 2) % 3] * c[(i + 1) % 3]);
        }
    }
    return sum / 6;
}

static void a_tet_from_arrays_falls_as_backward_euler_says(void) {
    const double nodes[] = {0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1};
    const uint32_t tet[] = {0, 1, 2, 3}, beyond[] = {0, 1, 4};
    SinewOptions *options = sinew_options_new();
    REFUSED(sinew_options_mesh(options, "m", nodes, 4, beyond, 1, 3, &error), BAD_INPUT, "vertex 4");
    REFUSED(sinew_options_mesh(options, "m", nodes, 4, tet, 1, 5, &error), MISUSE, "3 or 4");
    REFUSED(sinew_options_mesh(options, "m", nodes, SIZE_MAX, tet, 1, 4, &error), MISUSE, "rows");
    REFUSED(sinew_options_device(options, "gpu", &error), BAD_INPUT, "`vulkan`");
    OK(sinew_options_mesh(options, "m", nodes, 4, tet, 1, 4, &error));
    OK(sinew_options_set(options, "time.fps=10", &error));
    OK(sinew_options_threads(options, 1, &error));
    SinewSimulation *simulation;
    OK(sinew_load_text("[[body]]\nmesh = 'm'", options, &simulation, &error));
    OK(sinew_options_paper_size(options, &error));
    SinewSimulation *unloaded;
    REFUSED(sinew_load_text(CUBE, options, &unloaded, &error), BAD_INPUT, "only a gallery scene");
    sinew_options_free(options);

    step(simulation, 3);
    NEAR(shift(simulation, 1), -9.81 * 0.01 * (1 + 2 + 3), 1e-3);
    NEAR(state(simulation).time, 0.3, 1e-12);
    EXPECT(state(simulation).frame == 3 && first(simulation).tet_count == 1);
    sinew_free(simulation);
}

static void mistakes_are_named_and_harmless(void) {
    SinewSimulation *simulation;
    REFUSED(sinew_load("prss", NULL, &simulation, &error), BAD_INPUT, "did you mean `press`");
    EXPECT(simulation == NULL);
    REFUSED(sinew_step(simulation, INFINITY, NULL, &error), MISUSE, "`simulation` is null");
    REFUSED(sinew_load("\xff", NULL, &simulation, &error), MISUSE, "UTF-8");
    EXPECT(sinew_load(NULL, NULL, &simulation, NULL) == SINEW_STATUS_MISUSE);
    sinew_free(NULL);

    simulation = load(CUBE);
    SinewBody body;
    REFUSED(sinew_body(simulation, 1, &body, &error), MISUSE, "no body 1");
    REFUSED(sinew_body(simulation, 0, NULL, &error), MISUSE, "`body` is null");
    REFUSED(sinew_step(simulation, NAN, NULL, &error), BAD_INPUT, "budget");
    REFUSED(sinew_hook(simulation, "h", "cube", NULL, &error), MISUSE, "`point` is null");
    REFUSED(sinew_release(simulation, "h", &error), BAD_INPUT, "no hook or suture called `h`");
    sinew_interrupt(simulation);
    REFUSED(sinew_step(simulation, INFINITY, NULL, &error), FAILURE, "interrupted");
    EXPECT(state(simulation).frame == 0);
    step(simulation, 1);
    sinew_free(simulation);
}

static void a_force_gives_its_momentum(void) {
    SinewSimulation *simulation = load(WEIGHTLESS CUBE);
    OK(sinew_apply_force(simulation, "cube", VECTOR(0.2, 0.2, 0.2), VECTOR(64, 0, 0), &error));
    step(simulation, 2);
    NEAR(shift(simulation, 0), 0.02, 2e-4);
    sinew_free(simulation);
}

struct Lift {
    SinewSimulation *simulation;
    int calls, code;
    SinewStatus reentry;
};

static int lift(const SinewStep *step, void *context) {
    struct Lift *own = context;
    for (size_t node = 0; node < step->node_count; node++) {
        step->forces[3 * node + 1] = 9.81 * step->masses[node];
    }
    own->calls++;
    own->reentry = sinew_step(own->simulation, INFINITY, NULL, NULL);
    return own->code;
}

static void a_stage_cancels_gravity_and_is_timed(void) {
    SinewSimulation *simulation = load(CUBE);
    struct Lift context = {.simulation = simulation};
    REFUSED(sinew_add_stage(simulation, "lift", "cube", NULL, NULL, &error), MISUSE, "`stage`");
    OK(sinew_add_stage(simulation, "lift", "cube", lift, &context, &error));
    step(simulation, 3);
    NEAR(shift(simulation, 1), 0, 1e-4);
    EXPECT(context.calls == 3 && context.reentry == SINEW_STATUS_MISUSE);

    int spans = 0;
    for (size_t index = 0; index < state(simulation).span_count; index++) {
        SinewSpan span;
        OK(sinew_span(simulation, index, &span, &error));
        spans += strcmp(span.name, "lift") == 0 && span.seconds > 0;
    }
    EXPECT(spans == 1);
    context.code = 7;
    REFUSED(sinew_step(simulation, INFINITY, NULL, &error), FAILURE, "returned 7");
    sinew_free(simulation);
}

static void pins_bones_and_colliders_follow_the_host(void) {
    // A half turn about the cube's upright axis leaves its middle where it is.
    SinewPose pose = {{0.1, 0, 0}, {0, 1, 0, 0}, {0.2, 0, 0.2}};
    SinewSimulation *simulation = load(CUBE "[[body.pin]]\nbox = { min = [-1, -1, -1], max = [1, 0.01, 1] }");
    OK(sinew_move_pin(simulation, "cube", "0", &pose, &error));
    step(simulation, 1);
    NEAR(first(simulation).positions[0], 0.5, 1e-9);
    NEAR(first(simulation).positions[2], 0.4, 1e-9);
    sinew_free(simulation);

    pose = (SinewPose){.translation = {0, 0.1, 0}, .rotation = {0, 0, 0, 1}};
    simulation = load(WEIGHTLESS CUBE "[[body.bone]]\nname = 'core'\nfrom = [0.1, 0.2, 0.2]\n"
                                      "to = [0.3, 0.2, 0.2]\nradius = 0.11");
    OK(sinew_move_bone(simulation, "cube", "core", &pose, &error));
    step(simulation, 5);
    NEAR(shift(simulation, 1), 0.1, 2e-3);
    sinew_free(simulation);

    simulation = load(CUBE "[[collider]]\nname = 'floor'\nplane = { point = [0, 0, 0], normal = [0, 1, 0] }");
    OK(sinew_move_collider(simulation, "floor", &pose, &error));
    step(simulation, 10);
    NEAR(shift(simulation, 1), 0.1, 5e-3);
    SinewState resting = state(simulation);
    EXPECT(resting.contact_count >= 25);
    NEAR(resting.contact_points[3 * resting.contact_count - 2], 0.1, 5e-3);
    sinew_free(simulation);
}

static void pressure_and_targets_change_the_shape(void) {
    SinewSimulation *simulation = load(
        WEIGHTLESS CUBE "[[body.target]]\nname = 'bump'\nweight = 0\n"
                        "sculpt = [{ centre = [0.2, 0.4, 0.2], radius = 0.25, translate = [0, 0.05, 0] }]");
    double before = volume(simulation);
    OK(sinew_set_target(simulation, "cube", "bump", 1, &error));
    step(simulation, 2);
    EXPECT(volume(simulation) > 1.01 * before);
    REFUSED(sinew_set_pressure(simulation, "cube", "lung", 1e3, &error), BAD_INPUT, "no pressure called `lung`");
    sinew_free(simulation);
}

static void a_picked_point_is_dragged_and_let_go(void) {
    SinewSimulation *simulation = load(CUBE);
    SinewPick pick;
    OK(sinew_pick(simulation, VECTOR(0.2, 1, 0.2), VECTOR(0, 1, 0), &pick, &error));
    EXPECT(pick.body == NULL);
    OK(sinew_pick(simulation, VECTOR(0.2, 1, 0.2), VECTOR(0, -2, 0), &pick, &error));
    NEAR(pick.distance, 0.6, 1e-12);
    const double *normals;
    OK(sinew_surface_normals(simulation, 0, &normals, &error));
    SinewBody body = first(simulation);
    for (size_t at = 0; at < 3 * body.vertex_count; at++) {
        EXPECT(normals[at] * (body.surface_positions[at] - 0.2) >= -1e-12);
    }

    OK(sinew_hook(simulation, "hand", pick.body, pick.point, &error));
    OK(sinew_drag(simulation, "hand", VECTOR(0.2, 0.9, 0.2), &error));
    step(simulation, 10);
    NEAR(shift(simulation, 1), 0.5, 0.03);
    OK(sinew_release(simulation, "hand", &error));
    step(simulation, 5);
    EXPECT(shift(simulation, 1) < -0.5 && strcmp(pick.body, "cube") == 0);
    sinew_free(simulation);
}

static void cuts_keep_volume_and_excisions_take_theirs(void) {
    const double pi = acos(-1), line[] = {0.23, 0.4, -0.1, 0.23, 0.4, 0.5};
    const double square[] = {0.03, 0.4, 0.03, 0.13, 0.4, 0.03, 0.13, 0.4, 0.13, 0.03, 0.4, 0.13};
    SinewSimulation *simulation = load(WEIGHTLESS CUBE);
    SinewBytes whole;
    OK(sinew_checkpoint(simulation, &whole, &error));

    OK(sinew_cut(simulation, "cube", &(SinewStroke){line, 2, {0, -1, 0}, 0.15}, &error));
    EXPECT(first(simulation).node_count > 125 && state(simulation).revision == 1);
    NEAR(volume(simulation), 0.064, 1e-4);
    OK(sinew_suture(simulation, "s", "cube", VECTOR(0.2, 0.4, 0.2), VECTOR(0.26, 0.4, 0.2), 0.1, &error));
    step(simulation, 1);
    OK(sinew_release(simulation, "s", &error));

    const double taken[] = {0.1 * 0.1 * 0.4, 0.15 * 0.15 * 0.15, pi / 6 * pow(0.15, 3), pi / 4 * 0.15 * 0.15 * 0.4};
    const double *corner = VECTOR(0, 0, 0);
    for (int tool = 0; tool < 4; tool++) {
        OK(sinew_restore(simulation, whole.data, whole.size, &error));
        OK(tool == 0   ? sinew_excise_within(simulation, "cube", &(SinewStroke){.path = square, .point_count = 4}, &error)
           : tool == 1 ? sinew_excise_box(simulation, "cube", VECTOR(-1, -1, -1), VECTOR(0.15, 0.15, 0.15), &error)
           : tool == 2 ? sinew_excise_sphere(simulation, "cube", corner, 0.15, &error)
                       : sinew_excise_capsule(simulation, "cube", corner, VECTOR(0, 0, 0.4), 0.15, &error));
        NEAR(0.064 - volume(simulation), taken[tool], 0.1 * taken[tool]);
    }
    whole.data[whole.size / 2] ^= 1;
    REFUSED(sinew_restore(simulation, whole.data, whole.size, &error), BAD_INPUT, "damaged");
    sinew_bytes_free(&whole);
    sinew_bytes_free(&whole);
    sinew_free(simulation);
}

static void bodies_come_and_go(void) {
    SinewSimulation *simulation = load(CUBE);
    SinewOptions *options = sinew_options_new();
    OK(sinew_options_set(options, "body.crumb.translate=[2, 0, 0]", &error));
    OK(sinew_add_bodies(simulation, "[[body]]\nname = 'crumb'\nshape = { box = [0.1, 0.1, 0.1], cells = [1, 1, 1] }",
                        options, &error));
    sinew_options_free(options);
    EXPECT(state(simulation).body_count == 2);
    OK(sinew_remove_body(simulation, "cube", &error));
    EXPECT(first(simulation).positions[0] == 2 && first(simulation).node_count == 8);
    SinewBytes json;
    OK(sinew_report(simulation, &json, &error));
    EXPECT(strlen((char *)json.data) == json.size && strstr((char *)json.data, "\"crumb\""));
    sinew_bytes_free(&json);
    sinew_free(simulation);
}

static void no_budget_is_one_iteration_and_warnings_are_told(void) {
    SinewSimulation *simulation = load("contact.gap = 1e-3\n" CUBE "[[body.pin]]\nbox = { min = [-1, -1, -1], max = [0.01, 1, 1] }");
    SinewFrame frame;
    OK(sinew_move_pin(simulation, "cube", "0", &(SinewPose){.rotation = {1, 0, 0, 1}}, &error));
    OK(sinew_step(simulation, 0, &frame, &error));
    EXPECT(frame.iterations == 1 && !frame.converged);
    const char *warning;
    OK(sinew_warning(simulation, 0, &warning, &error));
    EXPECT(strstr(warning, "gap") != NULL);
    sinew_free(simulation);
}

int main(void) {
    void (*tests[])(void) = {
        a_tet_from_arrays_falls_as_backward_euler_says,
        mistakes_are_named_and_harmless,
        a_force_gives_its_momentum,
        a_stage_cancels_gravity_and_is_timed,
        pins_bones_and_colliders_follow_the_host,
        pressure_and_targets_change_the_shape,
        a_picked_point_is_dragged_and_let_go,
        cuts_keep_volume_and_excisions_take_theirs,
        bodies_come_and_go,
        no_budget_is_one_iteration_and_warnings_are_told,
    };
    size_t passed = 0;
    while (passed < sizeof tests / sizeof *tests) {
        tests[passed++]();
    }
    printf("C: %zu passed, 0 failed\n", passed);
    return EXIT_SUCCESS;
}
