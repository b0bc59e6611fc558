"""Names as a search compares them: in any letter case, and however a keyboard has encoded their letters."""

import unicodedata

_ALIKE = {
    # Turkish pairs İ with i and I with ı, and other languages pair I with i.
    "i\u0307": "i",
    "ı": "i",
    # Greek capitals are written without their accents.
    **dict(zip("άέήίόύώϊϋΐΰ", "αεηιουωιυιυ", strict=True)),
    # These cannot be seen, and come along when a name is pasted.
    **dict.fromkeys("\u00ad\u200b\u200c\u200d\u200e\u200f\ufeff", ""),
}


def folded(text: str) -> str:
    """It never adds or removes a line end, so many names can be folded at once as lines."""
    if text.isascii():
        return text.lower()
    text = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", text).casefold())
    for written, meant in _ALIKE.items():
        text = text.replace(written, meant)
    return text


def search_key(typed: str | None) -> str:
    """Empty where nothing is searched for."""
    # A terminal with another code page can pass bytes that are no text.
    return folded((typed or "").encode("utf-8", "replace").decode()).strip()


def contains_sql(column: str) -> str:
    """SQL that takes a search key. Most names are ASCII, which SQLite folds far faster by itself."""
    plain = f"length({column}) = length(CAST({column} AS BLOB))"
    return f"instr(CASE WHEN {plain} THEN lower({column}) ELSE folded(coalesce({column}, '')) END, ?) > 0"
