// The page of an active run, which reloads when the run ends.
(() => {
  const progress = document.getElementById("run-progress");

  // A reload would lose a note that is being typed.
  progress.addEventListener("htmx:beforeOnLoad", (event) => {
    const ended = event.detail.xhr.getResponseHeader("HX-Refresh");
    if (ended && document.querySelector("form.run-note")) event.preventDefault();
  });

  // The run or its project was deleted.
  progress.addEventListener("htmx:responseError", (event) => {
    if (event.detail.xhr.status === 404) location.reload();
  });
})();
