// NiceGUI holds back what is typed before its socket is ready, and then sends it in any order.
// A field that shows 320.5 could count as 32. So each such field is sent once more, and no button acts before that.
(() => {
  const AFTER_THE_OTHERS_MS = 50;
  const fields = new Set();
  const clicks = [];

  function sendAgain() {
    for (const field of fields) getElement(field)?.$emit("update:value", field.value);
    fields.clear();
    for (const button of clicks.splice(0)) button.click();
  }

  function wait() {
    setTimeout(window.did_handshake ? sendAgain : wait, AFTER_THE_OTHERS_MS);
  }

  function onInput({ target }) {
    if (window.did_handshake || !target.matches("input.q-field__native, textarea.q-field__native")) return;
    if (!fields.size) wait();
    fields.add(target);
  }

  function onClick(event) {
    const button = event.target.closest?.("#app button");
    if (!fields.size || !button) return;
    event.stopImmediatePropagation();
    clicks.push(button);
  }

  document.addEventListener("input", onInput, true);
  document.addEventListener("click", onClick, true);
})();
