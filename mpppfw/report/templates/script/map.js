// The map of all subjects. It is a canvas, since there may be 100,000.

const NEIGHBOURS = 10;
const embedding = unpack(data.places.embedding);
const nDirections = data.places.embedding.shape[1];

// As `model.neighbours`: [subject, distance], nearest first.
function neighboursOf(subject) {
  const nearest = [];
  for (let other = 0; other < rows.length; other++) {
    let squared = 0;
    for (let d = 0; d < nDirections; d++) {
      squared += (embedding[other * nDirections + d] - embedding[subject * nDirections + d]) ** 2;
    }
    if (other === subject || (nearest.length === NEIGHBOURS && squared >= nearest.at(-1)[1])) continue;
    nearest.push([other, squared]);
    nearest.sort((a, b) => a[1] - b[1]).splice(NEIGHBOURS);
  }
  return nearest.map(([other, squared]) => [other, Math.sqrt(squared)]);
}

class SubjectMap {
  constructor(onChoice) {
    [this.canvas, this.marks, this.colourBy] = ["map", "map-marks", "colour-by"].map(byId);
    this.directions = ["map-across", "map-up"].map(byId);
    this.size = this.marks.viewBox.baseVal.width;
    this.radius = clamp(85 / Math.sqrt(rows.length), 0.8, 5);
    this.ways = colourings();
    this.colourBy.append(...this.ways.map(([title]) => new Option(title)));
    if (data.clusters === 1 && data.colourings.length) this.colourBy.selectedIndex = 1;
    this.colourBy.addEventListener("change", () => this.recolour().draw());
    this.directions.forEach((select, side) => {
      select.append(...range(nDirections).map((d) => new Option(`direction ${d}`)));
      select.selectedIndex = data.places.opening[side] ?? 0;
      select.addEventListener("change", () => this.place().draw());
    });
    this.directions[0].parentElement.hidden = nDirections <= 2;
    this.canvas.addEventListener("pointermove", (event) => this.hover(event));
    this.canvas.addEventListener("pointerleave", hideTip);
    this.canvas.addEventListener("click", (event) => this.under(event) >= 0 && onChoice(this.under(event)));
    this.recolour().place();
  }

  recolour() {
    this.colouring = this.ways[this.colourBy.selectedIndex][1]();
    byId("map-legend").replaceChildren(...this.colouring.legend);
    return this;
  }

  // Both directions share a scale, so that distances on the map compare. A far stray is held at the edge.
  place() {
    const along = this.directions.map(({ selectedIndex }, side) =>
      Float32Array.from(rows, (_, i) => (side < nDirections ? embedding[i * nDirections + selectedIndex] : 0)),
    );
    const ends = along.map((values) => {
      const sorted = values.slice().sort();
      const [low, high] = [0.01, 0.99].map((share) => sorted[Math.round(share * (sorted.length - 1))]);
      return [Math.max(sorted[0], low - (high - low) / 2), Math.min(sorted.at(-1), high + (high - low) / 2)];
    });
    const factor = (this.size - 32) / (greatest(ends.map(([low, high]) => high - low)) || 1);
    [this.x, this.y] = along.map((values, side) => {
      const [middle, sign] = [sum(ends[side]) / 2, side ? -1 : 1];
      return values.map((value) => clamp(this.size / 2 + sign * factor * (value - middle), 4, this.size - 4));
    });
    if (nDirections < 2) this.y = this.y.map((y, i) => y + (scattered(i) - 0.5) * this.size * 0.3);
    return this;
  }

  // Those that the table's filters leave out are drawn faintly.
  draw(matches = this.matches) {
    this.matches = matches;
    const sharpness = Math.max(devicePixelRatio, 2);
    this.canvas.width = this.canvas.height = this.size * sharpness;
    const pen = this.canvas.getContext("2d");
    pen.scale(sharpness, sharpness);
    const spot = (i, radius, colour) => {
      pen.fillStyle = colour;
      if (radius < 1.5) return pen.fillRect(this.x[i] - radius, this.y[i] - radius, 2 * radius, 2 * radius);
      pen.beginPath();
      pen.arc(this.x[i], this.y[i], radius, 0, 2 * Math.PI);
      pen.fill();
    };
    if (matches.length < rows.length) rows.forEach((_, i) => spot(i, this.radius, "#e3e5e9"));
    pen.globalAlpha = 0.8;
    const radius = Math.max(this.radius, matches.length < 100 ? 4 : 0);
    for (const i of matches) spot(i, radius, this.colouring.colour(i));
    this.mark();
  }

  mark(chosen = this.chosen, neighbours = this.neighbours) {
    [this.chosen, this.neighbours] = [chosen, neighbours];
    if (chosen === undefined) return;
    const [x, y] = [this.x[chosen], this.y[chosen]];
    const onLeft = x < this.size / 2;
    const label = { x: x + (onLeft ? 11 : -11), y: Math.max(y - 9, 14), "text-anchor": onLeft ? "start" : "end" };
    this.marks.replaceChildren(
      ...neighbours.map(([i]) => svg("line", { x1: x, y1: y, x2: this.x[i], y2: this.y[i] })),
      svg("circle", { cx: x, cy: y, r: 7 }),
      svg("text", label, nameOf(chosen)),
    );
  }

  // The subject nearest the pointer, or -1 if none is close.
  under({ clientX, clientY }) {
    const box = this.canvas.getBoundingClientRect();
    const [x, y] = [clientX - box.left, clientY - box.top].map((offset) => (offset * this.size) / box.width);
    let [found, least] = [-1, 12 ** 2];
    for (const i of this.matches) {
      const squared = (this.x[i] - x) ** 2 + (this.y[i] - y) ** 2;
      if (squared < least) [found, least] = [i, squared];
    }
    return found;
  }

  hover(event) {
    const subject = this.under(event);
    this.canvas.style.cursor = subject < 0 ? "" : "pointer";
    if (subject < 0) return hideTip();
    const events = counted(fact(subject, "events"), "event");
    const lines = [nameOf(subject), `Cluster ${fact(subject, "cluster")}, ${events}`];
    const way = this.colourBy.selectedIndex;
    if (way > 0) lines.push(`${this.ways[way][0]}: ${this.colouring.text(subject) ?? "no value"}`);
    showTip(event, ...lines);
  }
}
