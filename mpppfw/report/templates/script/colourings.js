// The ways to colour the map. Each gives a subject's colour and value, and a legend.

const NO_VALUE = "#c5c9d0";
const MOST_KEYS = 20;

function byCategory(values, levels, most = Infinity) {
  const sizes = levels.map(() => 0);
  for (const value of values) if (value >= 0) sizes[value]++;
  const commonest = range(levels.length).sort((a, b) => sizes[b] - sizes[a]);
  const shown = commonest.slice(0, most).sort((a, b) => a - b);
  const colours = new Map(shown.map((level, index) => [level, categoryColour(index)]));
  const keys = shown.slice(0, MOST_KEYS).map((level) => html("span", {}, dot(colours.get(level)), levels[level]));
  if (shown.length < levels.length) keys.push(html("span", {}, dot(NO_VALUE), "others"));
  return { colour: (i) => colours.get(values[i]) ?? NO_VALUE, text: (i) => levels[values[i]], legend: keys };
}

// The median takes the middle colour, so that a skewed column uses the whole scale.
function byNumber(values, show = amount.format, showTick = number) {
  const known = Float64Array.from(values).filter(Number.isFinite).sort();
  const [low, median, high] = [0.02, 0.5, 0.98].map((share) => known[Math.round(share * (known.length - 1))]);
  const middle = low < median && median < high ? median : (low + high) / 2;
  const place = (value) => 0.5 + (0.5 * (value - middle)) / ((value < middle ? middle - low : high - middle) || 1);
  const shades = range(33).map((i) => `rgb(${shade("viridis", i / 32).join()})`);
  const scale = { palette: "viridis", ticks: [low, middle, high].map((value, i) => [i / 2, showTick(value)]) };
  return {
    colour: (i) => shades[Math.round(32 * clamp(place(values[i]), 0, 1))] ?? NO_VALUE,
    text: (i) => (Number.isFinite(values[i]) ? show(values[i]) : undefined),
    legend: [svg("svg", { class: "frame", viewBox: "-36 0 292 24", width: 292 }, colourBar(scale, 220, 2))],
  };
}

// Each is [title, make], and is made when it is chosen.
function colourings() {
  const column = (key) => rows.map((cells) => cells[columnAt[key]]);
  const numbered = (n) => range(n).map(String);
  const date = (days) => new Date(Math.floor(days) * 864e5).toISOString().slice(0, 10);
  const own = ({ values, levels, isDate }) =>
    levels.length
      ? byCategory(unpack(values), levels, 10)
      : byNumber(unpack(values), ...(isDate ? [date, date] : []));
  const figures = columns.filter(({ key }) => ["stability", "probability", "events"].includes(key));
  const level = (n, row) => [`Level of ${n} clusters`, () => byCategory(rowOf(data.levels.labels, row), numbered(n))];
  return [
    ["Cluster", () => byCategory(column("cluster"), numbered(data.clusters))],
    ...data.colourings.map((colouring) => [colouring.title, () => own(colouring)]),
    ...figures.map(({ key, title }) => [title, () => byNumber(column(key))]),
    ...(data.levels?.sizes.map(level).slice(1) ?? []),
  ];
}
