"""The company and the logo at the head of every report from a store."""

from dataclasses import dataclass

from leadzero.controller.config.errors import FieldError
from leadzero.controller.records.report_details import is_printable, one_line
from leadzero.controller.records.store import Store

MOST_LINES = 4
LONGEST_LINE = 80


@dataclass(frozen=True)
class Letterhead:
    """`company` is the name, and any further lines such as the address. `logo` is a PNG, or empty."""

    company: str = ""
    logo: bytes = b""


def get_letterhead(store: Store) -> Letterhead:
    rows = store.query("SELECT company, logo FROM letterhead")
    return Letterhead(*rows[0]) if rows else Letterhead()


def set_letterhead(store: Store, *, company: str | None = None, logo: bytes | None = None) -> Letterhead:
    """None leaves either as it is. `logo` comes from config.logo, and is never the user's own bytes."""
    company = None if company is None else _checked(company)
    with store.transaction() as db:
        db.execute("INSERT OR IGNORE INTO letterhead VALUES (1, '', x'')")
        db.execute(
            "UPDATE letterhead SET company = coalesce(?, company), logo = coalesce(?, logo)", (company, logo)
        )
    return get_letterhead(store)


def _checked(company: str) -> str:
    lines = [*filter(None, map(one_line, company.splitlines()))]
    if len(lines) > MOST_LINES or any(len(line) > LONGEST_LINE or not is_printable(line) for line in lines):
        reason = (
            f"give at most {MOST_LINES} lines of printable text, each of at most {LONGEST_LINE} characters."
        )
        raise FieldError({"company": reason})
    return "\n".join(lines)
