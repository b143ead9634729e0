// Prints how long the map's script takes to draw a frame of 200,000 lifespans.

import { finish, load, open, retrodb } from "./harness.js";

const LIFESPANS = 200_000;
const FRAMES = 120;

/** Keys that wander from places spread evenly over a region. */
function fleet(keys) {
  const spread = (number, step) => (number * step) % 1;
  return Array.from({ length: LIFESPANS }, (_, row) => {
    const [key, step] = [row % keys, Math.floor(row / keys)];
    const [turn, reach] = [key + Math.sin(key + step / 30), 0.02 * step];
    const [lon, lat] = [40 * spread(key, 0.754_877_666), 30 + 20 * spread(key, 0.569_840_291)];
    return [`k${key}`, 1000 * step + (key % 1000), lon + reach * Math.cos(turn), lat + reach * Math.sin(turn)];
  });
}

/** The milliseconds of each frame's script, sorted, while two keys are pressed in turn on the map. */
async function timeFrames([keys, frames]) {
  const [request, times] = [window.requestAnimationFrame, []];
  window.requestAnimationFrame = (draw) =>
    request((now) => {
      const start = performance.now();
      draw(now);
      times.push(performance.now() - start);
    });
  for (let frame = 0; frame < frames; frame++) {
    document.getElementById("map").dispatchEvent(new KeyboardEvent("keydown", { key: keys[frame % 2], bubbles: true }));
    await new Promise(request);
  }
  window.requestAnimationFrame = request;
  return times.sort((a, b) => a - b);
}

for (const keys of [1000, LIFESPANS]) {
  load(`${keys}.rdb`, fleet(keys));
  retrodb(`plot ${keys}.rdb --output map.html`);
  const { page } = await open("map.html", { viewport: { width: 1280, height: 800 } });
  await page.getByRole("slider").press("End");
  for (const [what, presses] of Object.entries({ time: [",", "."], pan: ["ArrowLeft", "ArrowRight"] })) {
    const times = await page.evaluate(timeFrames, [presses, FRAMES]);
    const [median, slow] = [0.5, 0.95].map((rank) => times[Math.floor(rank * times.length)].toFixed(1));
    console.log(`${keys} keys, ${what}: median ${median} ms, 95th percentile ${slow} ms`);
  }
  await page.close();
}
await finish();
