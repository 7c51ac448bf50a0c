// The table of subjects. All rows are searched and sorted, but only a page of them is in the document.
"use strict";

const PAGE = 1000;
const { columns, rows } = JSON.parse(document.getElementById("subject-data").textContent);
const [search, chooser, count, more, table] = ["search", "cluster-filter", "count", "more", "subject-table"].map(
  (id) => document.getElementById(id),
);
const headers = [...table.tHead.rows[0].cells];
const clusterColumn = columns.findIndex((column) => column.key === "cluster");
const collator = new Intl.Collator("en", { numeric: true });
const whole = new Intl.NumberFormat("en");
const amount = new Intl.NumberFormat("en", { maximumSignificantDigits: 6 });
const formats = {
  text: String,
  cluster: String,
  count: whole.format,
  amount: amount.format,
  share: (value) => value.toFixed(3),
  ratio: (value) => value.toFixed(2),
};

// Without case or accents, so that "jokic" finds Jokić.
const fold = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const texts = columns.flatMap((column, index) => (column.kind === "text" ? [index] : []));
const subjects = rows.map((cells) => ({ cells, text: fold(texts.map((index) => cells[index]).join("\n")) }));
let matches = subjects;

function cell(value, { kind }) {
  const element = document.createElement("td");
  element.className = kind === "text" ? "text" : "";
  const content = value === null ? "" : formats[kind](value);
  if (kind === "cluster" && value !== null) {
    element.append(Object.assign(document.createElement("a"), { href: `#cluster-${value}`, textContent: content }));
  } else {
    element.textContent = content;
  }
  return element;
}

function showMore() {
  const body = table.tBodies[0];
  const start = body.rows.length;
  body.append(
    ...matches.slice(start, start + PAGE).map(({ cells }) => {
      const row = document.createElement("tr");
      row.append(...columns.map((column, index) => cell(cells[index], column)));
      return row;
    }),
  );
  more.hidden = body.rows.length === matches.length;
  const shown = more.hidden ? "" : `; the first ${whole.format(body.rows.length)} are shown`;
  count.textContent = `${whole.format(matches.length)} of ${whole.format(subjects.length)} subjects${shown}`;
}

function refresh() {
  const words = fold(search.value).split(/\s+/);
  const cluster = chooser.value === "" ? null : Number(chooser.value);
  matches = subjects.filter(
    ({ cells, text }) =>
      (cluster === null || cells[clusterColumn] === cluster) && words.every((word) => text.includes(word)),
  );
  table.tBodies[0].replaceChildren();
  table.parentElement.scrollTop = 0;
  showMore();
}

function sortBy(index) {
  const sign = headers[index].getAttribute("aria-sort") === "ascending" ? -1 : 1;
  headers.forEach((header) => header.removeAttribute("aria-sort"));
  headers[index].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const compare = columns[index].kind === "text" ? collator.compare : (a, b) => a - b;
  subjects.sort(({ cells: { [index]: a } }, { cells: { [index]: b } }) =>
    a === null || b === null ? (a === null) - (b === null) : sign * compare(a, b),
  );
  refresh();
}

headers.forEach((header, index) => header.addEventListener("click", () => sortBy(index)));
search.addEventListener("input", refresh);
chooser.addEventListener("change", refresh);
more.addEventListener("click", showMore);
for (const link of document.querySelectorAll("[data-members]")) {
  link.addEventListener("click", () => {
    [search.value, chooser.value] = ["", link.dataset.members];
    refresh();
  });
}
refresh();
