// The upload form: drag and drop, and refusing what is too much before it is sent.
(() => {
  const form = document.getElementById("upload");
  if (!form) return;
  const input = form.elements.files;
  const error = document.getElementById("upload-error");
  const state = document.getElementById("upload-state");

  function refusal() {
    const { mostFiles, mostMegabytes } = form.dataset;
    const megabytes = Math.ceil([...input.files].reduce((sum, file) => sum + file.size, 0) / 1e6);
    if (input.files.length > Number(mostFiles)) return `More than ${mostFiles} files at once: pack them into a zip.`;
    if (megabytes > Number(mostMegabytes)) return `These have ${megabytes} MB, and the limit is ${mostMegabytes} MB at once.`;
    return "";
  }

  input.addEventListener("change", () => { error.textContent = refusal(); });
  form.addEventListener("submit", (event) => {
    error.textContent = refusal();
    if (error.textContent) event.preventDefault();
    else state.textContent = "Sending…";
  });
  addEventListener("pageshow", () => { state.textContent = ""; });

  const holdsFiles = (event) => event.dataTransfer.types.includes("Files");
  document.addEventListener("dragover", (event) => {
    if (!holdsFiles(event)) return;
    event.preventDefault();
    form.classList.add("dragging");
  });
  document.addEventListener("dragleave", () => form.classList.remove("dragging"));
  document.addEventListener("drop", (event) => {
    if (!holdsFiles(event)) return;
    event.preventDefault();
    form.classList.remove("dragging");
    form.scrollIntoView({ block: "nearest" });
    if ([...event.dataTransfer.items].some((item) => item.webkitGetAsEntry()?.isDirectory)) {
      error.textContent = "A folder cannot be dropped: pack it into a zip.";
      return;
    }
    input.files = event.dataTransfer.files;
    form.requestSubmit();
  });
})();
