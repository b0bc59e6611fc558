-- Format 4: a copy of the serials in blocks, so that a search for a piece of one reads a thousand at a step.
-- A result is never deleted and its serial never changes, so a block is written once.

CREATE TABLE gauge_serials (
    last_id INTEGER PRIMARY KEY,  -- the block holds the results after the block before, up to this one
    serials TEXT,                 -- a line for each result that has a serial; NULL if none has
    ids     TEXT                  -- of those results in the same order, with commas between
);

CREATE TRIGGER gauge_serials_filled AFTER INSERT ON gauge_results
WHEN new.id >= 1000 + (SELECT coalesce(max(last_id), 0) FROM gauge_serials) BEGIN
    INSERT INTO gauge_serials
    SELECT new.id, group_concat(serial, char(10)), group_concat(id) FROM gauge_results
    WHERE id > (SELECT coalesce(max(last_id), 0) FROM gauge_serials) AND +serial != '';
END;

INSERT INTO gauge_serials
SELECT max(id), group_concat(nullif(serial, ''), char(10)), group_concat(iif(serial != '', id, NULL))
FROM gauge_results GROUP BY id / 1000;
