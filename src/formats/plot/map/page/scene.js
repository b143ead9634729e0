// Paints the map: a backdrop that lasts while the view does, and on it the keys at one time.
/* global Raster */
/* exported Scene */
"use strict";

class Scene {
  /** The tails of one frame share this many pixels, which bounds its time. */
  static TAIL_PIXELS = 600_000;
  static COLORS = ["sea", "land", "coast", "grid", "place", "alive", "hit", "differs", "ink", "muted", "panel"];

  constructor(canvas, view, clock, data, typicalCount) {
    Object.assign(this, { canvas, view, clock, data, typicalCount });
    this.context = canvas.getContext("2d", { alpha: false, willReadFrequently: true });
    const { polygons, lines, points } = data.background;
    this.polygons = polygons.map(Scene.shape);
    this.lines = lines.map((line) => Scene.shape([line]));
    this.landmarks = points;
    this.circle = data.ball && Scene.shape([this.unbroken(data.ball.outline)]);
    this.latest = new Int32Array(data.keys.length);
    this.readColors();
  }

  /** Some lines, with the box around them. */
  static shape(lines) {
    const box = { west: Infinity, east: -Infinity, south: Infinity, north: -Infinity };
    for (const [x, y] of lines.flat()) {
      [box.west, box.east] = [Math.min(box.west, x), Math.max(box.east, x)];
      [box.south, box.north] = [Math.min(box.south, y), Math.max(box.north, y)];
    }
    return { ...box, lines: lines.map((line) => Float64Array.from(line.flat())) };
  }

  /** The line without its jumps across the antimeridian. */
  unbroken(line) {
    let previous = line[0]?.[0];
    return line.map(([x, y]) => [(previous += this.view.wrap(x - previous)), y]);
  }

  readColors() {
    const style = getComputedStyle(this.canvas);
    const colors = Scene.COLORS.map((name) => [name, style.getPropertyValue(`--${name}`).trim()]);
    this.css = Object.fromEntries(colors);
    this.pixel = Object.fromEntries(colors.map(([name, text]) => [name, Raster.color(text)]));
    this.backdrop = null;
  }

  /** Gives how many keys are alive, are in the ball, and differ in the `other` edition. */
  draw({ edition, other, time, tail, selected }) {
    if (this.backdrop?.version !== this.view.version || this.backdrop.edition !== edition) this.drawBackdrop(edition);
    this.raster.pixels.set(this.backdrop.pixels);
    const place = this.clock.placeOf(time);
    for (let key = 0; key < edition.keyCount; key++) this.latest[key] = edition.latest(key, place);
    if (selected >= 0) this.drawTrack(edition, selected);
    if (tail > 0) this.drawTails(edition, this.clock.fractionOf(time), tail);
    const counts = this.drawKeys(edition, other, place);
    this.context.putImageData(this.raster.image, 0, 0);
    this.drawLabels(edition, place, selected);
    return counts;
  }

  drawBackdrop(edition) {
    const { canvas, context, view, css } = this;
    const ratio = Math.min(devicePixelRatio, 2);
    const [width, height] = [Math.ceil(view.width * ratio), Math.ceil(view.height * ratio)];
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    context.setTransform(ratio, 0, 0, ratio, 0, 0);
    context.fillStyle = css.panel;
    context.fillRect(0, 0, width, height);
    context.save();
    context.beginPath();
    if (view.isGlobe) {
      const half = Math.min(180 * view.scaleX, width);
      const [top, bottom] = [Math.max(view.top(90), 0), Math.min(view.top(-90), height)];
      context.rect(view.width / 2 - half, top, 2 * half, bottom - top);
      context.clip();
    }
    context.fillStyle = css.sea;
    context.fillRect(0, 0, width, height);
    for (const polygon of this.polygons) this.drawShape(polygon, css.coast, css.land);
    for (const line of this.lines) this.drawShape(line, css.coast);
    this.drawGrid();
    if (this.circle) this.drawShape(this.circle, css.hit);
    context.restore();

    const raster = (this.raster = new Raster(context.getImageData(0, 0, width, height), ratio));
    const landmark = raster.stamp(3, 1, 1.5);
    for (const [x, y] of this.landmarks) raster.dot(view.left(x), view.top(y), landmark, this.pixel.muted);
    const { x, y } = edition;
    const speck = x.length > 30_000 ? raster.stamp(0.5, 0.25) : raster.stamp(x.length > 1000 ? 1 : 2, 0.45);
    const color = this.pixel.place;
    for (let span = 0; span < x.length; span++) raster.dot(view.left(x[span]), view.top(y[span]), speck, color);
    this.backdrop = { version: view.version, edition, pixels: raster.pixels.slice() };
  }

  drawGrid() {
    const { context, view } = this;
    this.ticks = [view.ticks(0, 110), view.isLine ? [] : view.ticks(1, 80)];
    Object.assign(context, { fillStyle: this.css.grid, globalAlpha: 0.15 });
    for (const { pixel } of this.ticks[0]) context.fillRect(Math.round(pixel), 0, 1, view.height);
    for (const { pixel } of this.ticks[1]) context.fillRect(0, Math.round(pixel), view.width, 1);
    context.globalAlpha = 1;
  }

  drawShape({ west, east, south, north, lines }, stroke, fill) {
    const { context, view } = this;
    if (view.top(south) < 0 || view.top(north) > view.height) return;
    const reach = Math.min(view.width / 2 / view.scaleX, view.isGlobe ? 180 : Infinity);
    for (const middle of view.isGlobe ? [view.x - 360, view.x, view.x + 360] : [view.x]) {
      if (east < middle - reach || west > middle + reach) continue;
      context.beginPath();
      for (const line of lines) {
        let [penLeft, penTop] = [Infinity, Infinity];
        for (let index = 0; index < line.length; index += 2) {
          const left = view.width / 2 + (line[index] - middle) * view.scaleX;
          const top = view.top(line[index + 1]);
          // Corners within a pixel of the last one would only cost time.
          if (Math.abs(left - penLeft) + Math.abs(top - penTop) < 1.5 && index + 2 < line.length) continue;
          if (index === 0) context.moveTo(left, top);
          else context.lineTo(left, top);
          penLeft = left;
          penTop = top;
        }
      }
      Object.assign(context, { fillStyle: fill, strokeStyle: stroke, lineWidth: 1, lineJoin: "bevel" });
      if (fill) context.fill("evenodd");
      context.stroke();
    }
  }

  /** Draws the move that began a lifespan, unless a gap came before it. Gives its pixels. */
  drawMove({ x, y, from, to }, span, thickness, color, opacity, most) {
    if (to[span - 1] !== from[span]) return 0;
    const { view } = this;
    const right = view.wrap(x[span - 1] - x[span]) * view.scaleX;
    const down = (y[span] - y[span - 1]) * view.scaleY;
    return this.raster.line(view.left(x[span]), view.top(y[span]), right, down, thickness, color, opacity, most);
  }

  drawTrack(edition, key) {
    let budget = Scene.TAIL_PIXELS;
    for (let span = edition.starts[key] + 1; span < edition.starts[key + 1] && budget > 0; span++) {
      budget -= this.drawMove(edition, span, 1, this.pixel.ink, 0.4, budget);
    }
  }

  /** `now` and `tail` are fractions of the period. */
  drawTails(edition, now, tail) {
    const { starts, from } = edition;
    const { fractions } = this.clock;
    const movers = [];
    for (let key = 0; key < edition.keyCount; key++) {
      const span = this.latest[key];
      if (span > starts[key] && now - fractions[from[span]] < tail) movers.push(key);
    }
    const [thickness, strength] = movers.length > 300 ? [1, 0.45] : [1.8, 0.85];
    const share = Math.ceil(Scene.TAIL_PIXELS / movers.length);
    const color = this.pixel.alive;
    for (const key of movers) {
      for (let span = this.latest[key], budget = share; span > starts[key] && budget > 0; span--) {
        const freshness = 1 - (now - fractions[from[span]]) / tail;
        if (freshness <= 0) break;
        budget -= this.drawMove(edition, span, thickness, color, strength * freshness, budget);
      }
    }
  }

  drawKeys(edition, other, place) {
    const { raster, view, pixel } = this;
    // The more keys share the screen, the smaller and fainter they are.
    const crowd = this.typicalCount / Math.max(1, view.scaleY / view.homeScale);
    const radius = Math.min(Math.max(Math.sqrt((view.width * view.height) / (crowd + 1)) / 6, 1), 4.5);
    const [dot, halo] = [raster.stamp(radius, radius > 1.2 ? 1 : 0.55), radius > 3 && raster.stamp(radius + 1.2)];
    const counts = { alive: 0, hit: 0, differs: 0 };
    const differing = [];
    for (let key = 0; key < edition.keyCount; key++) {
      const latest = this.latest[key];
      const span = latest >= 0 && place < edition.to[latest] ? latest : -1;
      if (other && !edition.agrees(span, other, other.alive(key, place))) differing.push(key);
      if (span < 0) continue;
      counts.alive++;
      counts.hit += edition.isHit[span];
      const left = view.left(edition.x[span]);
      const top = view.top(edition.y[span]);
      if (halo) raster.dot(left, top, halo, pixel.sea);
      raster.dot(left, top, dot, edition.isHit[span] ? pixel.hit : pixel.alive);
    }
    counts.differs = differing.length;
    this.drawDifferences(edition, other, place, differing, differing.length > 1000 ? radius : 4.5);
    return counts;
  }

  /** Marks each key where it is, rings it where the other edition has it, and joins the two. */
  drawDifferences(edition, other, place, keys, radius) {
    const { raster, view } = this;
    const color = this.pixel.differs;
    const [dot, ring] = [raster.stamp(radius), raster.stamp(radius + 1, 1, radius - 0.5)];
    const share = Math.ceil(Scene.TAIL_PIXELS / keys.length);
    for (const key of keys) {
      const [here, there] = [edition.alive(key, place), other.alive(key, place)];
      if (there >= 0) raster.dot(view.left(other.x[there]), view.top(other.y[there]), ring, color);
      if (here < 0) continue;
      const [left, top] = [view.left(edition.x[here]), view.top(edition.y[here])];
      raster.dot(left, top, dot, color);
      if (there < 0) continue;
      const right = view.wrap(other.x[there] - edition.x[here]) * view.scaleX;
      raster.line(left, top, right, view.top(other.y[there]) - top, 1, color, 0.6, share);
    }
  }

  drawLabels(edition, place, selected) {
    const { context, view, css } = this;
    const write = (text, left, top, color, textAlign = "left") => {
      Object.assign(context, { fillStyle: color, strokeStyle: css.sea, lineWidth: 3, lineJoin: "round", textAlign });
      context.strokeText(text, left, top);
      context.fillText(text, left, top);
    };
    context.font = "11px system-ui, sans-serif";
    for (const { pixel, label } of this.ticks[0]) {
      if (pixel > 50 && pixel < view.width - 25) write(label, pixel, view.height - 7, css.muted, "center");
    }
    for (const { pixel, label } of this.ticks[1]) {
      if (pixel > 14 && pixel < view.height - 20) write(label, 6, pixel - 4, css.muted);
    }
    const span = selected < 0 ? -1 : edition.alive(selected, place);
    if (span < 0) return;
    context.beginPath();
    context.arc(view.left(edition.x[span]), view.top(edition.y[span]), 8.5, 0, 2 * Math.PI);
    Object.assign(context, { strokeStyle: css.ink, lineWidth: 2 });
    context.stroke();
  }

  /** Of the range of lifespans that `spansOf` gives for each key, the one nearest a pixel and within `reach`. */
  nearest(edition, left, top, reach, spansOf) {
    let best = null;
    for (let key = 0; key < edition.keyCount; key++) {
      const [first, end] = spansOf(key);
      for (let span = Math.max(first, 0); span < end; span++) {
        const distance = Math.hypot(this.view.left(edition.x[span]) - left, this.view.top(edition.y[span]) - top);
        if (distance < reach) [best, reach] = [{ key, span }, distance];
      }
    }
    return best;
  }

  /** Draws the most keys alive in each column of the timeline, and under that the periods that differ. */
  drawActivity(canvas, census, differences) {
    const { clock } = this;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) => Math.ceil(size * devicePixelRatio));
    const context = Object.assign(canvas, { width, height }).getContext("2d");
    const placeAt = (column) => clock.placeOf(clock.timeAt(column / width, Infinity));
    const most = (counts) => counts.reduce((a, b) => Math.max(a, b), 0);
    const tallest = most(census) || 1;
    const strip = Math.round(height / 8);
    context.fillStyle = this.css.place;
    context.globalAlpha = 0.65;
    for (let column = 0; column < width; column++) {
      const count = most(census.subarray(Math.max(placeAt(column), 0), placeAt(column + 1) + 1));
      const bar = 1 + ((height - 1) * count) / tallest;
      context.fillRect(column, height - bar, 1, bar);
    }
    context.fillStyle = this.css.differs;
    context.globalAlpha = 1;
    let painted = 0;
    for (const { from, to } of differences) {
      const start = Math.min(Math.max(clock.fractions[from] * width, 0), width - strip);
      const end = Math.max(Math.min(clock.fractions[to] ?? 1, 1) * width, start + strip);
      if (end > painted) context.fillRect(start, height - strip, end - start, strip);
      painted = Math.max(painted, end);
    }
  }
}
