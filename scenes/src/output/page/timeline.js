// One frame's job graph: a row for each thread and device, under the critical path.

class Timeline {
  static MARGIN = 84;
  static ROW = 26;
  static AXIS = 18;

  /** `names` has every stage of the run, the longest first. */
  constructor(canvas, names) {
    Object.assign(this, { canvas, names, rows: [], length: 0, from: 0, share: 1 });
    const along = (event) => (event.offsetX - Timeline.MARGIN) / (canvas.clientWidth - Timeline.MARGIN);
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      const share = clamp(this.share * Math.exp(0.002 * event.deltaY), 1e-5, 1);
      this.look(this.from + along(event) * (this.share - share), share);
    });
    onDrag(canvas, ({ movementX }) =>
      this.look(this.from - (this.share * movementX) / (canvas.clientWidth - Timeline.MARGIN), this.share),
    );
    canvas.addEventListener("dblclick", () => this.look(0, 1));
    canvas.addEventListener("pointermove", (event) => {
      const time = this.length * (this.from + this.share * along(event));
      const row = this.rows[Math.floor((event.offsetY - Timeline.AXIS) / Timeline.ROW)];
      const span = row?.spans.findLast(({ start, seconds }) => start <= time && time <= start + seconds);
      if (!span) return;
      const what = span.instance ? `${span.name} of ${span.instance}` : span.name;
      const path = span.isCritical ? ", on the critical path" : "";
      byId("span").textContent =
        `${what}: ${duration(span.seconds)} from ${duration(span.start)}, ${span.lane}${path}`;
    });
  }

  /** Steps of the golden angle keep the hues of the longest stages apart. */
  colour(name, isCritical = true) {
    return `hsl(${(210 + 137.5 * this.names.indexOf(name)) % 360} 58% ${isCritical ? 60 : 84}%)`;
  }

  /** Shows `share` of the frame, starting `from` of the way through it. */
  look(from, share) {
    Object.assign(this, { from: clamp(from, 0, 1 - share), share });
    this.draw();
  }

  show({ number, timeline: { stages, lanes, calls, omitted, critical } }) {
    const spans = calls.map(([stage, lane, start, length, isCritical]) => {
      return { ...stages[stage], lane: lanes[lane], start: start / 1e6, seconds: length / 1e6, isCritical };
    });
    // A stage that runs inside a waiting one is drawn after it, and so on top.
    spans.sort((a, b) => a.start - b.start);
    this.length = spans.reduce((end, span) => Math.max(end, span.start + span.seconds), 1e-6);
    this.rows = [
      { label: "critical path", spans: spans.filter((span) => span.isCritical) },
      ...lanes.map((label) => ({ label, spans: spans.filter((span) => span.lane === label) })),
    ];

    const total = critical.reduce((sum, [, seconds]) => sum + seconds, 0);
    const shown = omitted ? `, of which the longest ${spans.length.toLocaleString("en")} are shown` : "";
    byId("job-summary").textContent =
      number === 0
        ? "Frame 0 is the initial state; pick a later one."
        : `Frame ${number}: ${counted(spans.length + omitted, "call")}${shown}; critical path ${duration(total)}`;
    const longest = critical.toSorted((a, b) => b[1] - a[1]).slice(0, 6);
    byId("critical").tBodies[0].replaceChildren(
      ...longest.map(([name, seconds]) => {
        const swatch = element("span", { className: "swatch" });
        swatch.style.background = this.colour(name);
        const cells = [[swatch, name], [duration(seconds)], [`${Math.round((100 * seconds) / total)}%`]];
        return element("tr", {}, ...cells.map((cell) => element("td", {}, ...cell)));
      }),
    );
    this.draw();
  }

  draw() {
    const { canvas, rows } = this;
    const { MARGIN, ROW, AXIS } = Timeline;
    const [width, height] = [canvas.clientWidth, AXIS + ROW * Math.max(4, rows.length)];
    canvas.style.height = `${height}px`;
    Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(pen, { font: "11px system-ui, sans-serif", textBaseline: "middle", fillStyle: "#606b7c" });
    if (rows.length < 2) return;
    const x = (time) => MARGIN + ((width - MARGIN) * (time / this.length - this.from)) / this.share;
    const step = ceiling((this.length * this.share) / 7);
    for (let tick = Math.ceil((this.length * this.from) / step); x(tick * step) < width - 40; tick++) {
      pen.fillRect(x(tick * step), 2, 1, AXIS - 4);
      pen.fillText(`${Number((1000 * tick * step).toPrecision(8))} ms`, x(tick * step) + 4, AXIS / 2);
    }
    rows.forEach(({ label, spans }, row) => {
      const top = AXIS + row * ROW;
      pen.fillStyle = "#1d2430";
      pen.fillText(label, 0, top + ROW / 2);
      pen.fillStyle = "#f3f4f7";
      pen.fillRect(MARGIN, top + 2, width, ROW - 4);
      for (const { name, start, seconds, isCritical } of spans) {
        const [from, to] = [Math.max(MARGIN, x(start)), Math.min(width, x(start + seconds))];
        if (to < from) continue;
        pen.fillStyle = this.colour(name, isCritical);
        pen.fillRect(from, top + 2, Math.max(0.3, to - from - 0.5), ROW - 4);
        pen.fillStyle = "#10141c";
        if (to - from > 6 * name.length + 6) pen.fillText(name, from + 3, top + ROW / 2);
      }
    });
  }
}
