// Holds what is shown, and changes it for the pointer and the keyboard.
/* global Clock, Details, Edition, Scene, View, byId, counted, element */
"use strict";

const PLAY_MILLISECONDS = 30_000;
const CLICK_PIXELS = 4;
const PICK_PIXELS = 14;
const PAN_PIXELS = 60;

const data = JSON.parse(byId("data").textContent);
const clock = new Clock(data);
const editions = data.editions.map((edition) => new Edition(edition, data));
const censuses = new Map(editions.map((edition) => [edition, edition.census()]));
const [firstPlace, lastPlace] = [clock.placeOf(clock.first), clock.placeOf(clock.last)];
const differences = editions[1] ? editions[0].differences(editions[1], firstPlace, lastPlace) : [];
const [canvas, slider] = [byId("map"), byId("slider")];
const view = new View(data);
const mostAlive = Math.max(...[...censuses.values()].map((census) => census.reduce((a, b) => Math.max(a, b))));
const scene = new Scene(canvas, view, clock, data, mostAlive);
const details = new Details(data, clock);

const state = { edition: editions[0], other: editions[1], tail: Number(byId("tails").value), selected: data.marked ?? -1 };
state.time = openingTime();
/** While it plays: how far it is, as a fraction of the period, and when that was. */
let playing = null;
let isFrameDue = false;
let shownDifference = -1;

function timeOf(place) {
  return clock.clamp(clock.times[place] ?? clock.first);
}

/** A time with something to see: the first difference, the marked key, or the most keys. */
function openingTime() {
  const { edition, selected } = state;
  if (data.opensAtStart) return clock.first;
  const difference = differences.find(({ key }) => selected < 0 || key === selected);
  if (difference) return timeOf(difference.from);
  if (selected >= 0) return timeOf(edition.from[edition.next(selected, -1)]);
  // The very end would leave nothing to play.
  const counts = censuses.get(edition).subarray(0, clock.placeOf(clock.last - 1n) + 1);
  return timeOf(counts.reduce((best, count, place) => (count > counts[best] ? place : best), 0));
}

function nameOf(edition) {
  return `${edition === editions[0] ? "Then" : "Now"}, commit ${edition.commit}`;
}

function redraw() {
  if (!isFrameDue) requestAnimationFrame(drawFrame);
  isFrameDue = true;
}

function drawFrame(milliseconds) {
  isFrameDue = false;
  if (playing) advance(milliseconds);
  const counts = scene.draw(state);
  const time = clock.format(state.time);
  byId("time").textContent = slider.ariaValueText = clock.isUtc ? `${time} UTC` : `Time ${time}`;
  byId("alive").textContent = `${counted(counts.alive, "key")} alive`;
  const legend = [["alive", "alive"], ["place", "at another time"]];
  if (data.ball) legend.push(["hit", `${counted(counts.hit, "hit")}: ${data.ball.label}`]);
  if (state.other) {
    legend.push(["differs", `${counted(counts.differs, "key")} changed`]);
    legend.push(["other", state.other === editions[0] ? "where it was then" : "where it is now"]);
  }
  if (legend.map(([, text]) => text).join("") !== byId("legend").textContent) {
    byId("legend").replaceChildren(...legend.map(([kind, text]) => element("li", text, kind)));
  }
  details.show(state, state.other && nameOf(state.other));
}

function drawActivity() {
  scene.drawActivity(byId("activity"), censuses.get(state.edition), differences);
}

function setTime(time) {
  state.time = time;
  slider.value = clock.stopOf(time);
  redraw();
}

function seek(time) {
  setPlaying(false);
  setTime(time);
}

function setPlaying(isOn) {
  playing = isOn ? { fraction: state.time === clock.last ? 0 : clock.fractionOf(state.time) } : null;
  byId("play").ariaLabel = isOn ? "Pause" : "Play";
  if (isOn && state.time === clock.last) setTime(clock.first);
}

function advance(milliseconds) {
  const speed = Number(byId("speed").value);
  // A hidden tab gets no frames, and should not leap ahead on its return.
  const elapsed = Math.min(milliseconds - (playing.at ?? milliseconds), 250);
  playing = { fraction: playing.fraction + (elapsed * speed) / PLAY_MILLISECONDS, at: milliseconds };
  const time = clock.timeAt(playing.fraction, 4000 / speed);
  setTime(time > state.time ? time : state.time);
  if (state.time === clock.last) setPlaying(false);
}

function stepChange(step) {
  const place = clock.placeOf(state.time);
  const target = step < 0 && clock.times[place] < state.time ? place : place + step;
  seek(target < clock.times.length ? timeOf(target) : clock.last);
}

/** Selects a key and brings it into view. If it is not alive, goes to a time when it is. */
function goTo(key) {
  state.selected = key;
  const place = clock.placeOf(state.time);
  const choices = ["alive", "next", "latest"].flatMap((method) =>
    [state.edition, state.other].map((edition) => ({ method, edition, span: edition?.[method](key, place) })),
  );
  const { method, edition, span } = choices.find((choice) => choice.span >= 0);
  if (method !== "alive") seek(timeOf(edition.from[span]));
  // On a wide screen, the card of the key covers the map's left edge.
  view.reveal(edition.x[span], edition.y[span], view.width > 700 ? 300 : 0);
}

/** Goes to the next key in this direction that passes the test, round the end. Gives whether one did. */
function stepKey(step, passes) {
  const count = data.keys.length;
  const start = state.selected < 0 && step < 0 ? 0 : state.selected;
  for (let distance = 1; distance <= count; distance++) {
    const key = (start + step * distance + count) % count;
    if (!passes(key)) continue;
    goTo(key);
    return true;
  }
  return false;
}

function stepLivingKey(step) {
  const place = clock.placeOf(state.time);
  stepKey(step, (key) => state.edition.alive(key, place) >= 0);
}

function stepLifespan(side) {
  if (state.selected < 0) return;
  const span = details.neighbors(state.edition, state.selected, clock.placeOf(state.time))[side];
  if (span < 0) return;
  seek(timeOf(state.edition.from[span]));
  goTo(state.selected);
}

/** Selects the living key at a pixel; or else one that is there at another time, and goes to then. */
function pick(left, top, reach) {
  const { edition, other } = state;
  const place = clock.placeOf(state.time);
  const living = (from) => scene.nearest(from, left, top, reach, (key) => [from.alive(key, place), from.alive(key, place) + 1]);
  let found = living(edition) ?? (other && living(other));
  if (!found) {
    found = scene.nearest(edition, left, top, CLICK_PIXELS, (key) => [edition.starts[key], edition.starts[key + 1]]);
    if (found) seek(timeOf(edition.from[found.span]));
  }
  state.selected = found?.key ?? -1;
}

function flip() {
  if (!state.other) return;
  [state.edition, state.other] = [state.other, state.edition];
  byId("edition").ariaChecked = state.edition === editions[1];
  drawActivity();
}

function nextDifference() {
  if (differences.length === 0) return;
  shownDifference = (shownDifference + 1) % differences.length;
  const { key, from } = differences[shownDifference];
  seek(timeOf(from));
  goTo(key);
}

/** Each action with its button, if it has one, and its keys. */
const ACTIONS = [
  ["play", [" "], () => setPlaying(!playing)],
  ["zoom-in", ["+", "="], () => view.zoom(2)],
  ["zoom-out", ["-", "_"], () => view.zoom(0.5)],
  ["home", ["0"], () => view.reset()],
  ["close", ["escape"], () => (state.selected = -1)],
  ["earlier", ["["], () => stepLifespan(0)],
  ["later", ["]"], () => stepLifespan(1)],
  ["edition", ["t"], flip],
  ["next-difference", ["d"], nextDifference],
  [null, [","], () => stepChange(-1)],
  [null, ["."], () => stepChange(1)],
  [null, ["p"], () => stepLivingKey(-1)],
  [null, ["n"], () => stepLivingKey(1)],
  [null, ["/"], () => byId("find").select()],
];
const MAP_ACTIONS = [
  [null, ["arrowleft"], () => view.pan(PAN_PIXELS, 0)],
  [null, ["arrowright"], () => view.pan(-PAN_PIXELS, 0)],
  [null, ["arrowup"], () => view.pan(0, PAN_PIXELS)],
  [null, ["arrowdown"], () => view.pan(0, -PAN_PIXELS)],
  [null, ["enter"], () => pick(view.width / 2, view.height / 2, Infinity)],
];

function on(target, type, handle) {
  const listener = (event) => {
    handle(event);
    redraw();
  };
  target.addEventListener(type, listener, { passive: false });
}

function listenToKeyboard() {
  on(document, "keydown", (event) => {
    const { target, key } = event;
    const isTyping = target.matches("#find, select") || (key === " " && target.matches("button"));
    // AltGr, which types the brackets on many keyboards, may come as Control with Alt.
    const isBrowsers = event.metaKey || event.ctrlKey !== event.altKey;
    if (isTyping || isBrowsers || byId("shortcuts").matches(":popover-open")) return;
    const actions = target === canvas ? [...ACTIONS, ...MAP_ACTIONS] : ACTIONS;
    const action = actions.find(([, keys]) => keys.includes(key.toLowerCase()));
    if (!action) return;
    event.preventDefault();
    action[2]();
  });
  const find = byId("find");
  on(find, "input", () => find.setCustomValidity(""));
  on(byId("finder"), "submit", (event) => {
    event.preventDefault();
    const [exact, part] = [data.keys.indexOf(find.value), find.value.trim().toLowerCase()];
    if (exact >= 0) goTo(exact);
    else if (!stepKey(1, (key) => data.keys[key].toLowerCase().includes(part))) find.setCustomValidity("No key on this map has that text.");
    find.reportValidity();
  });
}

function listenToPointers() {
  const pointers = new Map();
  let travel = 0;
  on(canvas, "pointerdown", (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    travel = pointers.size > 1 ? Infinity : 0;
  });
  canvas.addEventListener("pointermove", ({ pointerId, offsetX, offsetY }) => {
    if (!pointers.has(pointerId)) return;
    const [left, top] = pointers.get(pointerId);
    const anchor = [...pointers].find(([id]) => id !== pointerId)?.[1];
    pointers.set(pointerId, [offsetX, offsetY]);
    travel += Math.hypot(offsetX - left, offsetY - top);
    if (anchor) {
      const spread = (x, y) => Math.hypot(x - anchor[0], y - anchor[1]) || 1;
      view.zoom(spread(offsetX, offsetY) / spread(left, top), ...anchor);
    } else view.pan(offsetX - left, offsetY - top);
    redraw();
  });
  on(canvas, "pointerup", (event) => {
    if (pointers.delete(event.pointerId) && travel < CLICK_PIXELS) pick(event.offsetX, event.offsetY, PICK_PIXELS);
  });
  on(canvas, "pointercancel", (event) => pointers.delete(event.pointerId));
  on(canvas, "dblclick", (event) => view.zoom(2, event.offsetX, event.offsetY));
  on(canvas, "wheel", (event) => {
    event.preventDefault();
    // A pinch on a touchpad comes as small steps with Control.
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30) * (event.ctrlKey ? 5 : 1);
    view.zoom(2 ** (-pixels / 300), event.offsetX, event.offsetY);
  });
}

function describe() {
  const lifespans = editions.map((edition) => counted(edition.from.length, "lifespan"));
  const parts = [counted(data.keys.length, "key"), editions[1] ? `${lifespans[0]} then, ${lifespans[1]} now` : lifespans[0], ...(data.remarks ?? [])];
  if (data.axes.length > 2) parts.push(`the first 2 of ${data.axes.length} coordinates`);
  byId("title").textContent = document.title;
  byId("summary").textContent = parts.filter(Boolean).join(" · ");
  byId("first").textContent = clock.format(clock.first);
  // Ends are exclusive, so the time after the last is often the round one.
  const [last, end] = [clock.format(clock.last), `before ${clock.format(clock.last + 1n)}`];
  byId("last").textContent = end.length <= last.length ? end : last;
  if (data.allKeys > data.keys.length) {
    const sample = `${data.keys.length.toLocaleString("en-US")} of ${counted(data.allKeys, "key")}`;
    const textContent = `Thinned to ${sample}, each of them whole. A shorter period or a narrower choice shows more.`;
    Object.assign(byId("thinned"), { hidden: false, textContent });
  }
  if (editions[1]) {
    byId("comparison").hidden = false;
    [byId("then").textContent, byId("now").textContent] = editions.map(nameOf);
    const textContent = differences.length ? `${counted(differences.length, "difference")} ›` : "No differences";
    Object.assign(byId("next-difference"), { textContent, disabled: differences.length === 0 });
  }
}

function fitWindow() {
  view.resize(canvas.clientWidth, canvas.clientHeight);
  drawActivity();
  redraw();
}

describe();
listenToKeyboard();
listenToPointers();
for (const [id, , act] of ACTIONS) if (id) on(byId(id), "click", act);
on(slider, "input", () => seek(clock.stops[slider.value]));
on(byId("tails"), "change", ({ target }) => (state.tail = Number(target.value)));
on(matchMedia("(prefers-color-scheme: dark)"), "change", () => {
  scene.readColors();
  drawActivity();
});
slider.max = clock.stops.length - 1;
setTime(state.time);
fitWindow();
new ResizeObserver(fitWindow).observe(canvas);
