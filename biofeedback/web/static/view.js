// Shows what the run sends. It says so, and shows no state, as soon as that stops coming.
"use strict";

const TRACE_S = 20, TRAIL_S = 2, STALE_MS = 1000;
const $ = (id) => document.getElementById(id);
const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`);
const percent = (share) => (share === null ? "–" : `${Math.round(100 * share)}%`);

let now = null, heardAt = 0, trail = [], viewAngle = -1.0, frameAsked = false;

function fill(parent, tag, texts) {
  if (parent.dataset.shown === JSON.stringify(texts)) return parent;
  parent.dataset.shown = JSON.stringify(texts);
  parent.replaceChildren(
    ...texts.map((textContent) => Object.assign(document.createElement(tag), { textContent })),
  );
  return parent;
}

function showState(words, detail, mood) {
  if ($("words").textContent !== words) $("words").textContent = words;
  $("detail").textContent = detail;
  $("state").className = mood;
}

const gauges = (type) => now.gauges.filter((gauge) => gauge.type === type);
const hasTarget = () => gauges("target").length > 0;

function showBars() {
  const bars = gauges("bar").map(({ label, share, caption, mood }) => {
    const row = Object.assign(document.createElement("label"), { className: mood });
    const bar = Object.assign(document.createElement("progress"), { value: share ?? 0 });
    row.append(label, bar, caption);
    return row;
  });
  const settings = now.settings.map(({ label, value, unit }) => `${label}: ${value} ${unit}`);
  $("bars").replaceChildren(...bars, settings.join(" · "));
  $("bars").hidden = !bars.length && !settings.length;
}

function showText() {
  showState(now.words, now.detail, now.mood);
  const marks = [now.simulated && "SIMULATION", now.muted && "MUTED", now.patient];
  $("marks").textContent = marks.filter(Boolean).map((mark) => `· ${mark}`).join(" ");
  fill($("warnings"), "li", now.warnings.map((text) => `! ${text}`));
  const score = now.has_target ? [`In target ${percent(now.in_target)}`] : [];
  document.body.classList.toggle("no-target", !hasTarget());
  document.body.classList.toggle("no-traces", !hasTarget() && !now.channels.length);
  const counts = gauges("count").map(({ count, label }) => `${count} ${label}`);
  fill($("numbers"), "div", [now.clock, ...score, ...counts, ...now.angles, ...now.vitals]);
  showBars();
  const [ap, ml] = now.target_deg.map((degrees) => degrees.toFixed(2));
  $("regions").textContent = ap
    ? `Target: ±${ap}° forward and back, ±${ml}° sideways. The dashed box is the limit.`
    : "The target is set by the calibration.";
  $("nodes").replaceChildren(...now.nodes.map((node) => {
    const silent = node.age_s > 0.5;
    const age = silent ? `! ${Math.round(node.age_s)} s` : `${Math.round(1000 * node.age_s)} ms`;
    const row = Object.assign(document.createElement("tr"), { className: silent ? "silent" : "" });
    const rate = `${Math.round(node.rate_hz)} Hz`;
    return fill(row, "td", [node.name, rate, percent(node.loss), age, percent(node.battery)]);
  }));
}

function surface(id) {
  const canvas = $(id), { clientWidth: width, clientHeight: height } = canvas;
  [canvas.width, canvas.height] = [width, height].map((size) => size * devicePixelRatio);
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const { fontSize, fontFamily } = getComputedStyle(canvas);
  Object.assign(pen, { font: `${fontSize} ${fontFamily}`, lineJoin: "round", textBaseline: "middle" });
  return [pen, width, height];
}

// From -1 to 1. The middle is magnified, as in the console, so that the target has some size.
const scaled = (sd) => Math.sign(sd) * Math.min(1, 0.8 * (Math.abs(sd) / now.limit_sd) ** 0.6);

function drawRegions(pen, box) {
  Object.assign(pen, { fillStyle: colour("good"), strokeStyle: colour("good"), lineWidth: 3 });
  pen.globalAlpha = 0.2;
  pen.fillRect(...box(scaled(now.target_sd)));
  pen.globalAlpha = 1;
  pen.strokeRect(...box(scaled(now.target_sd)));
  pen.strokeStyle = colour("bad");
  pen.setLineDash([8, 8]);
  pen.strokeRect(...box(scaled(now.limit_sd)));
  pen.setLineDash([]);
  pen.fillStyle = colour("ink");
}

function drawLine(pen, points, place) {
  pen.beginPath();
  points.forEach((point, i) => {
    const joined = i > 0 && point.time_s - points[i - 1].time_s < 0.5;
    pen[joined ? "lineTo" : "moveTo"](...place(point));
  });
  Object.assign(pen, { strokeStyle: colour("trail"), lineWidth: 3 });
  pen.stroke();
}

function drawSway() {
  const [pen, width, height] = surface("sway");
  const [x, y, half] = [width / 2, height / 2, 0.47 * Math.min(width, height)];
  const place = ({ lean }) => [x + half * scaled(lean[1]), y - half * scaled(lean[0])];
  drawRegions(pen, (edge) => [x - half * edge, y - half * edge, 2 * half * edge, 2 * half * edge]);
  pen.textAlign = "center";
  for (const [word, dx, dy] of [["forward", 0, -1], ["back", 0, 1], ["L", -1, 0], ["R", 1, 0]]) {
    pen.fillText(word, x + 0.92 * half * dx, y + 0.92 * half * dy);
  }
  drawLine(pen, trail.filter((point) => point.lean && point.time_s > now.time_s - TRAIL_S), place);
  if (now.lean_sd) {
    pen.beginPath();
    pen.arc(...place({ lean: now.lean_sd }), half / 14, 0, 2 * Math.PI);
    pen.fill();
  }
}

function drawTrace(id, axis, top, bottom) {
  const [pen, width, height] = surface(id);
  const half = height / 2;
  drawRegions(pen, (edge) => [-9, half * (1 - edge), width + 18, height * edge]);
  pen.fillText(top, 4, 0.45 * half);
  pen.fillText(bottom, 4, 1.55 * half);
  drawLine(pen, trail.filter((point) => point.lean), ({ time_s, lean }) => [
    width * (1 - (now.time_s - time_s) / TRACE_S), half * (1 - scaled(lean[axis])),
  ]);
}

function drawChannel(id, channel) {
  $(id).hidden = !channel;
  if (!channel) return;
  const [pen, width, height] = surface(id);
  const { key, label, unit } = channel, known = trail.filter((point) => key in point.values);
  const values = known.map((point) => point.values[key]);
  // A power of two, so that the scale seldom changes.
  const top = 2 ** Math.ceil(Math.log2(Math.max(...values.map(Math.abs), 0) || 1));
  const bottom = Math.min(...values) < 0 ? -top : 0;
  drawLine(pen, known, ({ time_s, values }) => [
    width * (1 - (now.time_s - time_s) / TRACE_S), height * (top - values[key]) / (top - bottom),
  ]);
  pen.fillStyle = colour("ink");
  pen.fillText(`${label} ${now.values[key]?.toPrecision(3) ?? "–"} ${unit}`, 4, 0.08 * height);
}

function draw() {
  frameAsked = false;
  if (performance.now() - heardAt > STALE_MS) return;
  document.body.classList.remove("stale");
  showText();
  if (hasTarget()) {
    drawSway();
    drawTrace("forward", 0, "forward", "back");
    drawTrace("sideways", 1, "right", "left");
  } else {
    ["forward", "sideways"].forEach((id, index) => drawChannel(id, now.channels[index]));
  }
  const colourOf = (node) => colour(["good", "caution", "bad"][now.levels[node]] ?? "trail");
  Figure.draw(...surface("figure"), now.pose, viewAngle, colourOf, colour("faint"));
}

const stream = new EventSource(`live${location.search}`);
stream.addEventListener("end", () => {
  stream.close();
  [now, heardAt] = [null, -Infinity];
  showState("FINISHED", "The run has ended.", "neutral");
  document.body.classList.add("stale");
});
stream.onmessage = (event) => {
  now = JSON.parse(event.data);
  heardAt = performance.now();
  trail = trail.filter((point) => point.time_s > now.time_s - TRACE_S);
  trail.push({ time_s: now.time_s, lean: now.lean_sd, values: now.values });
  if (!frameAsked) requestAnimationFrame(draw);
  frameAsked = true;
};

setInterval(() => {
  if (now && performance.now() - heardAt > STALE_MS) {
    showState("NO CONNECTION", "The program or the network has stopped.", "bad");
    document.body.classList.add("stale");
  }
}, 200);

$("figure").onpointermove = (event) => {
  if (event.buttons) viewAngle -= event.movementX / 100;
};
