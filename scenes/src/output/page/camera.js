// A camera that orbits the bodies. Lengths are in diagonals of the scene at rest.

const plus = (a, b, scale = 1) => a.map((value, axis) => value + scale * b[axis]);
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const clamp = (value, least, most) => Math.max(least, Math.min(most, value));

/** Calls `move(event)` for as long as the pointer is down on `target`. */
function onDrag(target, move) {
  target.addEventListener("pointerdown", (event) => target.setPointerCapture(event.pointerId));
  target.addEventListener("pointermove", (event) => target.hasPointerCapture(event.pointerId) && move(event));
}

class Camera {
  /** The distance at which one unit fills half the picture's height. */
  static FOCAL_LENGTH = 3.6;
  /** How far the bodies may range, in their own diagonals, before the camera goes with them. */
  static LONGEST_TRAVEL = 3;

  constructor(run, canvas, changed) {
    const [min, max] = run.reach;
    const span = plus(max, min, -1);
    this.run = run;
    this.follows = Math.hypot(...span) > Camera.LONGEST_TRAVEL * run.size;
    this.centre = plus(min, span, 0.5);
    this.radius = 0.5 * (this.follows ? 1.2 * run.size : Math.hypot(...span));
    this.reset();

    onDrag(canvas, ({ movementX, movementY, buttons, shiftKey }) => {
      if (buttons === 1 && !shiftKey) {
        this.azimuth -= 0.008 * movementX;
        this.elevation = clamp(this.elevation + 0.008 * movementY, -Math.PI / 2, Math.PI / 2);
      } else {
        const { right, up } = this.axes();
        const pixel = (2 * this.distance) / Camera.FOCAL_LENGTH / canvas.clientHeight;
        this.shift = plus(plus(this.shift, right, -pixel * movementX), up, pixel * movementY);
      }
      changed();
    });
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      const distance = this.distance * Math.exp(0.001 * event.deltaY);
      this.distance = clamp(distance, 0.05 * this.radius, 50 * this.radius);
      changed();
    });
    canvas.addEventListener("dblclick", () => {
      this.reset();
      changed();
    });
    canvas.addEventListener("contextmenu", (event) => event.preventDefault());
  }

  reset() {
    this.azimuth = (this.run.azimuth * Math.PI) / 180;
    this.elevation = (this.run.elevation * Math.PI) / 180;
    this.distance = 0.95 * Camera.FOCAL_LENGTH * this.radius;
    this.shift = [0, 0, 0];
  }

  axes() {
    const [sine, cosine] = [Math.sin(this.azimuth), Math.cos(this.azimuth)];
    const level = Math.cos(this.elevation);
    const back = [level * sine, Math.sin(this.elevation), level * cosine];
    const right = [cosine, 0, -sine];
    return { right, up: cross(back, right), back };
  }

  /** The middle of what there is to see in a frame. */
  subject(frame) {
    return this.follows ? frame.centre : this.centre;
  }

  eye(frame) {
    return plus(plus(this.subject(frame), this.shift), this.axes().back, this.distance);
  }
}
