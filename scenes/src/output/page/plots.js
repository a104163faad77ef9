// What each frame took, plotted against its number.

function svg(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => made.setAttribute(name, value));
  made.append(...children);
  return made;
}

/** A round number no less than `value`, whose half is round too. */
function ceiling(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [1, 2, 4, 6, 8, 10].find((step) => step * power >= value);
}

/** Adds a plot of `rows[key]` to the page, and returns a function that moves its cursor. */
function addPlot(rows, { key, title, format, least }, seek) {
  const [left, right, top, bottom] = [52, 308, 8, 104];
  const last = rows.at(-1)?.frame ?? 1;
  const most = ceiling(Math.max(least, ...rows.map((row) => row[key])));
  const x = (frame) => left + ((right - left) * frame) / last;
  const y = (value) => bottom - ((bottom - top) * value) / most;
  const label = (text, x, y, anchor) => svg("text", { x, y, "text-anchor": anchor }, text);
  const levels = [0, most / 2, most].flatMap((value) => [
    svg("line", { class: "grid", x1: left, x2: right, y1: y(value), y2: y(value) }),
    label(format(value), left - 6, y(value) + 4, "end"),
  ]);
  // The first point comes twice, so that a lone one shows.
  const points = [...rows.slice(0, 1), ...rows].map((row) => `${x(row.frame)},${y(row[key])}`).join(" ");
  const marks = rows
    .filter((row) => key === "iterations" && !row.converged)
    .map((row) => {
      const tooltip = svg("title", {}, "did not converge");
      return svg("circle", { class: "unconverged", cx: x(row.frame), cy: y(row[key]), r: 2.5 }, tooltip);
    });
  const cursor = svg("line", { class: "cursor", y1: top, y2: bottom });
  const plot = svg(
    "svg",
    { viewBox: "0 0 314 122", role: "img", "aria-label": title },
    ...levels,
    label("0", left, 118, "start"),
    label(`frame ${last}`, right, 118, "end"),
    svg("polyline", { class: "curve", points }),
    ...marks,
    cursor,
  );
  const point = ({ clientX, clientY }) => {
    const within = new DOMPoint(clientX, clientY).matrixTransform(plot.getScreenCTM().inverse());
    seek((last * (within.x - left)) / (right - left));
  };
  plot.addEventListener("pointerdown", point);
  onDrag(plot, point);

  const reading = element("span", { id: key });
  byId("plots").append(element("div", {}, element("h2", {}, title, reading), plot));
  return (frame) => {
    const row = frame > 0 && rows.find((row) => row.frame >= frame);
    const remark = key === "iterations" && row && !row.converged ? ", not converged" : "";
    reading.textContent = row ? format(row[key]) + remark : "";
    ["x1", "x2"].forEach((end) => cursor.setAttribute(end, x(frame)));
  };
}

function addPlots(rows, seek) {
  const whole = (value) => value.toLocaleString("en");
  const cursors = [
    { key: "seconds", title: "Time to simulate", format: duration, least: 1e-6 },
    { key: "iterations", title: "Iterations", format: whole, least: 2 },
    { key: "contacts", title: "Contacts", format: whole, least: 2 },
  ].map((plot) => addPlot(rows, plot, seek));
  return (frame) => cursors.forEach((move) => move(frame));
}
