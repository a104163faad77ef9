// The one program that draws everything, and the vertex data that it takes.

const VERTEX_SHADER = `#version 300 es
layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 2) in float value;
uniform mat4 model;
uniform mat3 axes;
uniform vec3 eye, lens;
uniform vec4 ground;
out vec3 world, facing;
out float amount;
void main() {
  world = (model * vec4(position, 1)).xyz;
  facing = mat3(model) * normal;
  amount = value;
  // A shadow is the body pressed onto the ground.
  vec3 seen = (world - ground.xyz * (dot(ground.xyz, world) - ground.w) - eye) * axes;
  gl_Position = vec4(lens.xy * seen.xy, -0.9999 * seen.z - 2.0 * lens.z, -seen.z);
}`;

const FRAGMENT_SHADER = `#version 300 es
precision highp float;
in vec3 world, facing;
in float amount;
uniform mat3 axes;
uniform vec3 ramp[5], centre, gridU, gridV;
uniform vec4 colour, cut;
uniform float range, fade;
out vec4 pixel;
void main() {
  if (dot(cut.xyz, world) > cut.w) discard;
  vec3 paint = colour.rgb;
  if (range > 0.0) {
    float step = 3.999 * clamp(amount / range, 0.0, 1.0);
    paint = pow(mix(ramp[int(step)], ramp[int(step) + 1], fract(step)) / 255.0, vec3(2.2));
  }
  float alpha = colour.a;
  if (fade > 0.0) {
    vec2 cell = vec2(dot(world, gridU), dot(world, gridV));
    vec2 away = abs(fract(cell + 0.5) - 0.5) / fwidth(cell);
    paint *= 1.0 - 0.25 * max(0.0, 1.0 - min(away.x, away.y));
    alpha *= 1.0 - smoothstep(0.3, 1.0, distance(world, centre) / fade);
  }
  if (facing != vec3(0)) {
    vec3 turned = normalize(facing) * axes;
    turned *= turned.z < -0.3 ? -1.0 : 1.0;
    float key = max(0.0, dot(turned, normalize(vec3(-0.45, 0.65, 0.6))));
    float gloss = pow(max(0.0, dot(turned, normalize(vec3(-0.25, 0.36, 0.9)))), 40.0);
    paint = paint * (0.2 + 0.62 * key + 0.25 * abs(turned.z)) + 0.06 * gloss;
  }
  pixel = vec4(pow(paint, vec3(1.0 / 2.2)) * alpha, alpha);
}`;

/** Vertex data on the GPU. */
class Shape {
  constructor(gl, attributes, indices) {
    Object.assign(this, { gl, indices, array: gl.createVertexArray() });
    this.buffers = [0, 1, 2].map(() => gl.createBuffer());
    this.update(attributes);
    if (indices) {
      gl.bindBuffer(gl.ELEMENT_ARRAY_BUFFER, gl.createBuffer());
      gl.bufferData(gl.ELEMENT_ARRAY_BUFFER, indices, gl.STATIC_DRAW);
    }
  }

  update({ positions = new Float32Array(), normals, values }) {
    const { gl } = this;
    this.count = positions.length / 3;
    gl.bindVertexArray(this.array);
    [positions, normals, values].forEach((data, location) => {
      if (!data) return gl.disableVertexAttribArray(location);
      gl.enableVertexAttribArray(location);
      gl.bindBuffer(gl.ARRAY_BUFFER, this.buffers[location]);
      gl.bufferData(gl.ARRAY_BUFFER, data, gl.DYNAMIC_DRAW);
      gl.vertexAttribPointer(location, location < 2 ? 3 : 1, gl.FLOAT, false, 0, 0);
    });
    return this;
  }

  draw(mode = this.gl.TRIANGLES) {
    const { gl } = this;
    gl.bindVertexArray(this.array);
    if (this.indices) gl.drawElements(mode, this.indices.length, gl.UNSIGNED_INT, 0);
    else gl.drawArrays(mode, 0, this.count);
  }
}
