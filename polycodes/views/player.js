const COLOURS = {
  defects: "#dc2626", messages: "#38bdf8", corrections: "#15803d", errors: "#f59e0b",
  faults: "#7c3aed", erased: "#d8b4fe", qubits: "#d1d5db",
};
const STEPS_A_SECOND = 8;

const element = (id) => document.getElementById(id);

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

// Arrays are [time][cell] for a panel, [time][slot][cell] for corrections and errors, and
// [slot][cell] for the qubits and those that are erased. Errors stop at the last round.
const run = JSON.parse(element("data").textContent);
for (const key of ["corrections", "errors", "sites", "qubits", "erased"]) run[key] &&= await unpack(run[key]);
for (const panel of run.panels) {
  for (const key of ["defects", "messages"]) panel[key] = await unpack(panel[key]);
}

const { shape } = run;
const cells = shape.reduce((product, side) => product * side);
const coordinates = Array.from({ length: cells }, (_, cell) =>
  shape.map((side, axis) => Math.floor(cell / shape.slice(axis + 1).reduce((a, b) => a * b, 1)) % side),
);
const view = { time: run.start, yaw: 0.55, pitch: 0.4, timer: null, shown: {} };

// A projection takes a point of the lattice to the canvas, and says how wide a cell is there.

function flatProjection(width, height) {
  const unit = Math.min(width / (shape[0] + 1), height / (shape[1] + 1));
  return { unit, place: ([x, y]) => [(x + 1) * unit, height - (y + 1) * unit] };
}

function solidProjection(width, height) {
  const unit = Math.min(width, height) / (Math.hypot(...shape) + 1);
  const [cosYaw, sinYaw] = [Math.cos(view.yaw), Math.sin(view.yaw)];
  const [cosPitch, sinPitch] = [Math.cos(view.pitch), Math.sin(view.pitch)];
  const place = (point) => {
    const [x, y, z] = point.map((value, axis) => value - (shape[axis] - 1) / 2);
    const up = z * cosPitch + (x * sinYaw + y * cosYaw) * sinPitch;
    return [width / 2 + (x * cosYaw - y * sinYaw) * unit, height / 2 - up * unit];
  };
  return { unit, place };
}

function line(context, from, to, colour, width) {
  Object.assign(context, { strokeStyle: colour, lineWidth: width, lineCap: "round" });
  context.beginPath();
  context.moveTo(...from);
  context.lineTo(...to);
  context.stroke();
}

function square(context, [x, y], side, colour, opacity = 1) {
  Object.assign(context, { fillStyle: colour, globalAlpha: opacity });
  context.fillRect(x - side / 2, y - side / 2, side, side);
  context.globalAlpha = 1;
}

function drawFrame(context, { place }) {
  context.fillStyle = "#6b7280";
  context.font = "italic 13px sans-serif";
  for (let corner = 0; corner < 8; corner++) {
    const from = shape.map((side, axis) => (corner >> axis & 1 ? side - 0.5 : -0.5));
    shape.forEach((side, axis) => {
      if (corner >> axis & 1) return;
      const to = from.with(axis, side - 0.5);
      line(context, place(from), place(to), "#d1d5db", 1);
      if (corner === 0) context.fillText(run.axes[axis], ...place(from.with(axis, side)));
    });
  }
}

function drawQubits(context, { unit, place }, values, start, colour, thickness) {
  run.slots.forEach((slot, j) => {
    coordinates.forEach((cell, index) => {
      if (!values[start + j * cells + index]) return;
      const at = (offset) => place(cell.map((value, axis) => value + offset[axis]));
      if (slot.ends) line(context, ...slot.ends.map(at), colour, Math.max(1, thickness * unit));
      else square(context, at(slot.place), Math.max(2, 1.3 * thickness * unit), colour);
    });
  });
}

// Every qubit of the patch, joined to the neighbouring checks that it lights.
function drawPatch(context, projection) {
  const { unit, place } = projection;
  const isSite = (point) => run.sites[point.reduce((index, value, axis) => index * shape[axis] + ((value + shape[axis]) % shape[axis]), 0)];
  drawQubits(context, projection, run.qubits, 0, COLOURS.qubits, 0.05);
  run.slots.forEach((slot, j) => {
    coordinates.forEach((cell, index) => {
      if (!run.qubits[j * cells + index]) return;
      const at = (offset) => cell.map((value, axis) => value + offset[axis]);
      const own = place(at(slot.place ?? slot.ends[0].map((value, axis) => (value + slot.ends[1][axis]) / 2)));
      for (const end of (slot.spokes ?? []).map(at).filter(isSite)) line(context, own, place(end), COLOURS.qubits, 0.03 * unit);
      square(context, own, Math.min(7, 0.14 * unit), COLOURS.qubits);
    });
  });
}

// Where the errors of this time start in their array.
const errorsAt = (time) => Math.min(time * run.slots.length * cells, run.errors.length - run.slots.length * cells);

// A fault joins the cells in which it lights checks. One that stays in a cell is a ring.
function drawLinks(context, { unit, place }, kind, thickness) {
  for (const [first, end, points] of (view.shown[kind] && run.links[kind]) || []) {
    if (view.time < first || view.time >= end) continue;
    const middle = points[0].map((_, axis) => points.reduce((sum, point) => sum + point[axis], 0) / points.length);
    const width = Math.max(1.5, thickness * unit);
    for (const point of points) line(context, place(middle), place(point), COLOURS[kind], width);
    if (points.length > 1) continue;
    context.beginPath();
    context.arc(...place(middle), 0.36 * unit, 0, 2 * Math.PI);
    context.stroke();
  }
}

function drawLattice(context, panel, width, height) {
  const isSolid = shape.length === 3;
  const projection = (isSolid ? solidProjection : flatProjection)(width, height);
  const { unit, place } = projection;
  const now = view.time * cells;
  if (isSolid) drawFrame(context, projection);
  else if (view.shown.qubits) drawPatch(context, projection);
  coordinates.forEach((cell, index) => {
    const share = view.shown.messages ? panel.messages[now + index] / (panel.kinds || 1) : 0;
    const opacity = isSolid ? 0.05 + 0.2 * share : 0.15 + 0.45 * share;
    if (share) square(context, place(cell), unit * (isSolid ? 0.5 : 0.94), COLOURS.messages, opacity);
    if (!isSolid && run.sites[(now + index) % run.sites.length]) square(context, place(cell), Math.min(6, unit / 5), "#6b7280");
  });
  if (panel === run.panels[0]) {
    if (view.shown.erased && run.erased) drawQubits(context, projection, run.erased, 0, COLOURS.erased, 0.42);
    drawLinks(context, projection, "erased", isSolid ? 0.06 : 0.18);
    if (view.shown.errors) drawQubits(context, projection, run.errors, errorsAt(view.time), COLOURS.errors, 0.26);
    if (view.shown.corrections) {
      drawQubits(context, projection, run.corrections, now * run.slots.length, COLOURS.corrections, 0.13);
    }
    drawLinks(context, projection, "faults", 0.06);
  }
  context.fillStyle = COLOURS.defects;
  coordinates.forEach((cell, index) => {
    if (!view.shown.defects || !panel.defects[now + index]) return;
    context.beginPath();
    context.arc(...place(cell), Math.max(2, unit * (isSolid ? 0.2 : 0.28)), 0, 2 * Math.PI);
    context.fill();
  });
  context.save();
  Object.assign(context, { fillStyle: "#111827", strokeStyle: "white", lineWidth: 4 });
  Object.assign(context, { font: "bold 14px sans-serif", textAlign: "center", textBaseline: "middle" });
  for (const [text, point] of run.labels) {
    context.strokeText(text, ...place(point));
    context.fillText(text, ...place(point));
  }
  context.restore();
}

function drawSpacetime(context, panel, width, height) {
  const [across, down] = [width / cells, height / run.times];
  const isFirst = panel === run.panels[0];
  const fill = (kind, x, wide, time, opacity = 1) => {
    if (!view.shown[kind]) return;
    Object.assign(context, { fillStyle: COLOURS[kind], globalAlpha: opacity });
    context.fillRect((x + 0.5 - wide / 2) * across, time * down, wide * across, Math.max(1, down));
  };
  for (let time = 0; time <= view.time; time++) {
    for (let x = 0; x < cells; x++) {
      if (panel.messages[time * cells + x]) fill("messages", x, 1, time, 0.4);
      run.slots.forEach((slot, j) => {
        const middle = x + (slot.ends ? (slot.ends[0][0] + slot.ends[1][0]) / 2 : slot.place[0]);
        if (isFirst && run.erased?.[j * cells + x]) fill("erased", middle, 0.8, time);
        if (isFirst && run.errors?.[errorsAt(time) + j * cells + x]) fill("errors", middle, 0.4, time);
        const corrected = run.corrections?.[(time * run.slots.length + j) * cells + x];
        if (isFirst && corrected) fill("corrections", middle, 0.2, time);
      });
      if (panel.defects[time * cells + x]) fill("defects", x, 0.6, time);
    }
  }
  for (const kind of isFirst ? ["erased", "faults"] : []) {
    for (const [first, , points] of run.links[kind] ?? []) {
      const xs = points.map(([x]) => x);
      const [low, high] = [Math.min(...xs), Math.max(...xs)];
      if (first <= view.time) fill(kind, (low + high) / 2, 0.25, first);
    }
  }
  context.globalAlpha = 1;
  line(context, [0, (view.time + 1) * down], [width, (view.time + 1) * down], "#111827", 1);
}

function draw() {
  let defects = 0;
  for (const panel of run.panels) {
    const context = panel.canvas.getContext("2d");
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    context.clearRect(0, 0, ...panel.size);
    (shape.length === 1 ? drawSpacetime : drawLattice)(context, panel, ...panel.size);
    const now = panel.defects.subarray(view.time * cells, (view.time + 1) * cells);
    defects += now.reduce((sum, count) => sum + count, 0);
  }
  const [, stage] = run.captions.findLast(([start]) => start <= view.time);
  element("time").value = view.time;
  element("status").textContent =
    `Step ${view.time} of ${run.times - 1} · ${stage} · ${defects} defect${defects === 1 ? "" : "s"}`;
}

function goTo(time) {
  view.time = Math.max(0, Math.min(run.times - 1, time));
  if (view.time === run.times - 1) pause();
  draw();
}

function pause() {
  clearInterval(view.timer);
  view.timer = null;
  element("play").textContent = "Play";
}

function togglePlaying() {
  if (view.timer) return pause();
  if (view.time === run.times - 1) goTo(0);
  element("play").textContent = "Pause";
  view.timer = setInterval(() => goTo(view.time + 1), 1000 / Math.max(STEPS_A_SECOND, run.times / 20));
}

function addPanel(panel) {
  const room = Math.max(280, element("panels").clientWidth);
  const aspect = shape.length === 2 ? (shape[1] + 1) / (shape[0] + 1) : 1;
  const columns = Math.min(run.panels.length, aspect < 0.7 ? 2 : 3, Math.floor(room / 260));
  const width = Math.floor(Math.min(room / columns - 16, shape.length === 1 ? room : 520 / aspect));
  panel.size = [width, Math.min(520, Math.ceil(width * aspect))];
  panel.canvas = document.createElement("canvas");
  [panel.canvas.width, panel.canvas.height] = panel.size.map((side) => side * devicePixelRatio);
  panel.canvas.style.width = `${width}px`;
  panel.canvas.onpointermove = (event) => {
    if (shape.length !== 3 || !event.buttons) return;
    view.yaw += event.movementX / 100;
    view.pitch += event.movementY / 100;
    draw();
  };
  const figure = document.createElement("figure");
  figure.append(Object.assign(document.createElement("figcaption"), { textContent: panel.label }), panel.canvas);
  element("panels").append(figure);
}

function addSwitch(kind) {
  const box = Object.assign(document.createElement("input"), { type: "checkbox", checked: true, id: kind });
  const key = Object.assign(document.createElement("span"), { className: "key" });
  const label = document.createElement("label");
  key.style.background = COLOURS[kind];
  label.append(box, " ", key, kind);
  element("legend").append(label);
  view.shown[kind] = true;
  box.onchange = () => {
    view.shown[kind] = box.checked;
    draw();
  };
}

function isPresent(kind) {
  if (kind === "qubits") return shape.length === 2 && run.qubits !== null;
  return kind in run.panels[0] || kind in run.links || Boolean(run[kind]);
}

run.panels.forEach(addPanel);
Object.keys(COLOURS).filter(isPresent).forEach(addSwitch);
element("hint").textContent = [
  [`${run.axes[0]} runs across, and time runs down.`, `${run.axes[0]} runs across, and ${run.axes[1]} up.`, "Drag to rotate."][shape.length - 1],
  shape.length > 1 ? "Darker cells hold more kinds of message." : "",
  run.links.faults ? "A fault joins the cells whose detectors it lights, and is a ring if that is one cell." : "",
  run.panels.length > 1 && run.corrections ? "The first panel shows the corrections of all." : "",
].join(" ");
element("time").max = run.times - 1;
element("time").oninput = (event) => (pause(), goTo(Number(event.target.value)));
element("play").onclick = togglePlaying;
element("back").onclick = () => (pause(), goTo(view.time - 1));
element("forward").onclick = () => (pause(), goTo(view.time + 1));
draw();
