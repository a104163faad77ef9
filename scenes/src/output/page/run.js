// The run's data, unpacked from the page. The scripts are joined into one module, in order.

const byId = (id) => document.getElementById(id);

/** A new element. Text only ever goes in as text, so a name cannot become markup. */
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** A quantity to three digits, with an SI prefix. */
function withUnit(value, unit) {
  const rounded = Number(value.toPrecision(3));
  const power = rounded ? Math.max(-3, Math.min(4, Math.floor(Math.log10(rounded) / 3))) : 0;
  const prefix = ["n", "µ", "m", "", "k", "M", "G", "T"][power + 3];
  return `${Number((rounded / 1000 ** power).toPrecision(3))} ${prefix}${unit}`;
}

const duration = (seconds) => (seconds < 1 ? withUnit(seconds, "s") : `${Number(seconds.toFixed(2))} s`);
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

async function inflate(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).arrayBuffer();
}

async function loadRun() {
  const run = JSON.parse(byId("run").textContent);
  const lists = { triangles: Uint32Array, corners: Uint32Array, tets: Uint32Array, positions: Float32Array };
  for (const mesh of [...run.bodies, ...run.cuts.flat(), ...run.colliders]) {
    for (const [name, List] of Object.entries(lists)) {
      if (name in mesh) mesh[name] = new List(await inflate(mesh[name]));
    }
  }
  run.frames = byId("frames")
    .textContent.trim()
    .split("\n")
    .map((line) => {
      const [number, data] = line.split(" ");
      return { number: Number(number), data };
    });
  return run;
}

/** One frame, with each body's `mesh` and `positions`, and its `stress` and `contact` at each of those. */
async function loadFrame(run, index) {
  const buffer = await inflate(run.frames[index].data);
  const length = new DataView(buffer).getUint32(0, true);
  const frame = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, length)));
  let offset = 4 + length;
  frame.number = run.frames[index].number;
  frame.bodies.forEach((pose, body) => {
    pose.mesh = (frame.cuts ? run.cuts[frame.cuts - 1] : run.bodies)[body];
    const count = pose.mesh.points;
    const plane = () => new Uint8Array(buffer, (offset += count) - count, count);
    pose.positions = new Float32Array(3 * count);
    for (let axis = 0; axis < 3; axis++) {
      const [low, high] = [plane(), plane()];
      for (let at = 0, level = 0; at < count; at++) {
        level = (level + low[at] + 256 * high[at] - 128) & 65535;
        pose.positions[3 * at + axis] = pose.min[axis] + (pose.size[axis] * level) / 65535;
      }
    }
    for (const field of ["stress", "contact"]) {
      const peak = pose[field];
      let level = 0;
      pose[field] = Float32Array.from(plane(), (step) => peak * ((level = (level + step) & 255) / 255) ** 2);
    }
  });
  return frame;
}
