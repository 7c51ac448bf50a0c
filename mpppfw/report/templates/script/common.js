// What every part of the script uses. Users' text enters the document only as text nodes.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("page-data").textContent);
const whole = new Intl.NumberFormat("en");
const threeDigits = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const range = (n) => Array.from({ length: n }, (_, index) => index);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const sum = (values) => values.reduce((total, value) => total + value, 0);
const greatest = (values) => values.reduce((most, value) => Math.max(most, value), -Infinity);
const counted = (n, noun) => `${whole.format(n)} ${noun}${n === 1 ? "" : "s"}`;
const categoryColour = (index) => data.categories[index % data.categories.length];
const scattered = (index) => (index * 0.618034) % 1; // evenly over 0 to 1, in no visible order

function number(value) {
  const size = Math.abs(value);
  const plain = size === 0 || (size >= 1e-3 && size < 1e6);
  const text = plain ? threeDigits.format(value) : Number(value.toPrecision(3)).toExponential().replace("+", "");
  return text.replaceAll("-", "−");
}

function percent(share) {
  if (share > 0 && share < 0.005) return "under 1%";
  return share > 0.995 && share < 1 ? "over 99%" : `${Math.round(100 * share)}%`;
}

// The flat values of an array from packing.py. They are decoded when first asked for.
function unpack(packed) {
  if (!packed.values) {
    const text = atob(packed.base64);
    const bytes = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
    const stored = new { 8: Uint8Array, 16: Uint16Array, 32: Float32Array }[packed.bits](bytes.buffer);
    packed.values = new Float32Array(stored).map((value) => packed.low + packed.step * value);
  }
  return packed.values;
}

// The values at one index of a packed array's first axis.
function rowOf(packed, index) {
  const size = unpack(packed).length / packed.shape[0];
  return unpack(packed).subarray(index * size, (index + 1) * size);
}

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else element.setAttribute(name, value);
  }
  element.append(...children.flat());
  return element;
}

const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const dot = (colour) => html("i", { class: "dot", style: `background:${colour}` });

// The red, green and blue of a place from 0 to 1 on a colour map.
function shade(palette, place) {
  const start = 3 * Math.round(255 * clamp(place || 0, 0, 1));
  return unpack(data.palettes[palette]).subarray(start, start + 3);
}

function showTip(event, ...lines) {
  const tip = byId("tip");
  tip.replaceChildren(...lines.map((line) => html("div", {}, line)));
  tip.hidden = false;
  tip.style.left = `${clamp(event.clientX + 14, 0, innerWidth - tip.offsetWidth - 20)}px`;
  tip.style.top = `${clamp(event.clientY + 14, 0, innerHeight - tip.offsetHeight - 4)}px`;
}

function hideTip() {
  byId("tip").hidden = true;
}

addEventListener("scroll", hideTip);
