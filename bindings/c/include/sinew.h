/* Generated from bindings/c/src by cbindgen: `.ci/c --write` renews it. */

#ifndef SINEW_H
#define SINEW_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// A function that can fail returns a status. Unless that is SINEW_STATUS_OK or `error` is null, it
// also stores a new SinewError in `*error`, for the caller to free.
//
// A pointer may be null only where that is said. Any other null is an error, and is not followed.
// Text is UTF-8 and ends in a zero. Arrays are rows of numbers, and a count is of rows. No pointer
// that is passed in is kept, except a stage's context.
//
// Arrays that are handed out belong to the simulation, and last until the next call that takes it
// without `const`. Text that is handed out lasts as long as the simulation.

// How a call ended.
typedef enum SinewStatus {
    // It did what was asked.
    SINEW_STATUS_OK = 0,
    // The input was accepted, but simulating failed or was interrupted. The last frame stands.
    SINEW_STATUS_FAILURE = 1,
    // A script, a mesh, a name or a value is wrong. Nothing has changed.
    SINEW_STATUS_BAD_INPUT = 2,
    // The call broke a rule of this header. Nothing has changed.
    SINEW_STATUS_MISUSE = 3,
    // Sinew has a bug. A simulation that the call was changing can now only be freed.
    SINEW_STATUS_INTERNAL = 4,
} SinewStatus;

// What went wrong.
typedef struct SinewError SinewError;

// Changes to make to a scene as it is loaded, and where it is to run.
typedef struct SinewOptions SinewOptions;

// A running scene, with threads of its own. It shares nothing with any other.
//
// Any thread may use it. A call that overlaps one which changes it is refused as a misuse.
typedef struct SinewSimulation SinewSimulation;

// Bytes that belong to the caller, until `sinew_bytes_free`.
typedef struct SinewBytes {
    // A zero follows the last, so that text can be used as it is.
    uint8_t *data;
    // How many there are, without that zero.
    size_t size;
} SinewBytes;

// How far a simulation has come, and what there is to read.
typedef struct SinewState {
    // How many frames have been stepped.
    size_t frame;
    // How many the script asks for. Stepping may go on past them.
    size_t frames;
    // Frames per second.
    double frame_rate;
    // The time of the latest frame, in seconds.
    double time;
    // How often a body has been cut, added or removed. Counts and indices change only with this.
    size_t revision;
    // For `sinew_body`.
    size_t body_count;
    // For `sinew_span`.
    size_t span_count;
    // For `sinew_warning`.
    size_t warning_count;
    // Where surfaces touch: rows of three.
    const double *contact_points;
    // How many rows those are.
    size_t contact_count;
} SinewState;

// One body in the latest frame.
typedef struct SinewBody {
    // As in the script.
    const char *name;
    // The rows of `positions` and `rest_positions`.
    size_t node_count;
    // Rows of three.
    const double *positions;
    // Rows of three.
    const double *rest_positions;
    // The rows of `tets`.
    size_t tet_count;
    // Rows of four nodes.
    const uint32_t *tets;
    // The rows of `surface_positions`, and of what `sinew_surface_normals` gives.
    size_t vertex_count;
    // Rows of three.
    const double *surface_positions;
    // The rows of `surface_triangles`.
    size_t triangle_count;
    // Rows of three vertices.
    const uint32_t *surface_triangles;
} SinewBody;

// One call of a stage in the latest frame.
typedef struct SinewSpan {
    // The stage's name.
    const char *name;
    // In seconds from the start of the frame.
    double start;
    // How long it took.
    double seconds;
    // Whether it ran on a Vulkan device.
    bool on_vulkan;
    // Whether it is on the critical path.
    bool is_critical;
} SinewSpan;

// Where a ray first meets a body.
typedef struct SinewPick {
    // The body's name, or null if the ray meets none.
    const char *body;
    // The point that was hit, by its place at rest. Hooks, forces and cuts take this.
    double point[3];
    // Where that point is now.
    double position[3];
    // How far that is from the ray's origin; infinite if the ray meets nothing.
    double distance;
} SinewPick;

// What one frame took.
typedef struct SinewFrame {
    // On the clock.
    double seconds;
    // Summed over substeps.
    uint32_t iterations;
    // False if a step stopped short of the tolerance.
    bool converged;
    // How many contacts are active.
    size_t contacts;
    // The depth of the deepest, in metres.
    double penetration;
} SinewFrame;

// One body at the start of a step. Its arrays last until the stage returns.
typedef struct SinewStep {
    // When the step starts, in seconds.
    double time;
    // How long it is.
    double duration;
    // The rows of each array.
    size_t node_count;
    // Rows of three, in metres.
    const double *positions;
    // Rows of three, in m/s.
    const double *velocities;
    // In kilograms.
    const double *masses;
    // The stage's result: rows of three, in newtons, which start at zero.
    double *forces;
} SinewStep;

// Works out forces, on one of the simulation's threads. It returns 0, or else the step fails. It
// must not throw or jump out.
typedef int (*SinewStage)(const struct SinewStep *step, void *context);

// Where something rigid is, relative to its place at rest: a rotation, and then a translation.
typedef struct SinewPose {
    // In metres.
    double translation[3];
    // A quaternion x, y, z, w, of any length. No rotation is 0, 0, 0, 1.
    double rotation[4];
    // The centre of the rotation.
    double about[3];
} SinewPose;

// The way of a blade or a punch through a body at rest.
typedef struct SinewStroke {
    // Points on or near the surface: rows of three.
    const double *path;
    // How many rows those are.
    size_t point_count;
    // The way in. All zeros mean against the surface's mean normal along the path.
    double direction[3];
    // How far beyond the path it goes, in metres. Zero means right through.
    double depth;
} SinewStroke;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The version of the library, such as "1.2.0".
const char *sinew_version(void);

// Frees bytes as they were handed out, and empties them. `bytes` may be null or empty.
void sinew_bytes_free(struct SinewBytes *bytes);

// Gives all that the simulation needs to go on from the latest frame, besides its scene.
enum SinewStatus sinew_checkpoint(const struct SinewSimulation *simulation,
                                  struct SinewBytes *checkpoint,
                                  struct SinewError **error);

// Goes to a checkpoint of this simulation or of another of the same scene, bit for bit.
enum SinewStatus sinew_restore(struct SinewSimulation *simulation,
                               const uint8_t *data,
                               size_t size,
                               struct SinewError **error);

// Gives the record of the frames so far, as the text of `report.json`.
enum SinewStatus sinew_report(const struct SinewSimulation *simulation,
                              struct SinewBytes *json,
                              struct SinewError **error);

// The place, the cause and the cure. It lasts as long as `error`, and is empty if that is null.
const char *sinew_error_message(const struct SinewError *error);

// Frees an error, which may be null.
void sinew_error_free(struct SinewError *error);

// Options that change nothing.
struct SinewOptions *sinew_options_new(void);

// Frees options, which may be null. What was loaded with them no longer needs them.
void sinew_options_free(struct SinewOptions *options);

// Overrides one value of the script, as in "body.beam.material.young=1e6". Loading checks it.
enum SinewStatus sinew_options_set(struct SinewOptions *options,
                                   const char *assignment,
                                   struct SinewError **error);

// Lets the script say `mesh = "NAME"` for a mesh in memory. Each element has `corners` indices,
// from 0: three for a surface to fill, or four for tets.
enum SinewStatus sinew_options_mesh(struct SinewOptions *options,
                                    const char *name,
                                    const double *vertices,
                                    size_t vertex_count,
                                    const uint32_t *elements,
                                    size_t element_count,
                                    size_t corners,
                                    struct SinewError **error);

// Gives a gallery scene the size that it has in its paper.
enum SinewStatus sinew_options_paper_size(struct SinewOptions *options, struct SinewError **error);

// Keeps what is precomputed in `folder`, for the next load. Otherwise no file is written.
enum SinewStatus sinew_options_cache(struct SinewOptions *options,
                                     const char *folder,
                                     struct SinewError **error);

// Chooses "auto", which is the default, "cpu" or "vulkan".
enum SinewStatus sinew_options_device(struct SinewOptions *options,
                                      const char *device,
                                      struct SinewError **error);

// Sets how many threads the simulation has, up to 1024. The default, 0, is one for each core.
enum SinewStatus sinew_options_threads(struct SinewOptions *options,
                                       size_t threads,
                                       struct SinewError **error);

// Tells how far the simulation has come.
enum SinewStatus sinew_state(const struct SinewSimulation *simulation,
                             struct SinewState *state,
                             struct SinewError **error);

// Gives a body, by its place in the script. Those that were added come last.
enum SinewStatus sinew_body(const struct SinewSimulation *simulation,
                            size_t index,
                            struct SinewBody *body,
                            struct SinewError **error);

// Gives a unit normal for each vertex of a body's surface. They are worked out once in a frame.
enum SinewStatus sinew_surface_normals(const struct SinewSimulation *simulation,
                                       size_t index,
                                       const double **normals,
                                       struct SinewError **error);

// Gives one call of a stage in the latest frame, in program order.
enum SinewStatus sinew_span(const struct SinewSimulation *simulation,
                            size_t index,
                            struct SinewSpan *span,
                            struct SinewError **error);

// Gives a setting without effect, a repair to a mesh, or a fallback that the method has taken.
enum SinewStatus sinew_warning(const struct SinewSimulation *simulation,
                               size_t index,
                               const char **warning,
                               struct SinewError **error);

// Casts a ray at the bodies. Colliders do not stop it.
enum SinewStatus sinew_pick(const struct SinewSimulation *simulation,
                            const double *origin,
                            const double *direction,
                            struct SinewPick *pick,
                            struct SinewError **error);

// Loads a script, a mesh, a rigged glTF or a gallery scene by name. `options` may be null. After
// an error, `*simulation` is null.
enum SinewStatus sinew_load(const char *target,
                            const struct SinewOptions *options,
                            struct SinewSimulation **simulation,
                            struct SinewError **error);

// Loads a gallery scene likewise, even if a file has the same name.
enum SinewStatus sinew_load_gallery(const char *name,
                                    const struct SinewOptions *options,
                                    struct SinewSimulation **simulation,
                                    struct SinewError **error);

// Loads a script from its text, likewise.
enum SinewStatus sinew_load_text(const char *script,
                                 const struct SinewOptions *options,
                                 struct SinewSimulation **simulation,
                                 struct SinewError **error);

// Frees a simulation, which may be null. No other call may be using it.
void sinew_free(struct SinewSimulation *simulation);

// Advances by one frame, and ends with the iteration in which `budget` seconds run out. With
// INFINITY, it goes on until it converges. `frame` may be null.
enum SinewStatus sinew_step(struct SinewSimulation *simulation,
                            double budget,
                            struct SinewFrame *frame,
                            struct SinewError **error);

// Makes the step that is running, or else the next, fail within an iteration. It may be called
// at any time, from any thread or a signal handler. `simulation` may be null.
void sinew_interrupt(const struct SinewSimulation *simulation);

// Adds a node to the frame graph that works out forces on `body`, once in each step, and beside
// other bodies' stages. `context` may be null, and must last as long as the simulation.
enum SinewStatus sinew_add_stage(struct SinewSimulation *simulation,
                                 const char *name,
                                 const char *body,
                                 SinewStage stage,
                                 void *context,
                                 struct SinewError **error);

// Moves the nodes that a pin holds, steadily during the next frame. Its keys no longer count.
// What the script has not named is called by its number, as in "0".
enum SinewStatus sinew_move_pin(struct SinewSimulation *simulation,
                                const char *body,
                                const char *pin,
                                const struct SinewPose *pose,
                                struct SinewError **error);

// Moves one bone likewise. The bones that hang on it do not follow.
enum SinewStatus sinew_move_bone(struct SinewSimulation *simulation,
                                 const char *body,
                                 const char *bone,
                                 const struct SinewPose *pose,
                                 struct SinewError **error);

// Moves a collider likewise.
enum SinewStatus sinew_move_collider(struct SinewSimulation *simulation,
                                     const char *collider,
                                     const struct SinewPose *pose,
                                     struct SinewError **error);

// Sets one of a body's `[[body.pressure]]` likewise.
enum SinewStatus sinew_set_pressure(struct SinewSimulation *simulation,
                                    const char *body,
                                    const char *pressure,
                                    double pascals,
                                    struct SinewError **error);

// Sets the weight of one of a body's `[[body.target]]` likewise, from 0 to 1.
enum SinewStatus sinew_set_target(struct SinewSimulation *simulation,
                                  const char *body,
                                  const char *target,
                                  double weight,
                                  struct SinewError **error);

// Pushes on a point of a body during the next frame, in newtons. A point of a body is always
// three numbers: its place at rest.
enum SinewStatus sinew_apply_force(struct SinewSimulation *simulation,
                                   const char *body,
                                   const double *point,
                                   const double *force,
                                   struct SinewError **error);

// Holds a point of a body where it is now, with a stiff spring called `name`.
enum SinewStatus sinew_hook(struct SinewSimulation *simulation,
                            const char *name,
                            const char *body,
                            const double *point,
                            struct SinewError **error);

// Takes a hook to `position` in the world, steadily during the next frame.
enum SinewStatus sinew_drag(struct SinewSimulation *simulation,
                            const char *hook,
                            const double *position,
                            struct SinewError **error);

// Draws two points of a body together within `duration` seconds, and holds them so.
enum SinewStatus sinew_suture(struct SinewSimulation *simulation,
                              const char *name,
                              const char *body,
                              const double *from,
                              const double *to,
                              double duration,
                              struct SinewError **error);

// Takes a hook or a suture out.
enum SinewStatus sinew_release(struct SinewSimulation *simulation,
                               const char *name,
                               struct SinewError **error);

// Makes an incision. Only the `projective` method can cut or excise.
enum SinewStatus sinew_cut(struct SinewSimulation *simulation,
                           const char *body,
                           const struct SinewStroke *stroke,
                           struct SinewError **error);

// Takes out what a stroke encloses, when its path is closed.
enum SinewStatus sinew_excise_within(struct SinewSimulation *simulation,
                                     const char *body,
                                     const struct SinewStroke *outline,
                                     struct SinewError **error);

// Takes out a box between two opposite corners.
enum SinewStatus sinew_excise_box(struct SinewSimulation *simulation,
                                  const char *body,
                                  const double *corner,
                                  const double *opposite,
                                  struct SinewError **error);

// Takes out a ball.
enum SinewStatus sinew_excise_sphere(struct SinewSimulation *simulation,
                                     const char *body,
                                     const double *centre,
                                     double radius,
                                     struct SinewError **error);

// Takes out all within `radius` of a segment.
enum SinewStatus sinew_excise_capsule(struct SinewSimulation *simulation,
                                      const char *body,
                                      const double *from,
                                      const double *to,
                                      double radius,
                                      struct SinewError **error);

// Adds the bodies of a script that has nothing but `[[body]]` tables. `options` may be null; its
// overrides and meshes count.
enum SinewStatus sinew_add_bodies(struct SinewSimulation *simulation,
                                  const char *script,
                                  const struct SinewOptions *options,
                                  struct SinewError **error);

// Takes a body away, with its hooks, sutures and stages. One must be left.
enum SinewStatus sinew_remove_body(struct SinewSimulation *simulation,
                                   const char *body,
                                   struct SinewError **error);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* SINEW_H */
