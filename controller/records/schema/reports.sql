-- Format 3: what a report says beside the measured record.

-- The company that issues the reports. There is one row at most.
CREATE TABLE letterhead (
    id      INTEGER PRIMARY KEY CHECK (id = 1),
    company TEXT NOT NULL,
    logo    BLOB NOT NULL  -- a PNG that leadzero has drawn itself, or empty
);

-- What was typed for the report of a run, of a gauged part or of a batch. NULL has never been given.
CREATE TABLE report_details (
    kind      TEXT NOT NULL,     -- run, result or batch
    id        INTEGER NOT NULL,  -- of the run or the result; 0 for a batch
    part      TEXT NOT NULL,     -- these two name a batch, and are empty otherwise
    batch     TEXT NOT NULL,
    drawing   TEXT,
    "order"   TEXT,
    serial    TEXT,
    inspector TEXT,
    PRIMARY KEY (kind, id, part, batch)
) WITHOUT ROWID;
