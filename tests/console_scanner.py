"""Keys with times of their own, so that a busy machine cannot turn a scanner into a person."""

import time

_CODES = {"Enter": 13, "Tab": 9, "ArrowDown": 40, "Alt": 18, "Process": 229, " ": 32}
ALT, CONTROL, SHIFT = 1, 2, 8


def key(name, *, code=None, modifiers=0, text=None):
    if text is None:
        text = "\r" if name == "Enter" else name if len(name) == 1 and modifiers != CONTROL else ""
    usual = "Space" if name == " " else name if len(name) > 1 else f"Key{name.upper()}"
    return {
        "key": name,
        "code": code or usual,
        "modifiers": modifiers,
        "text": text,
        "windowsVirtualKeyCode": _CODES.get(name, ord(name[0].upper()) if name.isalnum() else 0) % 256,
    }


PRESS = key("Enter", modifiers=SHIFT)


def scan(page, *parts, gap_ms=8):
    """Each part is a key or a text, in which a new line is Enter. `gap_ms` may be a list to go round."""
    names = {"\n": "Enter", "\t": "Tab"}
    keys = []
    for part in parts:
        keys += [key(names.get(each, each)) for each in part] if isinstance(part, str) else [part]
    gaps = gap_ms if isinstance(gap_ms, list) else [gap_ms]
    session, at = page.context.new_cdp_session(page), time.time()
    for number, each in enumerate(keys):
        at += gaps[number % len(gaps)] / 1000
        time.sleep(max(0, at - time.time()))
        down = each.get("type") or ("keyDown" if each["text"] else "rawKeyDown")
        session.send("Input.dispatchKeyEvent", each | {"type": down, "timestamp": at})
        if "type" not in each:
            session.send("Input.dispatchKeyEvent", each | {"type": "keyUp", "text": "", "timestamp": at})
    session.detach()


def type_by_hand(page, *parts):
    """As a fast typist does: about 110 words a minute, and unevenly."""
    scan(page, *parts, gap_ms=[70, 150, 45, 130, 110])
