// Shows the design of a point of a trade-off front: by a click in the plot, or from the table.
for (const holder of document.querySelectorAll("[data-point-designs]")) {
  const section = holder.closest("section");
  const plot = section.querySelector(".plot");
  const designs = [...holder.querySelectorAll("[data-point-design]")];
  const rows = section.querySelectorAll(":scope > .table-responsive tbody tr");
  const buttons = [...rows].map((row, index) => {
    const button = document.createElement("button");
    button.type = "button";
    button.className = "btn btn-sm btn-outline-secondary py-0";
    button.textContent = row.cells[0].textContent;
    button.setAttribute("aria-label", `Show point ${index + 1}`);
    button.setAttribute("aria-pressed", "false");
    button.addEventListener("click", () => {
      show(index);
      // The link to adopt it is then the next stop of the keyboard.
      designs[index].tabIndex = -1;
      designs[index].focus();
    });
    row.cells[0].replaceChildren(button);
    return button;
  });

  function show(chosen) {
    holder.querySelector("[data-prompt]").hidden = true;
    designs.forEach((design, index) => {
      design.hidden = index !== chosen;
      buttons[index].classList.toggle("active", index === chosen);
      buttons[index].setAttribute("aria-pressed", index === chosen);
    });
    whenDrawn(() => Plotly.restyle(plot, { selectedpoints: [[chosen]] }, [0]));
  }

  function whenDrawn(action) {
    if (plot.on) action();
    else plot.addEventListener("plotdrawn", action, { once: true });
  }

  whenDrawn(() => plot.on("plotly_click", (event) => show(event.points[0].pointIndex)));
}
