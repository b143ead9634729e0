// The card of the selected key. Stored text enters the page only through `textContent`.
/* exported Details, byId, counted, element */
"use strict";

const byId = (id) => document.getElementById(id);

function element(tag, textContent = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent, className });
}

function counted(count, noun) {
  return `${count.toLocaleString("en-US")} ${noun}${count === 1 ? "" : "s"}`;
}

class Details {
  constructor(data, clock) {
    Object.assign(this, { data, clock, shown: "" });
  }

  show({ edition, other, time, selected }, otherName) {
    byId("details").hidden = selected < 0;
    if (selected < 0) return;
    const place = this.clock.placeOf(time);
    const [span, otherSpan] = [edition.alive(selected, place), other?.alive(selected, place)];
    const [earlier, later] = this.neighbors(edition, selected, place);
    // Rebuilding it on every frame would undo a selection of its text.
    const identity = [selected, otherName, span, otherSpan, later].join();
    if (identity === this.shown) return;
    this.shown = identity;

    const [start, end] = edition.starts.subarray(selected, selected + 2);
    const [ordinal, count] = [span - start + 1, end - start].map((number) => number.toLocaleString("en-US"));
    byId("key").textContent = this.data.keys[selected];
    byId("ordinal").textContent = span < 0 ? `Not alive; ${counted(end - start, "lifespan")}` : `Lifespan ${ordinal} of ${count}`;
    // A button that is truly disabled would drop the keyboard's focus.
    byId("earlier").ariaDisabled = earlier < 0;
    byId("later").ariaDisabled = later < 0;
    const facts = this.facts(edition, span);
    if (other && !edition.agrees(span, other, otherSpan)) {
      facts.push(element("h3", otherSpan < 0 ? `${otherName}: not alive` : otherName), ...this.facts(other, otherSpan));
    }
    byId("facts").replaceChildren(...facts);
  }

  /** The key's lifespans just before and just after the one at this place in time. */
  neighbors(edition, key, place) {
    const span = edition.alive(key, place);
    const earlier = span < 0 ? edition.latest(key, place) : span - 1;
    return [earlier >= edition.starts[key] ? earlier : -1, edition.next(key, place)];
  }

  facts(edition, span) {
    if (span < 0) return [];
    const { clock, data } = this;
    const when = (place) => (place === edition.never ? "no end" : clock.format(clock.times[place]));
    const lifespan = Details.list([
      ["from", when(edition.from[span])],
      ["to", when(edition.to[span])],
      [data.axes.join(", "), edition.point(span).join(", ")],
    ]);
    const value = data.values[edition.value[span]];
    const members = Details.members(value);
    return value ? [lifespan, members ? Details.list(members) : element("pre", value)] : [lifespan];
  }

  /** The members of a JSON object, unless parsing it would change what is stored. */
  static members(text) {
    try {
      const object = JSON.parse(text);
      if (!text.startsWith('{"') || JSON.stringify(object) !== text) return null;
      return Object.entries(object).map(([name, value]) => [name, typeof value === "string" ? value : JSON.stringify(value)]);
    } catch {
      return null;
    }
  }

  static list(pairs) {
    const list = element("dl");
    list.append(...pairs.flatMap(([name, text]) => [element("dt", name), element("dd", text)]));
    return list;
  }
}
