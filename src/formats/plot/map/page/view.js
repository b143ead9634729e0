// Which part of the space is on screen, in CSS pixels. The globe is equirectangular, and true to
// scale at the latitude in view that is nearest the equator.
/* exported View */
"use strict";

class View {
  /** Euclidean axes whose extents differ by more than this get a scale each. */
  static MAX_EXTENT_RATIO = 20;

  constructor({ isGlobe, home, axes }) {
    Object.assign(this, { isGlobe, home, isLine: axes.length === 1 });
    Object.assign(this, { width: 1, height: 1, x: 0, y: 0, scaleX: 1, scaleY: 1, stretch: 1 });
    /** Counts the changes, so that what was drawn for one view can be kept. */
    this.version = 0;
    this.isHome = true;
  }

  resize(width, height) {
    [this.width, this.height] = [Math.max(width, 1), Math.max(height, 1)];
    if (this.isHome) this.reset();
    else this.settle();
  }

  reset() {
    [this.x, this.y] = this.home.map(([low, high]) => (low + high) / 2);
    const extents = this.home.map(([low, high]) => high - low);
    const fallback = Math.max(...extents) / 2 || (this.isGlobe ? 0.01 : 1);
    const [wide, tall] = extents.map((extent, axis) => Math.max(extent || fallback, View.resolution(axis ? this.y : this.x)));
    const squeeze = this.squeeze(tall);
    const [across, up] = [this.width / (wide * squeeze), this.height / tall];
    const isLopsided = !this.isGlobe && Math.max(wide / tall, tall / wide) > View.MAX_EXTENT_RATIO;
    this.scaleY = isLopsided || this.isLine ? up : Math.min(across, up);
    this.stretch = isLopsided || this.isLine ? across / up : 1;
    this.homeScale = this.scaleY;
    this.settle();
    this.isHome = true;
  }

  /** Over a smaller extent, floats could not tell one pixel from the next. */
  static resolution(coordinate) {
    return Math.max(Math.abs(coordinate) * 1e-11, 1e-140);
  }

  squeeze(degreesTall) {
    if (!this.isGlobe) return 1;
    const latitude = Math.max(0, Math.abs(this.y) - degreesTall / 2);
    return Math.max(0.1, Math.cos((latitude * Math.PI) / 180));
  }

  /** Keeps the globe in view, and derives the horizontal scale. */
  settle() {
    if (this.isGlobe) {
      const slack = Math.max(0, 90 - this.height / this.scaleY / 2);
      // A view of a pole may look past it, so that the points there are in the middle.
      if (Math.abs(this.y) > 90 || slack === 0) this.y = Math.sign(this.y) * (slack && 90);
      this.x = this.wrap(this.x);
    }
    if (this.isLine) this.y = 0;
    this.scaleX = this.scaleY * this.stretch * this.squeeze(this.height / this.scaleY);
    this.isHome = false;
    this.version++;
  }

  /** A difference along the first axis; on the globe, the short way round. */
  wrap(difference) {
    const isFar = this.isGlobe && (difference > 180 || difference < -180);
    return isFar ? difference - 360 * Math.round(difference / 360) : difference;
  }

  left(x) {
    return this.width / 2 + this.wrap(x - this.x) * this.scaleX;
  }

  top(y) {
    return this.height / 2 - (y - this.y) * this.scaleY;
  }

  pan(right, down) {
    this.x -= right / this.scaleX;
    this.y += down / this.scaleY;
    this.settle();
  }

  /** Zooms so that what is under this pixel stays there. */
  zoom(factor, left = this.width / 2, top = this.height / 2) {
    const [right, down] = [left - this.width / 2, top - this.height / 2];
    const [x, y] = [this.x + right / this.scaleX, this.y - down / this.scaleY];
    const world = Math.min(this.width / 360, this.height / 180);
    const least = this.isGlobe ? Math.min(world, this.homeScale) : this.homeScale / 1e3;
    const finest = Math.min(this.height / View.resolution(y), this.width / View.resolution(x) / this.stretch);
    const most = Math.max(this.homeScale, this.isGlobe ? 1e7 : finest);
    this.scaleY = Math.min(Math.max(this.scaleY * factor, least), most);
    this.y = y + down / this.scaleY;
    this.settle();
    this.x = x - right / this.scaleX;
    this.settle();
  }

  /** Moves to a point, unless that is well in view and clear of the first `covered` pixels. */
  reveal(x, y, covered) {
    const [left, top, margin] = [this.left(x), this.top(y), 12];
    if (left > covered + margin && left < this.width - margin && top > margin && top < this.height - margin) return;
    [this.x, this.y] = [x, y];
    this.settle();
  }

  /** Round values along an axis, about `pixels` apart, each with its pixel and its label. */
  ticks(axis, pixels) {
    const [middle, scale, size] = axis ? [this.y, -this.scaleY, this.height] : [this.x, this.scaleX, this.width];
    const least = pixels / Math.abs(scale);
    const power = 10 ** Math.floor(Math.log10(least));
    const steps = this.isGlobe && least > 10 ? [15, 30, 60, 90] : [1, 2, 5, 10].map((digit) => digit * power);
    const step = steps.find((candidate) => candidate >= least) ?? steps.at(-1);
    const reach = Math.min(size / 2 / Math.abs(scale), this.isGlobe && !axis ? 180 : Infinity);
    const first = Math.ceil((middle - reach) / step);
    const count = Math.min(Math.floor((middle + reach) / step) - first + 1, 100);
    return Array.from({ length: count }, (_, index) => (first + index) * step)
      .filter((value) => !(this.isGlobe && axis && Math.abs(value) > 90))
      .map((value) => ({ pixel: size / 2 + (value - middle) * scale, label: this.label(value, axis) }));
  }

  label(value, axis) {
    const turned = this.wrap(value);
    const rounded = Number(this.isGlobe ? turned.toFixed(9) : turned.toPrecision(14));
    if (!this.isGlobe) return String(rounded);
    const side = rounded % 180 === 0 ? "" : ["WE", "SN"][axis][Number(rounded > 0)];
    return `${Math.abs(rounded)}°${side}`;
  }
}
