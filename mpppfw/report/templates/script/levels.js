// The tree of levels. Choosing a level shows its groups, and hovering over a group shows its card.

function startLevels() {
  function open(n) {
    for (const part of document.querySelectorAll("#tree .level")) {
      part.setAttribute("aria-pressed", part.dataset.level === n);
    }
    for (const groups of document.querySelectorAll("#levels .groups")) groups.hidden = groups.id !== `level-${n}`;
  }
  for (const level of document.querySelectorAll("#tree .level")) {
    level.addEventListener("click", () => open(level.dataset.level));
    level.addEventListener("keydown", (event) => {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      open(level.dataset.level);
    });
  }
  for (const node of document.querySelectorAll("#tree .node")) {
    node.addEventListener("pointermove", (event) => {
      const card = byId(node.dataset.card).cloneNode(true);
      card.removeAttribute("id");
      showTip(event, card);
    });
    node.addEventListener("pointerleave", hideTip);
  }
}
