-- Format 2: parts in doubt and measured again, an order that no clock can change, and notices for the plant.

-- The time in ms, raised where needed to exceed the key of the result before.
ALTER TABLE gauge_results ADD COLUMN order_key INTEGER NOT NULL DEFAULT 0;
-- The uid of the piece's first result, where no serial links them.
ALTER TABLE gauge_results ADD COLUMN replaces TEXT NOT NULL DEFAULT '';
-- The id of the piece's newest result that is not void. Each store works this out for itself.
ALTER TABLE gauge_results ADD COLUMN replaced_by INTEGER;
-- Why the verdict cannot be trusted. Empty if it can, or after a release.
ALTER TABLE gauge_results ADD COLUMN doubt TEXT NOT NULL DEFAULT '';
ALTER TABLE gauge_results ADD COLUMN released TEXT;
ALTER TABLE gauge_results ADD COLUMN released_by TEXT NOT NULL DEFAULT '';
ALTER TABLE gauge_results ADD COLUMN release_reason TEXT NOT NULL DEFAULT '';
-- Counts the changes of doubt, so that a collector keeps the newest.
ALTER TABLE gauge_results ADD COLUMN revision INTEGER NOT NULL DEFAULT 0;

DROP INDEX gauge_results_by_time;
DROP INDEX gauge_results_by_station;
DROP INDEX gauge_results_by_part;
DROP INDEX gauge_results_by_verdict;
DROP INDEX gauge_results_by_batch;
DROP INDEX gauge_results_by_serial;

UPDATE gauge_results SET order_key = CAST(round((julianday(time) - 2440587.5) * 86400000) AS INTEGER);
-- Results that were measured into this store have an outbox entry, and their ids give their true order.
CREATE TEMP TABLE own_order (id INTEGER PRIMARY KEY, order_key INTEGER);
INSERT INTO own_order
SELECT id, id + max(order_key - id) OVER (ORDER BY id) FROM gauge_results
WHERE id IN (SELECT result FROM gauge_outbox WHERE kind = 'result');
DELETE FROM own_order WHERE order_key = (SELECT order_key FROM gauge_results WHERE id = own_order.id);
UPDATE gauge_results SET order_key = (SELECT order_key FROM own_order WHERE id = gauge_results.id)
WHERE id IN (SELECT id FROM own_order);

-- The columns after the key let a combined search run within one index.
CREATE INDEX gauge_results_by_order ON gauge_results (order_key, time);
CREATE INDEX gauge_results_by_station ON gauge_results (station, order_key, time, part, verdict);
CREATE INDEX gauge_results_by_part ON gauge_results (part, order_key, time, verdict);
CREATE INDEX gauge_results_by_verdict ON gauge_results (verdict, order_key, time, station, part)
WHERE verdict != 'pass';
CREATE INDEX gauge_results_by_batch ON gauge_results (batch, order_key) WHERE batch != '';
CREATE INDEX gauge_results_by_serial ON gauge_results (serial, order_key) WHERE serial != '';
CREATE INDEX gauge_results_by_doubt ON gauge_results (order_key) WHERE doubt != '';
CREATE INDEX gauge_results_by_replaces ON gauge_results (replaces) WHERE replaces != '';

-- Each result counts once: as void, else as replaced, else as in doubt, else by its verdict.
ALTER TABLE gauge_batches ADD COLUMN in_doubt INTEGER NOT NULL DEFAULT 0;
ALTER TABLE gauge_batches ADD COLUMN replaced INTEGER NOT NULL DEFAULT 0;
DROP TRIGGER gauge_result_added;
DROP TRIGGER gauge_result_voided;

-- It holds no rows. Inserting one adds `step` to the count that such a result belongs to.
CREATE VIEW gauge_count (station, part, batch, verdict, voided, replaced_by, doubt, step) AS
SELECT station, part, batch, verdict, voided, replaced_by, doubt, 1 FROM gauge_results WHERE 0;
CREATE TRIGGER gauge_counted INSTEAD OF INSERT ON gauge_count BEGIN
    UPDATE gauge_batches SET (passed, marginal, failed, in_doubt, replaced, voided) = (
        SELECT
            passed + new.step * (standing = 'pass'),
            marginal + new.step * (standing = 'marginal'),
            failed + new.step * (standing = 'fail'),
            in_doubt + new.step * (standing = 'doubt'),
            replaced + new.step * (standing = 'replaced'),
            voided + new.step * (standing = 'void')
        FROM (SELECT CASE
            WHEN new.voided IS NOT NULL THEN 'void'
            WHEN new.replaced_by IS NOT NULL THEN 'replaced'
            WHEN new.doubt != '' THEN 'doubt'
            ELSE new.verdict
        END AS standing)
    )
    WHERE station = new.station AND part = new.part AND batch = new.batch;
END;

CREATE TRIGGER gauge_result_added AFTER INSERT ON gauge_results BEGIN
    INSERT INTO gauge_batches (station, part, batch, first, last, simulated)
    VALUES (new.station, new.part, new.batch, new.time, new.time, new.simulated)
    ON CONFLICT (station, part, batch) DO UPDATE SET
        first = min(first, excluded.first),
        last = max(last, excluded.last),
        simulated = max(simulated, excluded.simulated);
    INSERT INTO gauge_count
    VALUES (new.station, new.part, new.batch, new.verdict, new.voided, new.replaced_by, new.doubt, 1);
END;

CREATE TRIGGER gauge_result_changed AFTER UPDATE OF voided, replaced_by, doubt ON gauge_results BEGIN
    INSERT INTO gauge_count VALUES
        (old.station, old.part, old.batch, old.verdict, old.voided, old.replaced_by, old.doubt, -1),
        (new.station, new.part, new.batch, new.verdict, new.voided, new.replaced_by, new.doubt, 1);
END;

ALTER TABLE gauge_masters ADD COLUMN uid TEXT NOT NULL DEFAULT '';
ALTER TABLE gauge_masters ADD COLUMN drift_limit_mm REAL;
-- The order keys of the first and last part that this reading puts in doubt. They hold in every store.
ALTER TABLE gauge_masters ADD COLUMN first_suspect_key INTEGER;
ALTER TABLE gauge_masters ADD COLUMN last_suspect_key INTEGER;
-- What the empty gauge read after this, once it had proved repeatable.
ALTER TABLE gauge_masters ADD COLUMN empty_mm REAL;
-- It came from another PC, so no station here may use it as its zero.
ALTER TABLE gauge_masters ADD COLUMN collected INTEGER NOT NULL DEFAULT 0;
UPDATE gauge_masters SET uid = lower(hex(randomblob(16)));
UPDATE gauge_masters SET (first_suspect_key, last_suspect_key) = (
    SELECT min(order_key), max(order_key) FROM gauge_results r NOT INDEXED
    WHERE r.id > suspect_after AND r.id <= last_result AND r.station = gauge_masters.station
) WHERE NOT good;
CREATE UNIQUE INDEX gauge_masters_by_uid ON gauge_masters (uid);

ALTER TABLE gauge_alarms ADD COLUMN uid TEXT NOT NULL DEFAULT '';
ALTER TABLE gauge_alarms ADD COLUMN cause TEXT NOT NULL DEFAULT '';
ALTER TABLE gauge_alarms ADD COLUMN action TEXT NOT NULL DEFAULT '';
ALTER TABLE gauge_alarms ADD COLUMN acknowledged_by TEXT NOT NULL DEFAULT '';
ALTER TABLE gauge_alarms ADD COLUMN revision INTEGER NOT NULL DEFAULT 0;
-- The zero may be lost. Verdicts wait for a reading of the master with a higher id than this.
ALTER TABLE gauge_alarms ADD COLUMN check_after INTEGER;
UPDATE gauge_alarms SET uid = lower(hex(randomblob(16)));
UPDATE gauge_alarms SET check_after = (
    SELECT coalesce(max(id), 0) FROM gauge_masters m
    WHERE m.station = gauge_alarms.station AND m.time < gauge_alarms.time
) WHERE text LIKE '%The master must then be checked.';
CREATE UNIQUE INDEX gauge_alarms_by_uid ON gauge_alarms (uid);
CREATE INDEX gauge_alarms_wanting_check ON gauge_alarms (station, check_after) WHERE check_after IS NOT NULL;

-- A second outbox. In the first, a collector of format 1 would take these for gaps and ask for them for ever.
CREATE TABLE gauge_notices (
    station  TEXT NOT NULL,
    sequence INTEGER NOT NULL,
    kind     TEXT NOT NULL,     -- doubt, master or alarm
    subject  INTEGER NOT NULL,  -- the id of the result, master or alarm
    PRIMARY KEY (station, sequence)
) WITHOUT ROWID;
ALTER TABLE gauge_sent ADD COLUMN notice_sequence INTEGER NOT NULL DEFAULT 0;

UPDATE gauge_results SET doubt = 'A check on the master failed.', revision = 1 WHERE id IN (
    SELECT r.id FROM gauge_masters m CROSS JOIN gauge_results r
    WHERE NOT m.good AND r.station = m.station AND r.voided IS NULL
    AND r.order_key BETWEEN m.first_suspect_key AND m.last_suspect_key
);

CREATE TEMP TABLE newest (id INTEGER PRIMARY KEY, newest_id INTEGER);
INSERT INTO newest
SELECT id, first_value(id) OVER (PARTITION BY serial, part, batch, simulated ORDER BY order_key DESC, id DESC)
FROM gauge_results WHERE serial != '' AND voided IS NULL;
UPDATE gauge_results SET replaced_by = (SELECT newest_id FROM newest WHERE id = gauge_results.id)
WHERE id IN (SELECT id FROM newest WHERE id != newest_id);
DROP TABLE newest;

-- A result whose key was raised is sent again too.
INSERT INTO gauge_notices
SELECT station, row_number() OVER (PARTITION BY station ORDER BY kind, id), kind, id FROM (
    SELECT station, 'master' AS kind, id FROM gauge_masters
    UNION ALL SELECT station, 'alarm', id FROM gauge_alarms
    UNION ALL SELECT station, 'doubt', id FROM gauge_results WHERE doubt != '' OR id IN (SELECT id FROM own_order)
);
DROP TABLE own_order;
