// A scan on a page that takes none. Its Enter must not press the button that has the focus, or take a point.
//
// It listens on the document, so that on a gauge page scanner.js comes first.
(() => {
  const PAUSE_MS = 1000;
  const note = document.getElementById("scan-note");
  let typedAt = -Infinity;
  let noteTimer;

  function onKey(event) {
    const { key = "", target, timeStamp } = event;
    if (target.closest?.("input, textarea, select, .q-field") && !target.matches("[type=checkbox]")) return;
    if (!["Enter", "Tab", " "].includes(key)) {
      if ([...key].length === 1 && event.ctrlKey === event.altKey && !event.metaKey) typedAt = timeStamp;
      return;
    }
    if (timeStamp - typedAt > PAUSE_MS || target.id === "stop") return;
    event.preventDefault();
    event.stopImmediatePropagation();
    const textContent = "That looks like a scan, and it was not taken. Click a field first, or open a gauge station.";
    Object.assign(note, { textContent, className: "refused", hidden: false });
    clearTimeout(noteTimer);
    noteTimer = setTimeout(() => (note.hidden = true), 6000);
  }

  document.addEventListener("keydown", onKey, true);
  // A space presses a button when it is let go.
  document.addEventListener("keyup", (event) => event.key === " " && onKey(event), true);
})();
