// Draws each [data-figure] with Plotly, in the colours of the theme. The attribute may name the
// element to draw in, so that a live plot keeps its zoom while its data is replaced.
(() => {
  // Where an element has this id, Plotly does not add its inline style sheet for maps.
  const PLOTLY_ID = "9f215cf04c5486422605d13261cb87401f4e7763b6296af81e98efbc0130da53";
  const plotlyAddress = document.currentScript.dataset.plotly;
  const config = {
    responsive: true,
    displaylogo: false,
    showSendToCloud: false,
    modeBarButtons: [["zoom2d", "pan2d", "resetScale2d"]],
  };

  // Plotly styles colour bars, images and subscripts by attribute, which the policy refuses. It
  // allows the same through the CSSOM.
  SVGElement.prototype.setAttribute = function (name, value) {
    if (name === "style") this.style.cssText = value;
    else Element.prototype.setAttribute.call(this, name, value);
  };

  function themed(layout) {
    const style = getComputedStyle(document.body);
    const colour = (name) => style.getPropertyValue(name).trim();
    const result = {
      height: 340,
      // The browser lays out for paper only after our last chance to draw. This fits A4 and Letter.
      ...(document.documentElement.hasAttribute("data-printing") && { width: 640 }),
      margin: { l: 10, r: 10, t: 24, b: 10 },
      paper_bgcolor: "rgba(0,0,0,0)",
      plot_bgcolor: "rgba(0,0,0,0)",
      font: { family: style.fontFamily, size: 12, color: colour("--bs-body-color") },
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
      modebar: { bgcolor: colour("--panel"), color: colour("--muted"), activecolor: colour("--accent") },
      uirevision: layout.yaxis?.title?.text || "kept",
      ...structuredClone(layout),
    };
    const axes = new Set(["xaxis", "yaxis", ...Object.keys(layout).filter((key) => /^[xy]axis/.test(key))]);
    for (const name of axes) {
      const lines = { gridcolor: colour("--line"), zerolinecolor: colour("--muted") };
      result[name] = { automargin: true, exponentformat: "SI", ...lines, ...result[name] };
    }
    return result;
  }

  // Plotly is large, so it comes with the first figure.
  function loadPlotly() {
    if (document.getElementById(PLOTLY_ID)) return;
    const script = Object.assign(document.createElement("script"), { id: PLOTLY_ID, src: plotlyAddress });
    script.addEventListener("load", () => draw(document));
    // The next figure tries again.
    script.addEventListener("error", () => script.remove());
    document.head.append(script);
  }

  function draw(root) {
    // The element that htmx swapped in may be the figure itself.
    const holders = root.matches?.("[data-figure]") ? [root] : root.querySelectorAll("[data-figure]");
    if (holders.length && !window.Plotly) return loadPlotly();
    for (const holder of holders) {
      const figure = JSON.parse(holder.querySelector("script").textContent);
      const target = document.getElementById(holder.dataset.figure) || holder.querySelector(".plot");
      // Plotly picks a contrast for opaque cells, and ours let the page show through.
      const ink = { color: getComputedStyle(document.body).color };
      for (const trace of figure.data) if (trace.type === "heatmap") trace.textfont = ink;
      const layout = themed(figure.layout);
      // When the window is resized, Plotly forgets the layout's height and takes the element's.
      target.style.height = `${layout.height}px`;
      const isNew = !target.on;
      Plotly.react(target, figure.data, layout, config);
      // A resize that changes the number of the legend's rows leaves it lying on the curves.
      if (isNew) target.on("plotly_relayout", (change) => change.autosize && Plotly.redraw(target));
      target.dispatchEvent(new Event("plotdrawn"));
    }
  }

  document.addEventListener("htmx:load", (event) => event.target !== document.body && draw(event.target));
  document.addEventListener("htmx:beforeCleanupElement", (event) => {
    if (event.target.matches?.(".js-plotly-plot")) Plotly.purge(event.target);
  });
  document.addEventListener("themechange", () => draw(document));
  draw(document);
})();
