// The chosen subject: its events, its surface beside its cluster's, and its neighbours.

const LANES = 10; // marks with a colour of their own

function rowsOf(subject) {
  const counts = unpack(data.events.rows);
  const start = sum(counts.subarray(0, subject));
  return range(counts[subject]).map((index) => start + index);
}

// Grey, but for the box in which the subject was watched. On a periodic axis the box may come in two parts.
function unwatched(panel, subject, axes) {
  const ends = rowOf(data.events.windows, subject);
  const partsOf = (start, stop) => [[start, Math.min(stop, 1)], ...(stop > 1.001 ? [[0, stop - 1]] : [])];
  const [across, up = [[0, 1]]] = axes.map((axis) => partsOf(ends[2 * axis], ends[2 * axis + 1]));
  const box = ([left, right], [low, high]) =>
    `M${panel.at(left, low)} ${panel.at(right, low)} ${panel.at(right, high)} ${panel.at(left, high)}Z`;
  const watched = across.flatMap((x) => up.map((y) => box(x, y)));
  return svg("path", { class: "unwatched", d: box([0, 1], [0, 1]) + watched.join("") });
}

function eventFigures(subject, room) {
  const { points, marks, weights, views, levels, markName } = data.events;
  const own = rowsOf(subject);
  const weightOf = (row) => (weights ? unpack(weights)[row] : 1);
  const markOf = (row) => (marks ? unpack(marks)[row] : 0);
  const sizes = levels.map(() => 0);
  own.forEach((row) => (sizes[markOf(row)] += weightOf(row)));
  const commonest = range(levels.length).sort((a, b) => sizes[b] - sizes[a]);
  const lanes = commonest.slice(0, LANES).sort((a, b) => a - b);
  const laneOf = (row) => (lanes.includes(markOf(row)) ? lanes.indexOf(markOf(row)) : LANES);
  const nLanes = Math.min(levels.length, LANES + 1);
  const colourOf = (lane) => (lane < LANES ? categoryColour(lane) : NO_VALUE);
  const [heaviest, radius] = [greatest(own.map(weightOf)), clamp(45 / Math.sqrt(own.length), 1, 3)];
  const all = fact(subject, "events");
  const title = sum(sizes) < all ? `A random ${whole.format(sum(sizes))} of its events` : "Its events";

  const figures = views.map(({ axes, stage }) => {
    const panel = new Panel(stage, title, room, clamp(16 * nLanes, 70, 130));
    if (data.events.windows) panel.add(unwatched(panel, subject, axes));
    const [across, up] = axes.map((axis) => rowOf(points, axis));
    const heightOf = (row) => (up ? up[row] : 1 - (laneOf(row) + 0.15 + 0.7 * scattered(row)) / nLanes);
    const circles = own.map((row) => {
      const [cx, cy] = panel.at(across[row], heightOf(row));
      const r = heaviest > 1 ? Math.max(2 * radius * Math.sqrt(weightOf(row) / heaviest), 0.7) : radius;
      return svg("circle", { cx, cy, r, fill: colourOf(laneOf(row)) });
    });
    return panel.add(svg("g", { class: "events" }, circles)).figure(up ? undefined : { ticks: [] });
  });
  const keys = lanes.map((mark, lane) => html("span", {}, dot(colourOf(lane)), levels[mark]));
  if (levels.length > LANES) keys.push(html("span", {}, dot(NO_VALUE), "others"));
  if (marks) figures[0].append(html("div", { class: "legend" }, html("span", {}, markName), keys));
  return figures;
}

// As OwnSurfaces in own_surfaces.py describes it.
function ownSurface(subject) {
  const { patterns, scores, sizes, unit } = data.surfaces;
  const root = new Float64Array(rowOf(patterns, 0).length);
  rowOf(scores, subject).forEach((score, p) => rowOf(patterns, p).forEach((value, i) => (root[i] += score * value)));
  return root.map((value) => (value * unpack(sizes)[subject]) ** 2 * unit);
}

function surfaceFigures(subject, room) {
  const { stage, cells, clusters, unit, watched } = data.surfaces;
  const cluster = fact(subject, "cluster");
  const own = ownSurface(subject);
  const usual = Float64Array.from(rowOf(clusters, cluster), (root) => root * root * unit);
  const opacityAt = (cell) => (watched ? rowOf(watched, cluster)[cell] : 1);
  const scale = sharedScale(stage, ...[own, usual].map((values) => values.map((value, i) => value * opacityAt(i))));
  if (cells.length === 1) {
    const panel = new Panel(stage, `Its own intensity, and cluster ${cluster}'s (dashed)`, room);
    if (data.events?.windows) panel.add(unwatched(panel, subject, [0]));
    return [panel.curve(usual, scale, { class: "pooled" }).curve(own, scale).figure(scale)];
  }
  const titled = [["Its own intensity", own], [`Cluster ${cluster}'s intensity`, usual]];
  const panels = titled.map(([title, values]) => new Panel(stage, title, room).surface(cells, values, scale, opacityAt));
  if (data.events?.windows) panels[0].add(filled(unwatched(panels[0], subject, [0, 1]), { opacity: 0.75 }, []));
  return panels.map((panel) => panel.figure(scale));
}

function showSubject(subject, neighbours) {
  const cluster = fact(subject, "cluster");
  const stability = fact(subject, "stability");
  const facts = [counted(fact(subject, "events"), "event")];
  if (stability !== undefined && data.clusters > 1) facts.push(`stability ${stability.toFixed(2)}`);
  byId("chosen-name").textContent = fact(subject, "name") ?? `Subject ${fact(subject, "subject")}`;
  byId("chosen-facts").replaceChildren(
    dot(categoryColour(cluster)),
    html("a", { href: `#cluster-${cluster}` }, `Cluster ${cluster}`),
    ` · ${facts.join(" · ")}`,
  );
  const room = data.surfaces.cells.length === 2 ? 158 : 600;
  const events = data.events ? eventFigures(subject, data.events.views[0].axes.length === 2 ? 158 : room) : [];
  byId("chosen-panels").replaceChildren(...events.slice(0, 1), ...surfaceFigures(subject, room), ...events.slice(1));
  const entry = ([other, distance]) =>
    html(
      "li",
      {},
      dot(categoryColour(fact(other, "cluster"))),
      html("button", { type: "button", class: "link", "data-subject": other }, nameOf(other)),
      html("small", { class: "quiet" }, counted(fact(other, "events"), "event")),
      html("span", { class: "quiet" }, distance.toPrecision(3)),
    );
  byId("neighbours").replaceChildren(...neighbours.map(entry));
}

function startSubjects() {
  const map = new SubjectMap(choose);
  function choose(subject) {
    const neighbours = neighboursOf(subject);
    map.mark(subject, neighbours);
    showSubject(subject, neighbours);
  }
  startTable((matches) => map.draw(matches), choose);
  choose(range(rows.length).reduce((a, b) => (fact(b, "events") > fact(a, "events") ? b : a)));
}
