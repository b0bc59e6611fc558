-- Format 4: what a report needs, to be printed again as it was or in inches.

-- The company that issues the reports. Each change adds a row. A record has the last row that reaches back to it.
-- The row in format 3's table letterhead stays there, and comes before all of these.
CREATE TABLE letterheads (
    id      INTEGER PRIMARY KEY,
    saved   TEXT NOT NULL,  -- when
    since   TEXT NOT NULL,  -- it holds for the records from this time on; empty for all
    company TEXT NOT NULL,
    logo    BLOB NOT NULL   -- a PNG that leadzero has drawn itself, or empty
);

-- The sentence of an alarm that holds a length, with its figures, so that it can be shown in inches.
CREATE TABLE gauge_alarm_quantities (
    alarm   INTEGER PRIMARY KEY,
    message TEXT NOT NULL  -- JSON
);
