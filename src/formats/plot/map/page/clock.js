// Times are BigInts, exactly as stored. A "place" is an index into the sorted list of stored times.
/* exported Clock, partitionPoint */
"use strict";

/** The first index from `low` up to `high` at which `isBefore` fails. */
function partitionPoint(low, high, isBefore) {
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (isBefore(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}

class Clock {
  static SECOND = 1_000_000n;
  static DAY = 86_400n * Clock.SECOND;
  static ROUND_SECONDS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200];

  constructor({ isUtc, period, times }) {
    this.isUtc = isUtc;
    [this.first, this.last] = period.map(BigInt);
    this.length = Number(this.last - this.first);
    this.times = BigInt64Array.from(times, BigInt);
    this.fractions = Float64Array.from(this.times, (time) => this.fractionOf(time));
    this.stops = this.roundTimes(this.roundStep(this.length / 1000));
  }

  /** The place of the last stored time that is not after `time`, or -1. */
  placeOf(time) {
    return partitionPoint(0, this.times.length, (place) => this.times[place] <= time) - 1;
  }

  stopOf(time) {
    return partitionPoint(0, this.stops.length, (stop) => this.stops[stop] <= time) - 1;
  }

  fractionOf(time) {
    return Number(time - this.first) / (this.length || 1);
  }

  /** The round time at this fraction of the period, if that is cut into about `steps` steps. */
  timeAt(fraction, steps) {
    const time = this.first + BigInt(Math.floor(fraction * this.length));
    return fraction >= 1 ? this.last : this.clamp(Clock.floor(time, this.roundStep(this.length / steps)));
  }

  clamp(time) {
    return time < this.first ? this.first : time > this.last ? this.last : time;
  }

  static floor(time, step) {
    return time - (((time % step) + step) % step);
  }

  roundStep(least) {
    let unit = 1n;
    if (this.isUtc && least > Clock.SECOND) {
      const seconds = Clock.ROUND_SECONDS.find((count) => count * 1e6 >= least);
      if (seconds) return BigInt(seconds) * Clock.SECOND;
      unit = Clock.DAY;
    }
    for (; ; unit *= 10n) {
      const step = [unit, 2n * unit, 5n * unit].find((candidate) => candidate >= least);
      if (step) return step;
    }
  }

  /** Both ends of the period, and the multiples of `step` between them. */
  roundTimes(step) {
    const times = [this.first];
    for (let time = Clock.floor(this.first, step) + step; time < this.last; time += step) times.push(time);
    return this.last > this.first ? [...times, this.last] : times;
  }

  /** The time as the command takes it. */
  format(time) {
    if (!this.isUtc) return String(time);
    const whole = Clock.floor(time, Clock.SECOND);
    const date = new Date(Number(whole / 1000n));
    if (!(date.getUTCFullYear() >= 0 && date.getUTCFullYear() <= 9999)) return `${time}us`;
    const fraction = `.${String(time - whole).padStart(6, "0")}`.replace(/\.?0*$/, "");
    return (date.toISOString().slice(0, 19).replace("T", " ") + fraction).replace(/ 00:00:00$/, "");
  }
}
