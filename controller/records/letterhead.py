"""The company and the logo at the head of the reports. A record keeps those of its time."""

from dataclasses import dataclass

from leadzero.controller.config.errors import FieldError
from leadzero.controller.records.report_details import is_printable, one_line
from leadzero.controller.records.store import Store, utc_now

MOST_LINES = 4
LONGEST_LINE = 80
# Sorts before every stored time.
ALL_RECORDS = ""
# Format 3 had one letterhead for all records. It is read in place, so that a read-only store needs no copy.
_EVERY = (
    "(SELECT id, company, logo, since FROM letterheads UNION ALL SELECT 0, company, logo, '' FROM letterhead)"
)


@dataclass(frozen=True)
class Letterhead:
    """`company` is the name, and any further lines such as the address. `logo` is a PNG, or empty.

    It holds for the records from the stored time `since` on.
    """

    company: str = ""
    logo: bytes = b""
    since: str = ALL_RECORDS


def get_letterhead(store: Store, time: str | None = None) -> Letterhead:
    """That of a record of this stored time. Without a time, the one that was saved last."""
    sql = f"SELECT company, logo, since FROM {_EVERY} WHERE since <= coalesce(?, since) ORDER BY id DESC LIMIT 1"
    return next((Letterhead(*row) for row in store.query(sql, time)), Letterhead())


def change_times(store: Store) -> list[str]:
    """The times at which one letterhead gives way to another, newest first."""
    sql = (
        "SELECT since FROM letterheads this WHERE since != '' AND NOT EXISTS "
        "(SELECT 1 FROM letterheads WHERE id > this.id AND since <= this.since) ORDER BY id DESC"
    )
    return [row[0] for row in store.query(sql)]


def set_letterhead(
    store: Store, *, company: str | None = None, logo: bytes | None = None, since: str | None = None
) -> Letterhead:
    """None leaves the company or the logo as it is. `logo` comes from config.logo, and is never the user's own bytes.

    Without `since` it holds from now on, but a store's first holds for all records: a shop may measure first.
    """
    company = None if company is None else _checked(company)
    if since and since > utc_now():
        raise FieldError({"since": "that time has not come yet. Give today or an earlier day."})
    with store.transaction() as db:
        last = get_letterhead(store)
        new = last.company if company is None else company, last.logo if logo is None else logo
        changed = new != (last.company, last.logo)
        if since is None:
            since = utc_now() if db.execute(f"SELECT 1 FROM {_EVERY}").fetchone() else ALL_RECORDS
        if changed or since < last.since:
            db.execute(
                "INSERT INTO letterheads (saved, since, company, logo) VALUES (?, ?, ?, ?)",
                (utc_now(), since, *new),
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
