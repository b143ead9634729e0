// Uses the map as a person does, and judges it by its text and its pixels.

import assert from "node:assert/strict";
import { after, test } from "node:test";

import { finish, load, open, retrodb, write } from "./harness.js";

after(finish);

// "rover" goes east along the equator, between two keys that stand still. The middle is (20, 0).
load("fleet.rdb", [
  ...[0, 1, 2, 3, 4].map((step) => ["rover", 25 * step, 18 + step, 0]),
  ["north", 0, 20, 2],
  ["south", 50, 20, -2],
]);
retrodb("put fleet.rdb rover --at 50 --until 60 --point 20,1 --value", '{"why":"a late fix"}');

/** Runs `use` on the map that `plot` makes of these arguments. */
async function withMap(args, use, options) {
  retrodb(...[args].flat(), "--output", "map.html");
  const { page, faults } = await open("map.html", options);
  const drawn = () => page.evaluate(() => new Promise(requestAnimationFrame));
  const read = (selector) => drawn().then(() => page.locator(selector).innerText());
  const press = async (...keys) => {
    for (const key of keys) await page.keyboard.press(key);
  };
  const pixelsOf = (color) => drawn().then(() => page.evaluate(findColor, color));
  await use({ page, read, press, pixelsOf, slider: page.getByRole("slider") });
  assert.deepEqual(faults, []);
  await page.close();
}

/** How many of the map's pixels have one of the style's colors, and their middle from the map's. */
function findColor(name) {
  const canvas = document.getElementById("map");
  const { data, width, height } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const color = parseInt(getComputedStyle(canvas).getPropertyValue(`--${name}`).slice(1), 16);
  let [count, right, down] = [0, 0, 0];
  for (let index = 0; index < width * height; index++) {
    if (((data[4 * index] << 16) | (data[4 * index + 1] << 8) | data[4 * index + 2]) !== color) continue;
    count++;
    right += (index % width) - width / 2;
    down += Math.floor(index / width) - height / 2;
  }
  return { count, at: [right / count, down / count], degree: height / 4.4 };
}

function assertNear(found, expected) {
  assert.ok(Math.hypot(found[0] - expected[0], found[1] - expected[1]) < 2.5, `${found} is not near ${expected}`);
}

async function middleOf(page) {
  const { x, y, width, height } = await page.locator("#map").boundingBox();
  return [x + width / 2, y + height / 2];
}

test("the slider covers the whole time, and answers the arrows, Home and End", () =>
  withMap("plot fleet.rdb", async ({ read, press, slider }) => {
    assert.equal(await read(".readout"), "Time 50\n3 keys alive");
    await slider.focus();
    for (const [key, time, alive] of [
      ["ArrowLeft", 49, 2],
      ["ArrowRight", 50, 3],
      [".", 60, 3],
      ["End", 100, 3],
      [",", 75, 3],
      ["Home", 0, 2],
      ["ArrowUp", 1, 2],
    ]) {
      await press(key);
      assert.equal(await read(".readout"), `Time ${time}\n${alive} keys alive`, key);
      assert.equal(await slider.getAttribute("aria-valuetext"), `Time ${time}`);
    }
  }));

test("play runs to the end of a narrowed period, and pauses", () =>
  withMap("plot fleet.rdb --at 10 --until 50", async ({ page, read, press, slider }) => {
    assert.equal(await read("#time"), "Time 10");
    assert.equal(await read("#summary"), "2 keys · 3 lifespans");
    await page.getByLabel("Speed").selectOption("3");
    await slider.focus();
    await press("End", "ArrowLeft", "ArrowLeft", " ");
    await page.getByText("Time 49").waitFor();
    await page.getByLabel("Speed").selectOption("0.01");
    await page.getByRole("button", { name: "Play" }).click();
    await press(" ");
    assert.match(await read("#time"), /^Time 1\d$/);
    assert.equal(await page.getByRole("button", { name: "Play" }).count(), 1);
  }));

test("a click in the middle shows the value and the lifespan", () =>
  withMap("plot fleet.rdb --where why!=x", async ({ page, read, press, pixelsOf }) => {
    assertNear((await pixelsOf("alive")).at, [0, 0]);
    await page.mouse.click(...(await middleOf(page)));
    assert.equal(await read("#details"), "rover\nLifespan 1 of 1\nfrom\n50\nto\n60\nlon, lat\n20, 1\nwhy\na late fix");
    await press("Escape");
    await page.locator("#details").waitFor({ state: "hidden" });
  }));

test("the pointer and the keyboard pan and zoom", () =>
  withMap("plot fleet.rdb --point 20,1 --radius 1km --min 17.8,-2.2 --max 22.2,2.2", async ({ page, read, press, pixelsOf }) => {
    const hit = async () => (await pixelsOf("hit")).at;
    const { at, degree } = await pixelsOf("hit");
    assertNear(at, [0, -degree]);
    assert.match(await read("#legend"), /1 hit: radius 1 km around 20,1/);
    const [x, y] = await middleOf(page);
    await page.mouse.move(x + 100, y);
    await page.mouse.down();
    await page.mouse.move(x + 140, y + 30);
    await page.mouse.up();
    assertNear(await hit(), [40, 30 - degree]);
    await press("0", "ArrowRight", "ArrowUp");
    assertNear(await hit(), [-60, 60 - degree]);
    await press("0", "-");
    assertNear(await hit(), [0, -degree / 2]);
    await page.mouse.move(x + 50, y);
    await page.mouse.wheel(0, -300);
    await read("#time");
    assertNear(await hit(), [-50, -degree]);
  }));

test("keys are reached without a pointer", () =>
  withMap("plot fleet.rdb", async ({ page, read, press }) => {
    for (const [keys, expected] of [
      [["Tab", "Tab", "Enter"], "rover\nLifespan 3 of 6"],
      [["]"], "rover\nLifespan 4 of 6"],
      [["n"], "south\nLifespan 1 of 1"],
      [["n"], "north\nLifespan 1 of 1"],
      [["p", "p", "[", "["], "rover\nLifespan 2 of 6"],
      [["/", "O", "U", "Enter"], "south\nLifespan 1 of 1"],
    ]) {
      await press(...keys);
      assert.ok((await read("#details")).startsWith(expected), `${keys}: ${await read("#details")}`);
    }
    assert.equal(await read("#time"), "Time 50");
    await press("x", "Enter");
    assert.match(await page.locator("#find").evaluate((input) => input.validationMessage), /No key/);
  }));

test("a tail lies behind a key that has moved, and a background under it", async () => {
  write("land.json", JSON.stringify({ type: "Polygon", coordinates: [[[21, 1], [22, 1], [22, 2], [21, 2], [21, 1]]] }));
  await withMap("plot fleet.rdb --at 25 --background land.json", async ({ pixelsOf }) => {
    const { at, degree } = await pixelsOf("land");
    // The points of this period lie around (20.5, 0).
    assertNear(at, [degree, -1.5 * degree]);
  });
  await withMap("plot fleet.rdb", async ({ page, pixelsOf }) => {
    await page.getByLabel("Tails").selectOption("None");
    const bare = await pixelsOf("sea");
    await page.getByLabel("Tails").selectOption("Short");
    const tailed = await pixelsOf("sea");
    // One move, from (19, 0) to (20, 1), has covered some sea up and to the left of the middle.
    const covered = bare.count - tailed.count;
    const middle = [0, 1].map((axis) => (bare.at[axis] * bare.count - tailed.at[axis] * tailed.count) / covered);
    assert.ok(covered > bare.degree && covered < 6 * bare.degree, `${covered}`);
    assert.ok(middle.every((offset) => Math.abs(offset + bare.degree / 2) < 10), `${middle}`);
  });
});

for (const colorScheme of ["light", "dark"]) {
  const use = async ({ page, read, press, pixelsOf }) => {
    const flip = page.getByRole("switch");
    assert.equal(await read("#time"), "Time 50");
    assert.equal(await read("#next-difference"), "1 difference ›");
    const then = await pixelsOf("differs");
    await flip.click();
    assert.equal(await flip.isChecked(), true);
    assert.ok((await pixelsOf("differs")).at[1] < then.at[1] - 10, "the dot has moved north");
    await press("d");
    assert.match(await read("#facts"), /20, 1\nwhy\na late fix\nThen, commit 1\nfrom\n50\nto\n75\nlon, lat\n20, 0/);
    await press("t", ".");
    assert.equal(await flip.isChecked(), false);
    assert.equal((await pixelsOf("differs")).count, 0);
  };
  test(`the switch shows a correction, in ${colorScheme}`, () => withMap("plot fleet.rdb --as-known 1", use, { colorScheme }));
}

test("stored text stays text, and times stay exact", async () => {
  const text = `</script><!--<script><img src=x onerror=alert(1)>&amp;{data}"'\\`;
  retrodb("create text.rdb --space geo --clock utc");
  retrodb("put text.rdb --at 0001-01-01T00:00:00.000001Z --until 9999-12-31 --point 180,-90", text, "--value", text);
  await withMap(["plot text.rdb", "--key", text, "--title", text], async ({ page, read }) => {
    for (const selector of ["#title", "#key", "pre"]) assert.equal(await read(selector), text);
    assert.equal(await page.locator("img").count(), 0);
    assert.equal(await read("#facts dl"), "from\n0001-01-01 00:00:00.000001\nto\n9999-12-31\nlon, lat\n180, -90");
  });
});

test("it opens on its points, whatever the space", async () => {
  const [first, last] = [-(2n ** 63n), 2n ** 63n - 2n];
  for (const [index, [space, ...points]] of [
    ["geo", "179,-17", "-179,-16"],
    ["geo", "0,90", "0,89.9"],
    ["1", "3", "9"],
    ["2", "-1e150,0", "1e150,1e-3"],
    ["3", "5,5,1", "5,5,2"],
  ].entries()) {
    retrodb(`create ${index}.rdb --space ${space} --clock ticks`);
    retrodb(`put ${index}.rdb a --at ${first} --point ${points[0]}`);
    retrodb(`put ${index}.rdb b --at ${last} --point ${points[1]}`);
    await withMap(`plot ${index}.rdb`, async ({ read, slider, pixelsOf }) => {
      await slider.press("End");
      assert.equal(await read(".readout"), `Time ${last}\n2 keys alive`);
      assertNear((await pixelsOf("alive")).at, [0, 0]);
    });
  }
  await withMap("plot fleet.rdb --where no=thing", async ({ read, press }) => {
    await press(" ", "n", ".", ",", "]", "d");
    assert.equal(await read("#summary"), "0 keys · 0 lifespans · where no=thing");
  });
});

test("a large table is thinned by whole keys, and says so", async () => {
  load("large.rdb", Array.from({ length: 260_000 }, (_, row) => [`k${row % 26}`, Math.floor(row / 26), row % 26, row / 1e5]));
  await withMap("plot large.rdb --key k7", async ({ page, read }) => {
    assert.match(await page.getByRole("note").innerText(), /^Thinned to 25 of 26 keys/);
    assert.equal(await read("#summary"), "25 keys · 250,000 lifespans");
    assert.equal(await read("#ordinal"), "Lifespan 1 of 10,000");
  });
});
