// Stop, and the watch on the connection. Both work without the page's framework and without its socket.
(() => {
  const STALE_MS = window.leadzeroStaleMs ?? 1000;
  const FIRST_BEAT_MS = STALE_MS + 5000;
  // After the browser itself was held up, the first look comes before the beats that have arrived meanwhile.
  const STALE_LOOKS = 3;
  const STOP_TRIES = 4;
  const STOP_WAIT_MS = 1000;

  const stopButton = document.getElementById("stop");
  const stopNote = document.getElementById("stop-note");
  let stopping = false;
  let noteTimer;

  function say(text, alarm) {
    clearTimeout(noteTimer);
    stopNote.textContent = text;
    stopNote.className = alarm ? "alarm" : "";
    stopNote.hidden = false;
    if (!alarm) noteTimer = setTimeout(() => (stopNote.hidden = true), 4000);
  }

  // A slow request is not given up: it may yet arrive. Another is sent beside it.
  function sendStop() {
    return fetch("/api/v1/stop", { method: "POST", keepalive: true, priority: "high" }).then((response) =>
      response.ok ? response.json() : Promise.reject(response.status),
    );
  }

  async function stop() {
    if (stopping) return;
    stopping = true;
    let answered = false;
    for (let tries = 0; tries < STOP_TRIES && !answered; tries++) {
      if (tries) say("STOP HAS NOT GOT THROUGH. Use the machine's own stop.", true);
      await new Promise((next) => {
        setTimeout(next, STOP_WAIT_MS);
        sendStop().then(
          (answer) => {
            if (!answered) say(answer.stopping ? "Stopping." : "There is no run to stop, in this console or in a terminal of its PC.", false);
            answered = true;
            next();
          },
          () => answered || say("STOP HAS NOT GOT THROUGH. Use the machine's own stop.", true),
        );
      });
    }
    stopping = false;
  }

  // A finger that slides off the button must still stop the machine. A key gives a click without a count.
  stopButton.addEventListener("pointerdown", stop);
  stopButton.addEventListener("click", (event) => event.detail === 0 && stop());
  stopNote.addEventListener("click", () => (stopNote.hidden = true));

  // The server sends its clock by the same way as every value. A beat that is late means values that are late.
  const opened = performance.now();
  let leastLag = Infinity;
  let shown = false;
  let staleLooks = 0;
  let focused = null;
  setInterval(() => {
    const beat = Number(document.querySelector("[data-beat]")?.dataset.beat);
    const lag = performance.now() - beat;
    // The allowance is for two clocks that drift apart.
    if (beat) leastLag = Math.min(leastLag + 0.05, lag);
    staleLooks = lag - leastLag < STALE_MS ? 0 : staleLooks + 1;
    const live = beat > 0 && window.socket?.connected === true && staleLooks < STALE_LOOKS;
    const lost = !live && (beat > 0 || performance.now() - opened > FIRST_BEAT_MS);
    const link = lost ? "lost" : live ? "live" : "opening";
    // A slow page may not have its body yet.
    const app = document.getElementById("app");
    if (app && document.documentElement.dataset.link !== link) {
      document.documentElement.dataset.link = link;
      if (lost) focused = document.activeElement;
      app.inert = lost;
      // For a foot switch. A text field has missed keys, and must not go on as if it had not.
      if (!lost && focused?.matches("button") && document.activeElement === document.body) focused.focus();
    }
    // A page in a hidden tab must not hold the machine's ports.
    if (shown !== (live && !document.hidden)) {
      shown = !shown;
      if (live) window.emitEvent?.("shown", shown);
    }
    // A click that could not be sent must not be acted on minutes later.
    if (lost && window.socket) window.socket.sendBuffer = [];
  }, 100);

  let sound;
  window.leadzeroBeep = () => {
    sound ??= new AudioContext();
    if (sound.state !== "running") return void sound.resume();
    const tone = sound.createOscillator();
    tone.frequency.value = 880;
    tone.connect(sound.destination);
    tone.start();
    tone.stop(sound.currentTime + 0.35);
  };
})();
