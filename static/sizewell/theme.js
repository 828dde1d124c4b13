// Light or dark: the user's choice, else the system's. It runs before the page is painted.
(() => {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const root = document.documentElement;
  let printing = false;

  function chosen() {
    try {
      return localStorage.getItem("theme");
    } catch {
      return null; // A report opened from a file may have no storage.
    }
  }

  function apply() {
    root.dataset.bsTheme = printing ? "light" : chosen() || (system.matches ? "dark" : "light");
    root.toggleAttribute("data-printing", printing);
    document.dispatchEvent(new Event("themechange"));
  }

  document.addEventListener("click", (event) => {
    if (!event.target.closest("[data-toggle-theme]")) return;
    localStorage.setItem("theme", root.dataset.bsTheme === "dark" ? "light" : "dark");
    apply();
  });
  addEventListener("beforeprint", () => { printing = true; apply(); });
  addEventListener("afterprint", () => { printing = false; apply(); });
  system.addEventListener("change", apply);
  apply();
})();
