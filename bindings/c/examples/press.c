// Plays the gallery's `press` with the ball in the host's hands, and then rewinds and replays it.

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "sinew.h"

enum { FRAMES = 12 };

static SinewError *error;

static void check(SinewStatus status) {
    if (status != SINEW_STATUS_OK) {
        fprintf(stderr, "error: %s\n", sinew_error_message(error));
        sinew_error_free(error);
        exit(EXIT_FAILURE);
    }
}

// The height of the jack's middle. The positions are the simulation's own, and are not copied.
static double height(const SinewSimulation *simulation) {
    SinewBody jack;
    check(sinew_body(simulation, 0, &jack, &error));
    double sum = 0;
    for (size_t node = 0; node < jack.node_count; node++) {
        sum += jack.positions[3 * node + 1];
    }
    return sum / (double)jack.node_count;
}

static double press(SinewSimulation *simulation) {
    for (int frame = 1; frame <= FRAMES; frame++) {
        SinewPose ball = {.translation = {0, -0.125 * frame / FRAMES, 0}, .rotation = {0, 0, 0, 1}};
        check(sinew_move_collider(simulation, "ball", &ball, &error));
        check(sinew_step(simulation, INFINITY, NULL, &error));
    }
    return height(simulation);
}

int main(void) {
    SinewOptions *options = sinew_options_new();
    SinewSimulation *simulation;
    check(sinew_options_set(options, "body.jack.tets=2000", &error));
    check(sinew_options_device(options, "cpu", &error));
    check(sinew_load_gallery("press", options, &simulation, &error));
    sinew_options_free(options);

    SinewBytes start;
    check(sinew_checkpoint(simulation, &start, &error));
    double standing = height(simulation);
    double pressed = press(simulation);
    check(sinew_restore(simulation, start.data, start.size, &error));
    double replayed = press(simulation);
    printf("Sinew %s: the jack stands at %.4f m, and is pressed to %.4f m\n", sinew_version(),
           standing, pressed);

    sinew_bytes_free(&start);
    sinew_free(simulation);
    if (!(pressed < standing - 0.02 && pressed > 0 && replayed == pressed)) {
        fprintf(stderr, "error: it should be squashed, and the same again; the replay gave %.17g\n",
                replayed);
        return EXIT_FAILURE;
    }
    return EXIT_SUCCESS;
}
