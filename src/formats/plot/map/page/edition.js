// The lifespans of one snapshot. Keys and lifespans are indexes, and -1 is none.
/* global partitionPoint */
/* exported Edition */
"use strict";

class Edition {
  static EARTH_RADIUS_METERS = 6_371_008.8;

  constructor({ commit, counts, from, to, value, coordinates }, { axes, ball, isGlobe, times }) {
    this.commit = commit;
    this.keyCount = counts.length;
    this.never = times.length;
    this.dimensions = axes.length;
    /** A key's lifespans run from its start up to the next key's. */
    this.starts = new Int32Array(counts.length + 1);
    counts.forEach((count, key) => (this.starts[key + 1] = this.starts[key] + count));
    this.from = Int32Array.from(from);
    this.to = Int32Array.from(to);
    this.value = Int32Array.from(value);
    this.coordinates = Float64Array.from(coordinates);
    this.x = Float64Array.from(from, (_, span) => coordinates[span * axes.length]);
    this.y = Float64Array.from(from, (_, span) => (axes.length > 1 ? coordinates[span * axes.length + 1] : 0));
    const distance = isGlobe ? Edition.greatCircle : Edition.straightLine;
    // The slack keeps the farthest of the nearest inside, however this browser rounds.
    const isHit = (_, span) => distance(this.point(span), ball.center) <= ball.radius * (1 + 1e-9);
    this.isHit = ball ? Uint8Array.from(from, isHit) : new Uint8Array(from.length);
  }

  static straightLine(a, b) {
    return Math.hypot(...a.map((coordinate, axis) => coordinate - b[axis]));
  }

  static greatCircle([lon, lat], [otherLon, otherLat]) {
    const radians = Math.PI / 180;
    const haversine = (degrees) => Math.sin((degrees * radians) / 2) ** 2;
    const across = Math.cos(lat * radians) * Math.cos(otherLat * radians) * haversine(lon - otherLon);
    return 2 * Edition.EARTH_RADIUS_METERS * Math.asin(Math.sqrt(Math.min(1, haversine(lat - otherLat) + across)));
  }

  point(span) {
    return this.coordinates.subarray(span * this.dimensions, (span + 1) * this.dimensions);
  }

  /** The key's last lifespan that has begun by this place in time. */
  latest(key, place) {
    const start = this.starts[key];
    const end = this.starts[key + 1];
    if (start === end || this.from[start] > place) return -1;
    if (this.from[end - 1] <= place) return end - 1;
    return partitionPoint(start, end, (span) => this.from[span] <= place) - 1;
  }

  alive(key, place) {
    const span = this.latest(key, place);
    return span >= 0 && place < this.to[span] ? span : -1;
  }

  /** The key's first lifespan that begins after this place in time. */
  next(key, place) {
    const span = Math.max(this.latest(key, place) + 1, this.starts[key]);
    return span < this.starts[key + 1] ? span : -1;
  }

  /** Whether two lifespans, or the lack of one, say the same. */
  agrees(span, other, otherSpan) {
    if (span < 0 || otherSpan < 0) return span === otherSpan;
    const size = this.dimensions;
    for (let axis = 0; axis < size; axis++) {
      if (this.coordinates[span * size + axis] !== other.coordinates[otherSpan * size + axis]) return false;
    }
    return this.value[span] === other.value[otherSpan];
  }

  /** Each longest period, between two places in time, in which a key differs from `other`; earliest first. */
  differences(other, firstPlace, lastPlace) {
    const found = [];
    for (let key = 0; key < this.keyCount; key++) {
      let open = null;
      for (let place = firstPlace; place <= lastPlace; ) {
        const next = Math.min(this.nextChange(key, place), other.nextChange(key, place));
        if (this.agrees(this.alive(key, place), other, other.alive(key, place))) open = null;
        else if (open) open.to = next;
        else found.push((open = { key, from: place, to: next }));
        place = next;
      }
    }
    return found.sort((a, b) => a.from - b.from);
  }

  nextChange(key, place) {
    const [span, next] = [this.alive(key, place), this.next(key, place)];
    return span >= 0 ? this.to[span] : next >= 0 ? this.from[next] : this.never;
  }

  /** How many keys are alive at each place in time. */
  census() {
    const counts = new Int32Array(this.never + 1);
    for (const place of this.from) counts[place]++;
    for (const place of this.to) counts[place]--;
    for (let place = 1; place < counts.length; place++) counts[place] += counts[place - 1];
    return counts;
  }
}
