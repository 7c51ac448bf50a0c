// The ratio of two clusters' intensities, with the interval that `model.contrast` gives.
// Each intensity is the square of a Gaussian, and the two are independent.

const TAIL = 0.025;
const NODES = range(41).map((i) => (i - 20) / 5);
const NODE_WEIGHTS = NODES.map((z) => (0.2 * Math.exp((-z * z) / 2)) / Math.sqrt(2 * Math.PI));

// Abramowitz and Stegun 26.2.17.
function normalBelow(z) {
  const t = 1 / (1 + 0.2316419 * Math.abs(z));
  const series = t * (0.31938153 + t * (-0.356563782 + t * (1.781477937 + t * (-1.821255978 + t * 1.330274429))));
  const tail = (series * Math.exp((-z * z) / 2)) / Math.sqrt(2 * Math.PI);
  return z > 0 ? 1 - tail : tail;
}

// The Gaussian whose square has this mean and relative error, as matching_gaussian in squares.py.
function rootOf(intensity, error) {
  const kept = Math.sqrt(Math.max(1 - (error * error) / 2, 0));
  return { mean: Math.sqrt(intensity * kept), sd: Math.sqrt(intensity * (1 - kept)) };
}

// The chance that a² is below ratio·b². The sum runs over the narrower of the two, so that its terms are smooth.
function chanceBelow(a, b, ratio) {
  const factor = Math.sqrt(ratio);
  if (factor * b.sd > a.sd * (1 + 1e-9)) return 1 - chanceBelow(b, a, 1 / ratio);
  let chance = 0;
  for (let i = 0; i < NODES.length; i++) {
    const reach = factor * Math.abs(b.mean + b.sd * NODES[i]);
    chance += NODE_WEIGHTS[i] * (normalBelow((reach - a.mean) / a.sd) - normalBelow((-reach - a.mean) / a.sd));
  }
  return chance;
}

function ratioQuantile(a, b, ratio, chance) {
  let [low, high] = [Math.log(ratio) - 16, Math.log(ratio) + 16];
  for (let step = 0; step < 17; step++) {
    const middle = (low + high) / 2;
    if (chanceBelow(a, b, Math.exp(middle)) < chance) low = middle;
    else high = middle;
  }
  return Math.exp((low + high) / 2);
}

// With `patternOnly`, each intensity is divided by its total, which is taken as known.
function contrastOf(choice, first, second, patternOnly) {
  // Where either cluster was not watched, its surface is a guess, and nothing is compared.
  const watched = (i) => !choice.watched || [first, second].every((k) => rowOf(choice.watched, k)[i] > 0);
  const sizes = unpack(choice.cellSizes).map((size, i) => size * watched(i));
  const intensities = [first, second].map((k) => Float64Array.from(rowOf(choice.logIntensity, k), Math.exp));
  const totals = intensities.map((values) => sum(values.map((value, i) => value * sizes[i])) * choice.cellSize);
  const [a, b] = intensities.map((values, side) => values.map((value) => value / ((patternOnly && totals[side]) || 1)));
  const errors = [first, second].map((k) => rowOf(choice.logError, k));
  const roots = (i) => [a, b].map((intensity, side) => rootOf(intensity[i], Math.exp(errors[side][i])));
  const ratios = a.map((value, i) => value / b[i]);
  // Above 0 where the interval excludes 1.
  const clarity = a.map((_, i) => {
    const chance = watched(i) ? chanceBelow(...roots(i), 1) : 0.5;
    return Math.log(TAIL / clamp(Math.min(chance, 1 - chance), 1e-4, 1));
  });
  const interval = (i) => [TAIL, 1 - TAIL].map((chance) => ratioQuantile(...roots(i), ratios[i], chance));
  const events = a.map((value, i) => (value + b[i]) * sizes[i]);
  const error = (i) => Math.exp(Math.min(errors[0][i], errors[1][i]));
  const cells = choice.logIntensity.shape.slice(1);
  return { a, b, ratios, clarity, interval, error, watched, events, cells, overall: totals[0] / totals[1] };
}

// The factor within which the ratio lies for nearly all of the two clusters' events.
function usualReach({ ratios, events }) {
  const reaches = ratios.map((ratio) => Math.max(ratio, 1 / ratio));
  let left = 0.03 * sum(events);
  const widestFirst = range(ratios.length).sort((i, j) => reaches[j] - reaches[i]);
  return reaches[widestFirst.find((i) => (left -= events[i]) < 0)];
}

function contrastFigures(stage, contrast, names, colours) {
  const { a, b, ratios, clarity, watched, cells } = contrast;
  const own = sharedScale(stage, a, b);
  const tell = (i) =>
    watched(i)
      ? [`Ratio ${number(ratios[i])}`, `95% interval ${contrast.interval(i).map(number).join(" to ")}`]
      : ["One of the two was not watched here"];
  const title = `${names[0]} over ${names[1].toLowerCase()}`;
  if (cells.length === 2) {
    const scale = ratioScale(usualReach(contrast));
    const ratio = new Panel(stage, title, 310);
    // Pale where the interval includes 1, and white where neither intensity is known to within its own size.
    const pale = (i) => 0.35 * watched(i) * clamp(2 - contrast.error(i) / 0.4, 0, 1);
    ratio.surface(cells, ratios, scale, (i) => (clarity[i] > 0 ? 1 : pale(i)));
    ratio.add(contour(ratio, cells, clarity)).explain(cells, tell);
    const sides = [a, b].map((values, i) => new Panel(stage, names[i], 310).surface(cells, values, own, watched));
    return [...sides.map((panel) => panel.figure(own)), ratio.figure(scale)];
  }
  const legend = names.flatMap((name, side) => [dot(colours[side]), `${name} `]);
  const both = new Panel(stage, legend, 510, 220);
  const step = both.width / a.length;
  const stripe = (i) => `M${i * step},0h${step}V${both.height}h${-step}z`;
  const shading = (kind, holds) => svg("path", { class: kind, d: range(a.length).filter(holds).map(stripe).join("") });
  both.add(shading("unwatched", (i) => !watched(i)));
  [a, b].forEach((values, side) => both.curve(values, own, { style: `stroke:${colours[side]}` }));
  const scale = ratioScale(usualReach(contrast) ** 1.4);
  const [ratio, intervals] = [new Panel(stage, title, 510, 220), range(a.length).map(contrast.interval)];
  ratio.add(shading("unwatched", (i) => !watched(i)), shading("clear", (i) => clarity[i] > 0));
  ratio.band(...[0, 1].map((end) => intervals.map((interval) => interval[end])), scale);
  ratio.curve([1], scale, { class: "pooled" }).curve(ratios, scale).explain(cells, tell);
  return [both.figure(own), ratio.figure(scale)];
}

function contrastSentence({ ratios, clarity, events, overall }, names) {
  const share = (sign) => sum(events.filter((_, i) => clarity[i] > 0 && sign * (ratios[i] - 1) > 0)) / sum(events);
  if (!(sum(events) > 0)) return "These two clusters were nowhere both watched, so they cannot be compared.";
  const [higher, lower] = [share(1), share(-1)];
  const opening = `${names[0]} has ${number(overall)} times the total intensity of ${names[1].toLowerCase()}.`;
  if (higher + lower === 0) return `${opening} The interval includes 1 everywhere, so no place clearly differs.`;
  return (
    `${opening} It is clearly higher in places that hold ${percent(higher)} of the two clusters' intensity, ` +
    `and clearly lower in places that hold ${percent(lower)}.`
  );
}

function startContrast() {
  const [first, second, what, pattern] = ["contrast-a", "contrast-b", "contrast-of", "contrast-pattern"].map(byId);
  function draw() {
    const pair = [first, second].map((select) => Number(select.value));
    if (pair[0] === pair[1]) {
      byId("contrast-sentence").textContent = "Choose two different clusters.";
      return byId("contrast-panels").replaceChildren();
    }
    const choice = data.contrasts[what.selectedIndex];
    const [contrast, names] = [contrastOf(choice, ...pair, pattern.checked), pair.map((k) => `Cluster ${k}`)];
    byId("contrast-sentence").textContent = contrastSentence(contrast, names);
    const figures = contrastFigures(choice.stage, contrast, names, pair.map(categoryColour));
    byId("contrast-panels").replaceChildren(...figures);
  }
  what.append(...data.contrasts.map(({ title }) => new Option(title)));
  what.hidden = data.contrasts.length === 1;
  for (const select of [first, second, what, pattern]) select.addEventListener("change", draw);
  for (const link of document.querySelectorAll("[data-contrast]")) {
    link.addEventListener("click", () => {
      [first.value, second.value] = link.dataset.contrast.split(" ");
      draw();
    });
  }
  draw();
}
