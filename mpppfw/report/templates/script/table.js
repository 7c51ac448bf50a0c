// The table of subjects. All rows are searched and sorted, but only a page of them is in the document.

const PAGE = 1000;
const { columns, rows } = JSON.parse(byId("subject-data").textContent);
const columnAt = Object.fromEntries(columns.map(({ key }, index) => [key, index]));
const fact = (subject, key) => rows[subject][columnAt[key]];
const nameOf = (subject) => fact(subject, "name") ?? fact(subject, "subject");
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

// `onMatches` is told which subjects pass the filters, and `onChoice` which one the reader picks.
function startTable(onMatches, onChoice) {
  const table = byId("subject-table");
  const [search, chooser, count, more] = ["search", "cluster-filter", "count", "more"].map(byId);
  const headers = [...table.tHead.rows[0].cells];
  const collator = new Intl.Collator("en", { numeric: true });
  const textColumns = range(columns.length).filter((index) => columns[index].kind === "text");
  const order = range(rows.length);
  const otherGroup = new Option("", "other");
  let [matches, texts, inOtherGroup] = [order, null, null];

  function cell(subject, { key, kind }) {
    const value = fact(subject, key);
    const content = value === null ? "" : formats[kind](value);
    if (kind === "cluster" && value !== null) return html("td", {}, html("a", { href: `#cluster-${value}` }, content));
    const isLink = key === "subject" || key === "name";
    const shown = isLink ? html("a", { href: "#subjects", "data-subject": subject }, content) : content;
    return html("td", kind === "text" ? { class: "text" } : {}, shown);
  }

  function showMore() {
    const body = table.tBodies[0];
    const next = matches.slice(body.rows.length, body.rows.length + PAGE);
    body.append(...next.map((subject) => html("tr", {}, columns.map((column) => cell(subject, column)))));
    more.hidden = body.rows.length === matches.length;
    const shown = more.hidden ? "" : `; the first ${whole.format(body.rows.length)} are shown`;
    count.textContent = `${whole.format(matches.length)} of ${whole.format(rows.length)} subjects${shown}`;
  }

  function refresh() {
    const words = fold(search.value).split(/\s+/).filter(Boolean);
    if (words.length) texts ??= rows.map((cells) => fold(textColumns.map((index) => cells[index]).join("\n")));
    const cluster = Number(chooser.value);
    const inCluster = (subject) => fact(subject, "cluster") === cluster;
    const inGroup = { "": () => true, other: inOtherGroup }[chooser.value] ?? inCluster;
    matches = order.filter((subject) => inGroup(subject) && words.every((word) => texts[subject].includes(word)));
    table.tBodies[0].replaceChildren();
    table.parentElement.scrollTop = 0;
    showMore();
    onMatches(matches);
    if (words.length && matches.length === 1) onChoice(matches[0]);
  }

  function sortBy(index) {
    const sign = headers[index].getAttribute("aria-sort") === "ascending" ? -1 : 1;
    headers.forEach((header) => header.removeAttribute("aria-sort"));
    headers[index].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const compare = columns[index].kind === "text" ? collator.compare : (a, b) => a - b;
    order.sort((i, j) => {
      const [a, b] = [rows[i][index], rows[j][index]];
      return a === null || b === null ? (a === null) - (b === null) : sign * compare(a, b);
    });
    refresh();
  }

  function showMembers({ members, level }) {
    if (level !== undefined) {
      const labels = rowOf(data.levels.labels, data.levels.sizes.indexOf(Number(level)));
      inOtherGroup = (subject) => labels[subject] === Number(members);
      otherGroup.text = `Group ${members} of ${level}`;
      chooser.append(otherGroup);
    }
    [search.value, chooser.value] = ["", level === undefined ? members : "other"];
    refresh();
  }

  headers.forEach((header, index) => header.addEventListener("click", () => sortBy(index)));
  search.addEventListener("input", refresh);
  search.addEventListener("keydown", ({ key }) => key === "Enter" && matches.length && onChoice(matches[0]));
  chooser.addEventListener("change", refresh);
  more.addEventListener("click", showMore);
  document.addEventListener("click", ({ target }) => {
    const link = target.closest("[data-members], [data-subject]")?.dataset;
    if (link?.members !== undefined) showMembers(link);
    else if (link) onChoice(Number(link.subject));
  });
  refresh();
}
