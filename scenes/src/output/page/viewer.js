// Draws a frame with WebGL 2.

/** The colour scales, as sRGB from low to high. */
const RAMPS = {
  stress: [
    [52, 62, 142],
    [40, 135, 168],
    [96, 190, 130],
    [244, 208, 63],
    [214, 60, 40],
  ],
  contact: [
    [206, 211, 219],
    [250, 200, 96],
    [243, 130, 50],
    [212, 44, 36],
    [120, 10, 40],
  ],
};

class Viewer {
  /** What a uniform is unless a pass says otherwise. */
  static DEFAULTS = {
    model: [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1],
    ground: [0, 0, 0, 0],
    cut: [0, 0, 0, 1],
    range: 0,
    fade: 0,
  };

  constructor(run, canvas, camera) {
    const gl = canvas.getContext("webgl2", { stencil: true, preserveDrawingBuffer: true });
    if (!gl) throw new Error("This browser has no WebGL 2, so the bodies cannot be drawn.");
    const program = gl.createProgram();
    for (const [kind, source] of [
      [gl.VERTEX_SHADER, VERTEX_SHADER],
      [gl.FRAGMENT_SHADER, FRAGMENT_SHADER],
    ]) {
      const shader = gl.createShader(kind);
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(program, shader);
    }
    gl.linkProgram(program);
    if (!gl.getProgramParameter(program, gl.LINK_STATUS)) throw new Error(gl.getProgramInfoLog(program));
    gl.useProgram(program);
    gl.enable(gl.BLEND);
    gl.blendFunc(gl.ONE, gl.ONE_MINUS_SRC_ALPHA);
    Object.assign(this, { run, canvas, camera, gl, program, locations: {} });
    this.shapes = new Map(
      [run.bodies, ...run.cuts].flat().map((it) => [it, new Shape(gl, {}, it.triangles)]),
    );
    this.colliders = run.colliders.map(
      (mesh) => mesh.triangles && new Shape(gl, shade(mesh, mesh.positions), mesh.triangles),
    );
    this.ball = new Shape(gl, ball());
    this.scratch = new Shape(gl, {});
  }

  set(uniforms) {
    const { gl } = this;
    for (const [name, value] of Object.entries(uniforms)) {
      const location = (this.locations[name] ??= gl.getUniformLocation(this.program, name));
      if (value.length === 16) gl.uniformMatrix4fv(location, false, value);
      else if (value.length === 9) gl.uniformMatrix3fv(location, false, value);
      else if (value.length === 4) gl.uniform4fv(location, value);
      else if (value.length) gl.uniform3fv(location, value);
      else gl.uniform1f(location, value);
    }
  }

  paint(shape, uniforms, mode) {
    this.set({ ...Viewer.DEFAULTS, ...uniforms });
    shape.draw(mode);
  }

  /** `field` names what to colour by, and `axis` what to cut across, `depth` of the way along. */
  draw(frame, { field, axis, depth, medial }) {
    const { gl, canvas, camera, run } = this;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) =>
      Math.round(size * devicePixelRatio),
    );
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    gl.viewport(0, 0, width, height);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    const [{ right, up, back }, eye] = [camera.axes(), camera.eye(frame)];
    const lens = [width, height].map((size) => (Camera.FOCAL_LENGTH * Math.min(width, height)) / size);
    this.set({ axes: [...right, ...up, ...back], eye, lens: [...lens, 0.01 * camera.distance] });
    if (field) this.set({ ramp: RAMPS[field].flat() });
    if (this.shown?.frame !== frame || this.shown.field !== field) {
      this.bodies = frame.bodies.map((pose) =>
        this.shapes.get(pose.mesh).update(shade(pose.mesh, pose.positions, pose[field])),
      );
      this.shown = { frame, field };
    }

    const plane = axis === null ? null : this.cuttingPlane(frame, eye, axis, depth);
    const cut = plane ? plane.cut : Viewer.DEFAULTS.cut;
    const look = (body, alpha) => ({
      colour: [...run.bodies[body].colour, alpha],
      range: field ? run.ranges[field] || 1 : 0,
    });
    gl.disable(gl.DEPTH_TEST);
    this.drawGrounds(frame, eye, cut);
    gl.enable(gl.DEPTH_TEST);
    this.colliders.forEach(
      (shape, at) =>
        shape && this.paint(shape, { cut, model: frame.colliders[at], colour: [0.3, 0.33, 0.39, 1] }),
    );
    if (medial) this.drawSpheres(frame, cut);
    const isGlass = (body) => medial && run.bodies[body].medial;
    this.bodies.forEach((shape, body) => isGlass(body) || this.paint(shape, { cut, ...look(body, 1) }));
    gl.depthMask(false);
    this.bodies.forEach((shape, body) => isGlass(body) && this.paint(shape, { cut, ...look(body, 0.18) }));
    gl.depthMask(true);
    // Nothing is left in front of the cut, and the medial mesh is to show through.
    gl.disable(gl.DEPTH_TEST);
    if (plane)
      frame.bodies.forEach(
        (pose, body) => isGlass(body) || this.drawCap(body, pose, plane, field, look(body, 1)),
      );
    if (medial) this.drawSkeletons(frame, cut);
  }

  /** It takes away the side that the eye is on. */
  cuttingPlane(frame, eye, axis, depth) {
    const { camera, run } = this;
    const centre = [...camera.subject(frame)];
    centre[axis] += (depth - 0.5) * (camera.follows ? run.size : run.reach[1][axis] - run.reach[0][axis]);
    const normal = [0, 1, 2].map((at) => (at === axis ? Math.sign(eye[axis] - centre[axis]) || 1 : 0));
    return { axis, centre, normal, cut: [...normal, dot(normal, centre)] };
  }

  drawGrounds(frame, eye, cut) {
    const { camera } = this;
    this.run.colliders.forEach((plane, at) => {
      if (!plane.normal) return;
      const motion = frame.colliders[at];
      const turned = (vector) =>
        [0, 1, 2].map((row) => dot([motion[row], motion[4 + row], motion[8 + row]], vector));
      const normal = turned(plane.normal);
      const level = dot(normal, plus(turned(plane.point), motion.slice(12)));
      if (dot(normal, eye) < level) return;
      const centre = plus(camera.subject(frame), normal, level - dot(normal, camera.subject(frame)));
      const fade = 3 * camera.radius;
      const { u, v } = square(plane.point, plane.normal, 1);
      const [gridU, gridV] = [u, v].map((along) => plus([0, 0, 0], turned(along), 8));
      this.paint(this.scratch.update(square(centre, normal, fade)), {
        colour: [0.92, 0.92, 0.93, 1],
        centre,
        fade,
        gridU,
        gridV,
      });
      this.stencilled(
        () => this.bodies.forEach((shape) => this.paint(shape, { cut, ground: [...normal, level] })),
        false,
        () => {
          this.paint(this.scratch, { colour: [0, 0, 0.01, 0.14] });
        },
      );
    });
  }

  /** Fills the plane where it is inside the skin, which is where the skin behind it does not cancel. */
  drawCap(body, pose, { axis, centre, normal, cut }, field, look) {
    this.stencilled(
      () => this.paint(this.bodies[body], { cut, colour: look.colour }),
      true,
      () => {
        const colour = look.colour.map((value, at) => (at < 3 ? 0.35 * value + 0.4 * value ** 0.5 : value));
        this.paint(this.scratch.update(square(centre, normal, 4 * this.camera.radius)), { ...look, colour });
        if (!field) return;
        const slice = section(pose.mesh.tets, pose.positions, pose[field], axis, centre[axis]);
        this.paint(this.scratch.update(slice), look);
      },
    );
  }

  /** Draws `fill` where `mask` covers, or with `byWinding` where its front and back faces do not cancel. */
  stencilled(mask, byWinding, fill) {
    const { gl } = this;
    gl.enable(gl.STENCIL_TEST);
    gl.clear(gl.STENCIL_BUFFER_BIT);
    gl.colorMask(false, false, false, false);
    gl.stencilFunc(gl.ALWAYS, 0, 255);
    gl.stencilOpSeparate(gl.BACK, gl.KEEP, gl.KEEP, byWinding ? gl.INCR_WRAP : gl.INCR);
    gl.stencilOpSeparate(gl.FRONT, gl.KEEP, gl.KEEP, byWinding ? gl.DECR_WRAP : gl.INCR);
    mask();
    gl.colorMask(true, true, true, true);
    gl.stencilFunc(gl.NOTEQUAL, 0, 255);
    gl.stencilOp(gl.KEEP, gl.KEEP, gl.KEEP);
    fill();
    gl.disable(gl.STENCIL_TEST);
  }

  drawSpheres(frame, cut) {
    for (const [x, y, z, radius] of frame.bodies.flatMap((pose) => pose.spheres)) {
      const model = [radius, 0, 0, 0, 0, radius, 0, 0, 0, 0, radius, 0, x, y, z, 1];
      this.paint(this.ball, { cut, model, colour: [0.5, 0.66, 0.9, 1] });
    }
  }

  drawSkeletons(frame, cut) {
    this.run.bodies.forEach(({ medial }, body) => {
      if (!medial) return;
      const centres = (spheres) => {
        const corners = spheres.flatMap((sphere) => frame.bodies[body].spheres[sphere].slice(0, 3));
        return this.scratch.update({ positions: new Float32Array(corners) });
      };
      const sides = medial.triangles.flatMap(([a, b, c]) => [a, b, b, c, c, a]);
      this.paint(centres(medial.triangles.flat()), { cut, colour: [0.9, 0.45, 0.02, 0.45] });
      this.paint(
        centres([...medial.edges.flat(), ...sides]),
        { cut, colour: [0.01, 0.02, 0.08, 1] },
        this.gl.LINES,
      );
    });
  }
}
