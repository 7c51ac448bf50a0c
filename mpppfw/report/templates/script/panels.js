// Panels that depend on the reader's choice, drawn to look like those of svg.py.
// A scale has `place`, from a value to 0..1, and `ticks`. A map's values run up first, then across.

// As intensity_scale in scales.py: linear, unless the peak is `dominance` times the mean.
function intensityScale(peak, mean, dominance) {
  const linear = peak < dominance * mean;
  const forward = linear ? (value) => value : (value) => Math.asinh((2 * value) / mean);
  const place = (value) => forward(value) / forward(peak);
  const rounds = range(12).flatMap((i) => [5, 2, 1].map((d) => d * 10 ** (Math.floor(Math.log10(peak)) - i)));
  const within = rounds.filter((value) => value <= peak);
  const nearest = (to) => within.reduce((a, b) => (Math.abs(place(a) - to) <= Math.abs(place(b) - to) ? a : b));
  const step = within.find((value) => value <= peak / 2);
  const values = linear ? range(Math.floor(peak / step) + 1).map((i) => i * step) : [0, nearest(0.4), nearest(0.85)];
  return { place, ticks: [...new Set(values)].map((value) => [place(value), number(value)]), palette: "magma" };
}

function sharedScale(stage, ...surfaces) {
  const isMap = stage.axes.length === 2;
  const peak = greatest(surfaces.map(greatest)) * (isMap ? 1 : 1.1);
  const mean = sum(surfaces.map(sum)) / surfaces.length / surfaces[0].length;
  return intensityScale(peak || 1, mean || 1, data.dominance[stage.axes.length]);
}

function ratioScale(widest) {
  const factor = [1.1, 1.25, 1.5, 2, 3, 4, 6, 10, 20].find((round) => round >= widest) ?? 50;
  const ticks = [[0, `÷${factor}`], [0.5, "same"], [1, `×${factor}`]];
  return { place: (value) => 0.5 + Math.log(value) / (2 * Math.log(factor)), ticks, palette: "RdBu_r" };
}

function pixels(across, up, colourAt) {
  const canvas = html("canvas", { width: across, height: up });
  const image = new ImageData(across, up);
  for (let x = 0; x < across; x++) {
    for (let y = 0; y < up; y++) image.data.set([...colourAt(x * up + y), 255], 4 * ((up - 1 - y) * across + x));
  }
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas.toDataURL();
}

const picture = (href, width, height) => svg("image", { href, width, height, preserveAspectRatio: "none" });

class Panel {
  // `room` is the most width that the plot may take.
  constructor(stage, title, room, curveHeight = 140) {
    this.stage = stage;
    this.isMap = stage.axes.length === 2;
    this.width = this.isMap ? Math.min(room, (1.4 * room * stage.width) / stage.height) : room;
    this.height = this.isMap ? (this.width * stage.height) / stage.width : curveHeight;
    this.title = title;
    this.plot = svg("g", { class: "plot" });
  }

  add(...elements) {
    this.plot.append(...elements);
    return this;
  }

  at(across, up) {
    return [(across * this.width).toFixed(1), ((1 - up) * this.height).toFixed(1)];
  }

  surface([across, up], values, scale, opacityAt = () => 1) {
    const colourAt = (i) => shade(scale.palette, scale.place(values[i])).map((c) => 255 - (255 - c) * opacityAt(i));
    return this.add(picture(pixels(across, up, colourAt), this.width, this.height));
  }

  points(values, scale) {
    const heights = Array.from(values, (value) => clamp(scale.place(value), 0, 1));
    const inner = heights.map((height, i) => this.at((i + 0.5) / values.length, height));
    return [this.at(0, heights[0]), ...inner, this.at(1, heights.at(-1))];
  }

  curve(values, scale, attributes = {}) {
    return this.add(svg("path", { class: "curve", d: `M${this.points(values, scale).join(" ")}`, ...attributes }));
  }

  band(low, high, scale) {
    const around = [...this.points(low, scale), ...this.points(high, scale).reverse()];
    return this.add(svg("path", { class: "band", d: `M${around.join(" ")}` }));
  }

  // `tell` gives the lines of a tip for the cell under the pointer.
  explain([across, up = 1], tell) {
    const pointermove = (event) => {
      const box = event.target.getBoundingClientRect();
      const x = clamp(Math.floor(((event.clientX - box.left) / box.width) * across), 0, across - 1);
      const y = clamp(Math.floor(((box.bottom - event.clientY) / box.height) * up), 0, up - 1);
      showTip(event, ...tell(x * up + y));
    };
    const { width, height } = this;
    return this.add(svg("rect", { class: "sensor", width, height, pointermove, pointerleave: hideTip }));
  }

  // With the axes around it. A map without a scale has no colour bar.
  figure(scale) {
    const { stage, width, height, isMap } = this;
    const [across, up] = [stage.axes[0].ticks, isMap ? stage.axes[1].ticks : scale.ticks];
    const margin = Math.max(34, 6 * greatest(up.map(([, label]) => label.length)) + (isMap ? 24 : 8));
    const marks = [...across.map(([x]) => `M${this.at(x, 0)}v3`), ...up.map(([y]) => `M${this.at(0, y)}h-3`)].join("");
    const ink = scale?.palette === "magma" ? "#fff" : "#30343b";
    const frame = svg(
      "g",
      { class: "frame" },
      svg("use", { href: `#overlay${stage.overlay}`, color: ink, transform: `scale(${width / stage.width})` }),
      svg("path", { d: `M0,0V${height}H${width}${isMap ? "V0Z" : ""}${marks}` }),
      across.map(([x, label]) => svg("text", { x: x * width, y: height + 14 }, label)),
      up.map(([y, label]) => svg("text", { x: -5, y: (1 - y) * height + 3.5, "text-anchor": "end" }, label)),
      svg("text", { x: width / 2, y: height + 26 }, stage.axes[0].title),
    );
    if (isMap) {
      const turned = `translate(${10 - margin},${height / 2}) rotate(-90)`;
      frame.append(svg("text", { transform: turned }, stage.axes[1].title));
      if (scale) frame.append(colourBar(scale, Math.max(width, 130), height + 33));
    }
    const total = margin + Math.max(width, 130) + 10;
    const viewBox = `${-margin} -5 ${total} ${height + (isMap && scale ? 62 : 36)}`;
    return html(
      "figure",
      { class: "panel", style: `width:${total}px` },
      html("figcaption", { style: `padding-left:${margin}px` }, this.title),
      svg("svg", { role: "img", viewBox }, this.plot, frame),
    );
  }
}

function colourBar(scale, width, top) {
  return svg(
    "g",
    { class: "colour-bar", transform: `translate(0,${top})` },
    picture(pixels(64, 1, (i) => shade(scale.palette, i / 63)), width, 6),
    scale.ticks.flatMap(([x, label]) => [
      svg("path", { d: `M${x * width},6v3` }),
      svg("text", { x: x * width, y: 19 }, label),
    ]),
  );
}

// The line along which the values cross zero, by marching squares.
function contour(panel, [across, up], values) {
  const valueAt = (x, y) => values[clamp(x, 0, across - 1) * up + clamp(y, 0, up - 1)];
  const parts = [];
  for (let x = -1; x < across; x++) {
    for (let y = -1; y < up; y++) {
      const corners = [[x, y], [x + 1, y], [x + 1, y + 1], [x, y + 1]];
      const crossings = corners.flatMap((from, side) => {
        const to = corners[(side + 1) % 4];
        const [a, b] = [valueAt(...from), valueAt(...to)];
        if (a > 0 === b > 0) return [];
        const [u, v] = from.map((start, axis) => start + 0.5 + ((to[axis] - start) * a) / (a - b));
        return [panel.at(clamp(u / across, 0, 1), clamp(v / up, 0, 1))];
      });
      for (let i = 0; i < crossings.length; i += 2) parts.push(`M${crossings[i]} ${crossings[i + 1]}`);
    }
  }
  return svg("path", { class: "contour", d: parts.join("") });
}
