"""Finds the code page of text that is neither marked nor UTF-8.

A sheet holds only a few words, which is too little for a general detector alone. So the trade's own
headings and the everyday characters of each script narrow the choice first.
"""

import locale
import re
import sys
import unicodedata
from dataclasses import dataclass

from leadzero.controller.config.headings import EASTERN_WORDS

# For each code page: its national standard, and the codes that this gives to everyday characters.
_EVERYDAY = {
    "gbk": ("gb2312", ((0xA1A1, 0xA3FE), (0xA6A1, 0xA6D8), (0xB0A1, 0xD7FE))),
    "cp950": ("cp950", ((0xA140, 0xA373), (0xA440, 0xC67E))),
    "cp932": ("cp932", ((0x8140, 0x83D6), (0x889F, 0x9872))),
}
_OTHERS = ("cp949", "cp1251", "cp1250", "cp1253")
_NAMES = {"cp950": "big5", "cp932": "shift-jis"}
_SIGN = "[°µ±×²³€–—‘’“”„´§½¼¾º«»·…®©Øø\xa0]"
_SMALL, _CAPITAL = "[ß-öø-ÿœšž]", "[À-ÖØ-ßŒŠŽ]"
_WESTERN = re.compile(f"\xa0*({_SIGN}|{_SMALL}{{1,3}}|{_CAPITAL}({_SMALL}|{_CAPITAL})?)?[\xa0“”’»]*")
_SAMPLE_WORDS = 2000


@dataclass(frozen=True)
class Guess:
    """`rivals` holds the code pages that fit as well, if the text does not settle it."""

    encoding: str
    sure: bool = True
    rivals: tuple[str, ...] = ()


def code_page() -> str:
    """What this PC's own programs would have saved in."""
    local = locale.getencoding() if sys.platform == "win32" else ""
    return {"": "cp1252", "cp65001": "cp1252", "utf-8": "cp1252", "cp936": "gbk"}.get(local, local)


def usual_name(encoding: str) -> str:
    return _NAMES.get(encoding, encoding)


def foreign_words(data: bytes) -> list[bytes]:
    """The different words that go beyond ASCII. No code page here uses these separators inside a character."""
    lines = (line for line in data.splitlines() if not line.isascii())
    words: dict[bytes, None] = {}
    for line in lines:
        words |= dict.fromkeys(word for word in re.split(rb'[\s,;"]+', line) if not word.isascii())
        if len(words) > _SAMPLE_WORDS:
            break
    return list(words)


def guess_code_page(data: bytes) -> Guess:
    sample = b" ".join(foreign_words(data))
    texts = {page: text for page in _EVERYDAY if (text := _decoded(sample, page))}
    headings = {page: sum(word in text for word in EASTERN_WORDS) for page, text in texts.items()}
    if len(named := [page for page, count in headings.items() if count]) == 1:
        return Guess(named[0])

    shares = {page: _everyday_share(text, page) for page, text in texts.items()}
    fitting = [page for page, share in shares.items() if share >= max(0.7, max(shares.values()) - 0.1)]
    local = code_page()
    if local in fitting:
        return Guess(local)
    western = _decoded(sample, "cp1252")
    worded = any(re.search("[\u3040-\u9fff]{2}", texts[page]) for page in fitting)
    if western and not worded and all(map(_WESTERN.fullmatch, re.findall(r"[^\0-\x7f]+", western))):
        # °C and µm are Big5 characters too, by chance. Two accented letters together are less usual.
        if not (fitting and re.search(f"{_CAPITAL}[^\\0-\\x7f]", western)):
            return Guess("cp1252" if local in _EVERYDAY else local)
        fitting.insert(0, "cp1252")
    if not fitting and local != "cp1252" and _decoded(sample, local):
        return Guess(local)
    return _ask_detector(sample, fitting)


def is_gbk_by_chance(data: bytes) -> bool:
    """Whether valid UTF-8 may be GBK. A short Chinese name can be both, and then mixes alphabets as UTF-8."""
    sample = b" ".join(foreign_words(data))
    if _everyday_share(_decoded(sample, "gbk"), "gbk") < 1:
        return False
    runs = re.findall(r"[^\0-\x7f]{2,}", re.sub(_SIGN, " ", sample.decode("utf-8", "replace")))
    return any(
        max(run) < "\u0800" and len({unicodedata.name(sign, "?").split()[0] for sign in run}) > 1
        for run in runs
    )


def _ask_detector(sample: bytes, fitting: list[str]) -> Guess:
    from charset_normalizer import from_bytes

    matches = list(from_bytes(sample, cp_isolation=[*_EVERYDAY, "cp1252", *_OTHERS]))
    ranked = [match.encoding for match in matches]
    if not fitting:
        if matches and (len(matches) == 1 or matches[0].coherence > matches[1].coherence + 0.2):
            return Guess(ranked[0], sure=matches[0].coherence > 0.2, rivals=(ranked[0], "cp1252"))
        readable = [page for page in (*_EVERYDAY, "cp1252") if _decoded(sample, page)]
        return Guess(code_page(), sure=False, rivals=tuple(dict.fromkeys([*ranked[:3], *readable])))
    # Korean has the codes of everyday Chinese, but only the first half of them.
    korean = set(re.findall("[^\0-\x7f]", _decoded(sample, "euc_kr")))
    if ranked[:1] == ["cp949"] and len(korean) >= 8 and all("가" <= sign <= "힣" for sign in korean):
        fitting = [*fitting, "cp949"]
    fitting = [page for page in fitting if page in ranked or page == "cp1252"] or fitting
    return Guess(fitting[0], sure=len(fitting) == 1, rivals=tuple(fitting))


def _decoded(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return ""


def _everyday_share(text: str, page: str) -> float:
    standard, ranges = _EVERYDAY[page]
    codes = [int.from_bytes(sign.encode(standard, "ignore")) for sign in set(text) if not sign.isascii()]
    return sum(any(low <= code <= high for low, high in ranges) for code in codes) / max(1, len(codes))
