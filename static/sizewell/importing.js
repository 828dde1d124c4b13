// The page of a netlist's findings: a running count of the choices, and a way to clear them.
(() => {
  const form = document.getElementById("import");
  if (!form) return;
  const checked = (selector) => form.querySelectorAll(`${selector}:checked`).length;

  function count() {
    const roles = ["design", "range", "statistical"].map((role) => `${checked(`[type=radio][value=${role}]`)} ${role}`);
    document.getElementById("import-count").textContent = `Chosen: ${roles.join(", ")}, ${checked("[name=performances]")} measured`;
  }

  form.addEventListener("change", count);
  document.getElementById("fix-all")?.addEventListener("click", () => {
    for (const radio of form.querySelectorAll('[type=radio][value=""]')) radio.checked = true;
    count();
  });
  // Enter in a cell would import before the rest of the page has been seen.
  form.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && event.target.matches("input")) event.preventDefault();
  });
  count();
})();
