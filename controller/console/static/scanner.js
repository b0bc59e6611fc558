// A barcode scanner is a keyboard. This takes its keys before the page sees them, so that they press nothing.
//
// Outside a text field, whatever is typed and ended with Enter or Tab is a scan, at any speed.
// In a text field only its speed tells a scan from a person, and the field gets its old text back.
// Enter and Space press nothing, since no pause proves that they are not part of a scan. Shift with Enter does.
(() => {
  const SCANNER_GAP_MS = 50;
  const SHORT_SCAN_GAP_MS = 30;
  const EVEN_SCAN_GAP_MS = 90;
  const PAUSE_IN_FIELD_MS = 500;
  const PAUSE_MS = 1000;
  // What comes this soon after an unfinished scan may be the rest of it.
  const STALL_MS = 5000;
  // A scanner may send CR and LF, or Tab and Enter. It may also begin with one of them, or with a space.
  const SUFFIX_MS = 250;
  const FOOT_SWITCH_MS = 250;
  const ANSWER_MS = 5000;
  const LONGEST = 1000;
  const MODIFIERS = ["Shift", "Control", "Alt", "AltGraph", "Meta", "CapsLock", "NumLock"];
  const CONTROL_ENDS = ["KeyJ", "KeyM", "KeyI"];
  const PRESSABLE = "a, button, summary";
  const HOW_TO_PRESS = "Scanners send that key too, so it presses nothing. Click, or press Shift and Enter.";

  const note = document.getElementById("scan-note");
  const swallowed = new Set();
  const unanswered = new Map();
  let line = null;
  let endedAt = -Infinity;
  let cutAt = -Infinity;
  let head = null;
  let lastScan = 0;
  let collected = false;
  let noteTimer, lineTimer, pressTimer;

  function say(text, taken) {
    clearTimeout(noteTimer);
    Object.assign(note, { textContent: text, className: taken ? "" : "refused", hidden: false });
    if (taken) noteTimer = setTimeout(() => (note.hidden = true), 4000);
    else window.leadzeroBeep?.();
  }

  // A refusal matters more, and stays.
  const hint = () => (note.hidden || !note.className) && say(HOW_TO_PRESS, true);
  const shown = (text) => `“${text.length > 60 ? text.slice(0, 60) + "…" : text}”`;
  const refuse = (text, reason) => say(`The scan ${shown(text)} was not taken. ${reason}`, false);

  function fieldOf(element) {
    const typed = element.matches?.("textarea, input:not([type=checkbox], [type=radio], [type=button])");
    return typed && !element.readOnly ? element : null;
  }

  function swallow(event) {
    event.preventDefault();
    event.stopImmediatePropagation();
    swallowed.add(event.code);
  }

  function lineAt(event) {
    const field = fieldOf(event.target);
    const pause = field ? PAUSE_IN_FIELD_MS : PAUSE_MS;
    const gap = line && event.timeStamp - line.times.at(-1);
    if (line && line.field !== field && gap < EVEN_SCAN_GAP_MS) {
      // The page has moved the focus in the middle of a scan, as a dialog does when it opens.
      if (line.field) restore(line);
      Object.assign(line, { field, before: field && snapshot(field) });
    }
    if (line && (line.field !== field || gap > pause)) {
      if (!line.field || mayBeAScan(line)) [cutAt, head] = [line.times.at(-1), line.tail ? head : line];
      dropLine();
    }
    return line;
  }

  const mayBeAScan = ({ times }) => times.length === 1 || tooFastForHands(times);
  const afterCut = (event) => event.timeStamp - cutAt < STALL_MS;

  function reportNoEnd() {
    if (!line || line.field || line.text.length <= 2 || line.reported === line.text) return;
    line.reported = line.text;
    refuse(line.text, "It did not end with Enter or Tab.");
  }

  function dropLine() {
    reportNoEnd();
    line = null;
  }

  function add(event, text) {
    const field = fieldOf(event.target);
    line = lineAt(event) ?? { field, text: "", times: [], before: field && snapshot(field) };
    line.tail ||= afterCut(event);
    line.text = (line.text + text).slice(0, LONGEST);
    line.times.push(event.timeStamp);
    clearTimeout(pressTimer);
    clearTimeout(lineTimer);
    // Only the keys' own times end a line. A busy page hears of keys late, and would take half a serial.
    lineTimer = setTimeout(reportNoEnd, 2 * PAUSE_MS);
  }

  const snapshot = (field) => [field.value, field.selectionStart, field.selectionEnd];

  function restore({ field, before: [value, start, end] }) {
    field.value = value;
    field.setSelectionRange(start, end);
    field.dispatchEvent(new Event("input", { bubbles: true }));
  }

  // The median, since a wireless scanner or a remote desktop holds up a key now and then.
  function tooFastForHands(times) {
    const gaps = times.slice(1).map((time, index) => time - times[index]).sort((a, b) => a - b);
    const median = gaps[gaps.length >> 1];
    const even = gaps.length >= 5 && gaps.at(-2) - gaps[1] < median / 4;
    return median <= (gaps.length < 3 ? SHORT_SCAN_GAP_MS : even ? EVEN_SCAN_GAP_MS : SCANNER_GAP_MS);
  }

  // Says whether the line was a scan, which the page must not see.
  function end(event) {
    const ended = line;
    const { field, text } = ended;
    [line, cutAt] = [null, -Infinity];
    const fast = tooFastForHands([...ended.times, event.timeStamp]);
    if (field && !fast) return false;
    // A gauge's keyboard cable types as fast as a scanner. Its readings always have decimals.
    const dial = document.querySelector(".typed-reading:not(.hidden)");
    const reading = /^\s*[+-]?\s*\d{0,4}[.,]\d+\s*(mm|in)?\s*$/.test(text) || (!fast && /^[+-]?\d+$/.test(text));
    if (reading && field && dial?.contains(field) && !ended.tail) return false;
    if (ended.composed) {
      // Else the input method would put its text in later.
      field?.blur();
    }
    if (field) restore(ended);
    if (ended.tail && head.field) restore(head);
    if (ended.composed) {
      say("The scan could not be read. Switch the keyboard's input method off, and scan again.", false);
    } else if (ended.tail) {
      refuse(text, "It may be only the end of a scan that was held up. Scan again.");
    } else if (reading && dial && !field?.closest(".serial")) {
      refuse(text, "It may be a reading or a serial. Click the field Reading or Serial first.");
    } else if (text.trim()) {
      send(text);
    }
    return true;
  }

  function send(text) {
    const id = ++lastScan;
    const silent = `The console has not answered the scan ${shown(text)}. Check the field Serial, and scan again.`;
    unanswered.set(id, setTimeout(() => unanswered.delete(id) && say(silent, false), ANSWER_MS));
    const whenLive = () => {
      const link = document.documentElement.dataset.link;
      if (!unanswered.has(id)) return;
      if (link === "live") return emitEvent("scan", { id, text });
      if (link !== "lost") return setTimeout(whenLive, 50);
      unanswered.delete(id);
      refuse(text, "There is no connection to the console. Scan again when it is back.");
    };
    // After the field has reported its old text.
    setTimeout(whenLive);
  }

  window.leadzeroScanned = (id, text, taken) => {
    unanswered.delete(id);
    say(text, taken);
  };

  // For an Enter or a space that is outside any text.
  function press(event) {
    const { target } = event;
    if (target.id === "stop") return;
    swallow(event);
    clearTimeout(pressTimer);
    const enter = event.key === "Enter";
    const endsAScan = afterCut(event);
    if (enter) cutAt = -Infinity;
    if (event.repeat || !target.matches?.(PRESSABLE)) return;
    if (enter && event.shiftKey) target.click();
    else if (!enter || !target.matches(".measure")) hint();
    else if (endsAScan) say("Nothing was measured, because other keys came just before. Try again.", false);
    // A foot switch sends a bare Enter too. The wait is for a scan that begins with one.
    else pressTimer = setTimeout(() => target.click(), FOOT_SWITCH_MS);
  }

  // In a dialog's field, Enter would press the dialog's button.
  function holdBackEnter(event) {
    if (event.key !== "Enter" || event.shiftKey || !event.target.closest?.(".asks")) return;
    swallow(event);
    hint();
  }

  function onKey(event) {
    const { key, target } = event;
    collected = false;
    if (key === undefined || MODIFIERS.includes(key)) return;
    const field = fieldOf(target);
    const open = lineAt(event);
    const control = event.ctrlKey && !event.altKey;
    const inScan = open && event.timeStamp - open.times.at(-1) < EVEN_SCAN_GAP_MS;
    const controlEnd = control && CONTROL_ENDS.includes(event.code);
    const ends = ["Enter", "Tab"].includes(key) || (key === "Process" && /Enter$|^Tab$/.test(event.code));

    if (!open && event.timeStamp - endedAt < SUFFIX_MS && (ends || controlEnd || key === "ArrowDown")) {
      endedAt = event.timeStamp;
      return swallow(event);
    }
    if (open && (ends || (controlEnd && inScan))) {
      if (!end(event)) return holdBackEnter(event);
      endedAt = event.timeStamp;
      return swallow(event);
    }
    // Such as the separator in a GS1 code. The browser would take it for a shortcut.
    if (control && inScan && open.times.length > 1 && tooFastForHands(open.times)) return swallow(event);

    if (!open && !field && (key === "Enter" || key === " ")) {
      collected = true;
      return press(event);
    }
    if (key === "Enter") holdBackEnter(event);
    if (key === "Dead" || key === "Process" || key === "Unidentified") {
      add(event, "");
      line.composed ||= key === "Process";
    } else if ([...key].length === 1 && !event.metaKey && event.ctrlKey === event.altKey && !event.repeat) {
      // Ctrl with Alt is how Windows reports AltGr.
      add(event, key);
      collected = true;
      if (!field) swallow(event);
    } else if (!event.altKey) {
      collected = true;
      dropLine();
    }
  }

  // Characters that no key of their own brings: Alt with a code on the number pad, or an accent in a field.
  function onCharacter(event) {
    const text = event.type === "keypress" ? event.key : event.inputType === "insertText" && event.data;
    const pasted = event.type === "beforeinput" && !line && /^[ -~]$/.test(text);
    if (!collected && !pasted && text && [...text].length === 1) {
      add(event, text);
      if (!line.field) event.preventDefault();
      collected = true;
    }
    if (event.type === "beforeinput") collected = false;
  }

  // The second click of a double click would land on whatever the first one brought up.
  function onMouse(event) {
    if (event.detail < 2 || event.target.closest?.("#stop, input, textarea")) return;
    if (event.type === "mousedown" && !event.target.closest?.(`${PRESSABLE}, .q-dialog__backdrop`)) return;
    event.preventDefault();
    event.stopImmediatePropagation();
  }

  const listen = (type, listener) => window.addEventListener(type, listener, true);
  listen("keydown", onKey);
  listen("keypress", onCharacter);
  listen("beforeinput", onCharacter);
  listen("keyup", (event) => {
    collected = false;
    if (swallowed.delete(event.code)) {
      event.preventDefault();
      event.stopImmediatePropagation();
    }
  });
  // A field is saved when it loses the focus, so the start of a scan must be out of it by then.
  listen("blur", (event) => {
    const scanning = line?.field === event.target && mayBeAScan(line);
    if (scanning && document.hasFocus() && performance.now() - line.times.at(-1) < PAUSE_IN_FIELD_MS) {
      restore(line);
      line.field = null;
    }
  });
  listen("mousedown", onMouse);
  listen("click", onMouse);
  listen("pointerdown", (event) => {
    note.hidden = true;
    if (line && (line.field || event.timeStamp - line.times.at(-1) > PAUSE_MS)) line = null;
  });
})();
