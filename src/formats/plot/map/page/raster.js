// Draws dots and lines straight into opaque pixels. A canvas's own paths are too slow for
// hundreds of thousands of them, and WebGL is slow or absent where there is no GPU.
/* exported Raster */
"use strict";

class Raster {
  /** `ratio` is the number of the image's pixels to one CSS pixel, in which all arguments are. */
  constructor(image, ratio) {
    Object.assign(this, { image, ratio, width: image.width, height: image.height });
    this.pixels = new Int32Array(image.data.buffer);
  }

  /** `#rrggbb` as a pixel of a little-endian machine. */
  static color(text) {
    const [red, green, blue] = [1, 3, 5].map((start) => parseInt(text.slice(start, start + 2), 16));
    return red | (green << 8) | (blue << 16);
  }

  /** Lays a color over a pixel, with an opacity from 0 to 256. */
  blend(index, color, opacity) {
    const under = this.pixels[index];
    const rest = 256 - opacity;
    const redAndBlue = (Math.imul(under & 0xff00ff, rest) + Math.imul(color & 0xff00ff, opacity)) >>> 8;
    const green = ((under & 0xff00) * rest + (color & 0xff00) * opacity) >>> 8;
    this.pixels[index] = 0xff000000 | (redAndBlue & 0xff00ff) | (green & 0xff00);
  }

  /** The pixels of a disk, or of a ring if it has a hole, for `dot`. */
  stamp(radius, opacity = 1, hole = -Infinity) {
    const reach = Math.ceil(radius * this.ratio);
    const cells = [];
    for (let down = -reach; down <= reach; down++) {
      for (let right = -reach; right <= reach; right++) {
        const distance = Math.hypot(right, down);
        const cover = Math.min(1, radius * this.ratio + 0.5 - distance, distance + 0.5 - hole * this.ratio);
        if (cover > 0.1) cells.push(right, down, Math.round(256 * opacity * cover));
      }
    }
    return { reach, cells: Int32Array.from(cells) };
  }

  dot(left, top, { reach, cells }, color) {
    const { width, height, ratio } = this;
    const exactX = left * ratio;
    const exactY = top * ratio;
    if (!(exactX > -reach && exactX < width + reach && exactY > -reach && exactY < height + reach)) return;
    const centerX = Math.floor(exactX) | 0;
    const centerY = Math.floor(exactY) | 0;
    for (let cell = 0; cell < cells.length; cell += 3) {
      const x = centerX + cells[cell];
      const y = centerY + cells[cell + 1];
      if (x >= 0 && x < width && y >= 0 && y < height) this.blend(y * width + x, color, cells[cell + 2]);
    }
  }

  /** Draws at most `most` of the image's pixels along a line, from its start, and gives how many. */
  line(left, top, right, down, thickness, color, opacity, most) {
    const { width, height, ratio } = this;
    const isSteep = Math.abs(down) > Math.abs(right);
    // It steps along `u`, the longer direction, and covers some pixels across it, along `v`.
    const u = (isSteep ? top : left) * ratio;
    const v = (isSteep ? left : top) * ratio;
    const run = (isSteep ? down : right) * ratio;
    const slope = isSteep ? right / down : down / right;
    const uSize = isSteep ? height : width;
    const vSize = isSteep ? width : height;
    const vEnd = v + run * slope;
    if (!(Math.max(v, vEnd) >= 0 && Math.min(v, vEnd) <= vSize)) return 0;
    let first = Math.min(Math.max(Math.round(Math.min(u, u + run)), 0), uSize) | 0;
    let end = Math.min(Math.max(Math.round(Math.max(u, u + run)), 0), uSize) | 0;
    if (run > 0) end = Math.min(end, first + most);
    else first = Math.max(first, end - most);
    const half = (thickness * ratio * Math.sqrt(1 + slope * slope)) / 2;
    for (let along = first; along < end; along++) {
      const middle = v + (along + 0.5 - u) * slope;
      const low = Math.max(middle - half, 0);
      const high = Math.min(middle + half, vSize);
      if (!(low < high)) continue;
      for (let across = low | 0; across < high; across++) {
        const cover = Math.min(high, across + 1) - Math.max(low, across);
        this.blend(isSteep ? along * width + across : across * width + along, color, (256 * opacity * cover) | 0);
      }
    }
    return end - first;
  }
}
