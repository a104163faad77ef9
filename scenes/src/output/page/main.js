// Ties the controls to the player, the plots and the timeline.

const QUANTITIES = { stress: ["Von Mises stress", "Pa"], contact: ["Contact force on a node", "N"] };

/** The slowest and the fastest playback, in frames of the run each second. */
const PLAYBACK_RATES = [5, 60];

const notify = (text, className = "") => byId("notices").append(element("li", { className }, text));

function describe({ report, bodies, frames, recorded, isCoarsened }) {
  document.title = `${report.scene} · Sinew`;
  byId("scene").textContent = report.scene;
  const names = bodies.length > 6 ? `${bodies.length} bodies` : bodies.map((body) => body.name).join(", ");
  byId("summary").textContent = [
    names,
    counted(
      bodies.reduce((sum, body) => sum + body.tetCount, 0),
      "tet",
    ),
    `${counted(report.frames, "frame")} in ${duration(report.seconds)}`,
    `set up in ${duration(report.setupSeconds)}`,
    `Sinew ${report.version}`,
  ].join(" · ");
  if (!report.complete) notify(`The run did not finish: ${report.error ?? "it was stopped early"}`, "error");
  report.warnings.forEach((warning) => notify(warning));
  if (frames.length < recorded)
    notify(`To stay small, this page has ${frames.length} of the ${recorded} frames.`);
  if (isCoarsened) notify("To stay small, this page shows the surface coarser than it was simulated.");
  byId("scrub").max = frames.length - 1;
  byId("medial-label").hidden = !bodies.some((body) => body.medial);
}

function showLegend(run, field) {
  byId("legend").hidden = !field;
  if (!field) return;
  const [name, unit] = QUANTITIES[field];
  byId("quantity").textContent = name;
  byId("range").textContent = run.ranges[field]
    ? `≥ ${withUnit(run.ranges[field], unit)}`
    : "none in this run";
  byId("ramp").style.background = `linear-gradient(90deg, ${RAMPS[field].map((colour) => `rgb(${colour})`)})`;
}

async function start() {
  const run = await loadRun();
  describe(run);
  const [scrub, last] = [byId("scrub"), run.frames.length - 1];
  const camera = new Camera(run, byId("view"), refresh);
  const timeline = new Timeline(byId("timeline"), run.report.stages);
  const moveCursors = addPlots(run.plots, (number) => seek(indexNear(number)));
  let viewer, frame, playback, isBusy, isStale;
  try {
    viewer = new Viewer(run, byId("view"), camera);
  } catch (error) {
    notify(error.message, "error");
  }

  function indexNear(number) {
    const away = (index) => Math.abs(run.frames[index].number - number);
    return run.frames.reduce((best, _, index) => (away(index) < away(best) ? index : best), 0);
  }

  function seek(index) {
    play(false);
    scrub.value = index;
    refresh();
  }

  function play(isOn) {
    const began = performance.now();
    const [first, end] = [run.frames[0].number, run.frames[last].number + 1];
    const from = run.frames[scrub.valueAsNumber].number - first;
    const advance = () => {
      const passed = ((performance.now() - began) / 1000) * clamp(run.fps, ...PLAYBACK_RATES);
      const index = indexNear(first + Math.floor((from + passed) % (end - first)));
      if (index !== scrub.valueAsNumber) {
        scrub.value = index;
        refresh();
      }
      playback = requestAnimationFrame(advance);
    };
    cancelAnimationFrame(playback);
    playback = isOn ? requestAnimationFrame(advance) : undefined;
    byId("play").textContent = isOn ? "Pause" : "Play";
  }

  /** Brings everything up to date with the controls. Changes that come meanwhile are merged. */
  async function refresh() {
    isStale = true;
    if (isBusy) return;
    document.body.ariaBusy = isBusy = true;
    while (isStale) {
      await new Promise(requestAnimationFrame);
      isStale = false;
      if (frame?.number !== run.frames[scrub.valueAsNumber].number) {
        frame = await loadFrame(run, scrub.valueAsNumber);
        const time = (frame.number / run.fps).toPrecision(4);
        byId("position").textContent = `frame ${frame.number} of ${run.frames[last].number}, ${time} s`;
        moveCursors(frame.number);
        timeline.show(frame);
      }
      const [field, axis] = [byId("colour").value, byId("axis").value ? Number(byId("axis").value) : null];
      byId("depth").disabled = axis === null;
      showLegend(run, field);
      viewer?.draw(frame, {
        field,
        axis,
        depth: byId("depth").valueAsNumber,
        medial: byId("medial").checked,
      });
    }
    document.body.ariaBusy = isBusy = false;
  }

  scrub.addEventListener("input", () => seek(scrub.valueAsNumber));
  byId("play").addEventListener("click", () => play(!playback));
  ["colour", "axis", "depth", "medial"].forEach((id) => byId(id).addEventListener("input", refresh));
  addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (event.target !== document.body || !(step || event.key === " ")) return;
    event.preventDefault();
    if (step) seek(scrub.valueAsNumber + step);
    else play(!playback);
  });
  addEventListener("resize", () => {
    timeline.draw();
    refresh();
  });
  refresh();
}

start().catch((error) => notify(`The page could not be read: ${error.message}`, "error"));
