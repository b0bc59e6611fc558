"""Writes known values in the layouts, languages and encodings that shops use, and reads them back."""

import io
import random
import statistics
from dataclasses import dataclass

import pytest
from openpyxl import Workbook

from leadzero.controller.config.sheets.process import read_process
from leadzero.controller.config.sheets.sheet import SheetFile
from leadzero.controller.config.sheets.study import read_study


@dataclass(frozen=True)
class Language:
    encodings: tuple[str, ...]
    words: str
    summaries: str
    people: str

    def __getattr__(self, name):
        names = ["no", "value", "subgroup", "part", "operator", "trial", "date", "title"]
        return self.words.split("|")[names.index(name)]


# The last of each language's summaries are words that the reader does not know.
LANGUAGES = [
    Language(
        ("cp1252",),
        "No|Measurements|Subgroup|Parts|Appraiser|Trial|Date|Gauge room, line 3",
        "Mean|Max|Min|Range|USL|LSL|Overall|Biggest|Smallest|Spread|Top|Bottom",
        "Ana|Zoë|Max",
    ),
    Language(
        ("cp1252",),
        "Nr.|Messwert|Stichprobe|Teil|Prüfer|Versuch|Datum|Prüfprotokoll Maß über Kugeln",
        "Mittelwert|Maximum|Minimum|Spannweite|OTG|UTG|Schnitt|Größter|Kleinster|Streubreite|Oben|Unten",
        "Jörg|Max|Müller",
    ),
    Language(
        ("gbk",),
        "序号|测量值|子组|零件|操作员|次数|日期|齿轮检验记录",
        "平均值|最大值|最小值|极差|上限|下限|均数|最高|最低|差距|上界|下界",
        "张三|李四|王五",
    ),
    Language(
        ("big5",),
        "序號|量測值|子組|零件|操作員|次數|日期|齒輪檢驗記錄",
        "平均值|最大值|最小值|全距|上限|下限|均數|最高|最低|差距|上界|下界",
        "張三|李四|王五",
    ),
    Language(
        ("shift_jis",),
        "番号|測定値|群|部品|測定者|試行|日付|歯車の検査記録",
        "平均|最大|最小|範囲|上限|下限|ならし|最高|最低|ばらつき|うえ|した",
        "山田|佐藤|鈴木",
    ),
]
STATISTICS = (statistics.fmean, max, min, lambda values: max(values) - min(values))


class Writer:
    """One seeded sheet. Its methods give the rows, and `save` writes them."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.say = rng.choice(LANGUAGES)
        self.labels = self.say.summaries.split("|")[rng.choice((0, 6)) :]
        self.centre, self.unit = rng.choice((67.102, 0.0, 8.5, 212.44)), rng.choice(("", "", " (mm)"))

    def maybe(self, chance=0.5):
        return self.rng.random() < chance

    def readings(self, count, offset=0.0):
        return [round(self.rng.gauss(self.centre + offset, 0.004), 3) for _ in range(count)]

    def summaries(self, rows, before):
        """Rows that sum up each column. `before` empty cells stand left of the label."""
        columns = [[value for value in column if value != ""] for column in zip(*rows, strict=True)]
        return [
            [*[""] * before, self.labels[i], *(round(STATISTICS[i](column), 4) for column in columns)]
            for i in self.rng.sample(range(4), self.rng.randint(1, 4))
        ]

    def process(self):
        """The rows, the subgroups that they hold, and the size that the user must give, if any."""
        size, say = self.rng.randint(3, 6), self.say
        groups = [self.readings(size) for _ in range(self.rng.randint(8, 25))]
        if self.maybe(0.3):
            groups[self.rng.randrange(len(groups))][self.rng.randrange(size)] = ""
        layout = self.rng.choice(("numbered", "dated", "named", "across", "merged", "two rows", "down"))
        flat = [[value] for group in groups for value in group]
        given = size if layout in ("numbered", "dated") or self.maybe() else None
        if layout == "numbered":
            head, body = [[say.no, say.value + self.unit]], [[n, *v] for n, v in enumerate(flat, 1)]
        elif layout == "dated":
            head = [[say.date, say.value + self.unit]]
            body = [[f"2026-03-{1 + n // size:02} 08:{n % size:02}", *v] for n, v in enumerate(flat)]
        elif layout == "named":
            head, once = [[say.subgroup, say.value + self.unit]], self.maybe()
            body = [["" if once and n % size else 1 + n // size, *v] for n, v in enumerate(flat)]
            if once and [""] in flat:
                body[flat.index([""])][1] = "n/a"
        elif layout == "down":
            head = [[say.subgroup, *range(1, len(groups) + 1)]]
            flat = [list(values) for values in zip(*groups, strict=True)]
            body = [[f"X{n}", *values] for n, values in enumerate(flat, 1)]
        else:
            flat, body = groups, [[n, *group] for n, group in enumerate(groups, 1)]
            stem = self.rng.choice(("X", f"{say.value} ", ""))
            trials = [f"{stem}{n}" for n in range(1, size + 1)]
            merged = [say.subgroup, say.value + self.unit, *[""] * (size - 1)]
            head = {"across": [[say.subgroup, *trials]], "merged": [merged]}.get(
                layout, [merged, ["", *trials]]
            )
            for i in self.rng.sample((0, 3), self.rng.randint(0, 2)):
                head[0].append(self.labels[i])
                for row, group in zip(body, groups, strict=True):
                    row.append(round(STATISTICS[i]([value for value in group if value != ""]), 4))
        if layout in ("numbered", "dated", "named") and self.maybe(0.4):
            head += [[self.labels[4], self.centre + 0.016], [self.labels[5], self.centre - 0.016]]
        if self.maybe(0.7):
            body += [[]] * self.maybe() + self.summaries(flat, 0)
        return head + body, [[value for value in group if value != ""] for group in groups], given

    def study(self):
        """The rows, and the readings of each (part, operator)."""
        say, trials = self.say, range(1, self.rng.randint(2, 3) + 1)
        parts, people = range(1, self.rng.randint(5, 10) + 1), say.people.split("|")[: self.rng.randint(1, 3)]
        sizes = {part: self.rng.gauss(0, 0.02) for part in parts}
        cells = {(part, who): self.readings(len(trials), sizes[part]) for part in parts for who in people}
        once, layout = self.maybe(), self.rng.choice(("long", "trials", "aiag", "operators"))
        heads = [f"{say.trial} {trial}" for trial in trials]
        if layout == "long":
            rows = [[say.part, say.operator, say.value + self.unit]]
            for (part, who), values in cells.items():
                for n, value in enumerate(values):
                    first = not (once and (n or who != people[0]))
                    rows.append([part if first else "", "" if once and n else who, value])
        elif layout == "trials":
            rows = [[say.operator, say.part, *heads]]
            rows += [["" if once and p > 1 else who, p, *cells[p, who]] for who in people for p in parts]
        elif layout == "aiag":
            rows, summed = [[say.operator, say.trial, *parts]], self.maybe()
            for who in people:
                block = [[cells[part, who][trial - 1] for part in parts] for trial in trials]
                rows += [["" if once and n > 1 else who, n, *values] for n, values in enumerate(block, 1)]
                rows += self.summaries(block, 1) if summed else []
        else:
            rows = [[say.part, *(who if n == 1 else "" for who in people for n in trials)]]
            rows += [["", *(heads if once else list(trials)) * len(people)]]
            rows += [[part, *(value for who in people for value in cells[part, who])] for part in parts]
        return rows, {(str(part), who): values for (part, who), values in cells.items()}

    def save(self, rows, folder):
        if self.maybe(0.4):
            rows = [
                [self.say.title],
                *[[self.say.date, "2026-03-01"]] * self.maybe(),
                *[[]] * self.maybe(),
                *rows,
            ]
        if self.maybe(0.2):
            rows = [*rows, [], [self.say.title]]
        if self.maybe(0.1):
            book, data = Workbook(), io.BytesIO()
            for row in rows:
                book.active.append([None if cell == "" else cell for cell in row])
            book.save(data)
            (folder / "sheet.xlsx").write_bytes(data.getvalue())
            return folder / "sheet.xlsx"
        encoding = self.rng.choice(("utf-8", "utf-8-sig", "utf-16", *self.say.encodings * 3))
        separator = self.rng.choice(",;\t" + "，" * (self.say.encodings != ("cp1252",)))
        point = "," if separator in ";\t" and self.maybe() else "."
        width = max(map(len, rows)) * self.maybe()

        def text(cell):
            if isinstance(cell, float):
                return f"{cell:z.4f}".removesuffix("0").replace(".", point)
            return f'"{cell}"' if separator in str(cell) else str(cell)

        lines = [separator.join(map(text, [*row, *[""] * (width - len(row))])) for row in rows]
        (folder / "sheet.csv").write_bytes(self.rng.choice(("\n", "\r\n")).join(lines).encode(encoding))
        return folder / "sheet.csv"


def check_process(seed, folder):
    writer = Writer(seed)
    rows, groups, size = writer.process()
    found = read_process(SheetFile(writer.save(rows, folder)), size)
    assert found.values == pytest.approx([value for group in groups for value in group], abs=1e-9), seed
    sizes = found.sizes or [found.subgroup] * (len(found.values) // found.subgroup)
    assert sizes == list(map(len, groups)), seed


def check_study(seed, folder):
    writer = Writer(seed)
    rows, cells = writer.study()
    found = {}
    for part, operator, value in read_study(SheetFile(writer.save(rows, folder))).readings:
        found.setdefault((part, operator), []).append(value)
    if len({operator for _, operator in cells}) == 1:
        found, cells = ({part: values for (part, _), values in each.items()} for each in (found, cells))
    assert found == cells, seed
