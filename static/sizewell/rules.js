// Pointing at a structure, or focusing it, marks its lines in the netlist.
(() => {
  const mark = (event) => {
    const structure = event.target.closest?.("[data-lines]");
    if (!structure || structure.classList.contains("is-marked")) return;
    for (const old of document.querySelectorAll(".is-marked")) old.classList.remove("is-marked");
    const wanted = structure.dataset.lines.split(" ");
    const lines = [...document.querySelectorAll("[data-line]")].filter((line) => wanted.includes(line.dataset.line));
    for (const element of [structure, ...lines]) element.classList.add("is-marked");
    if (!lines.length) return;
    // Only the listing scrolls: the page must stay still under the pointer.
    const listing = lines[0].closest(".listing");
    const top = lines[0].offsetTop - listing.scrollTop;
    if (top < 0 || top > listing.clientHeight - 60) listing.scrollTop = lines[0].offsetTop - listing.clientHeight / 3;
  };
  document.addEventListener("mouseover", mark);
  document.addEventListener("focusin", mark);
})();
