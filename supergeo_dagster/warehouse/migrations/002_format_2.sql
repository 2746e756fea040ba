-- Tells this warehouse and its backups from any other.
CREATE TABLE warehouse_identity AS SELECT uuid()::VARCHAR AS id;

-- What the last load of every day saw. It has one row, or none before that load.
CREATE TABLE last_load (
    loaded_at TIMESTAMP NOT NULL,
    files_key VARCHAR NOT NULL,
    first_unfinished DATE
);

CREATE TABLE held_files (
    source VARCHAR NOT NULL,
    problem VARCHAR NOT NULL,
    dates DATE[] NOT NULL,
    dates_known BOOLEAN NOT NULL,
    is_gone BOOLEAN NOT NULL
);

CREATE TABLE cancellations (
    experiment VARCHAR NOT NULL,
    cancelled_at TIMESTAMP NOT NULL,
    from_launchpad BOOLEAN NOT NULL
);

CREATE TABLE stale_readouts (
    experiment VARCHAR NOT NULL,
    number INTEGER NOT NULL
);

-- What the sources' headers said of the values. It has at most one row.
CREATE TABLE data_labels (
    response_name VARCHAR NOT NULL,
    week_date VARCHAR
);

ALTER TABLE assignments ALTER COLUMN pair DROP NOT NULL;
ALTER TABLE assignments ADD COLUMN start_date DATE;
ALTER TABLE planned_spend ADD COLUMN cell VARCHAR DEFAULT 'treatment';
ALTER TABLE readouts ADD COLUMN cell VARCHAR DEFAULT 'treatment';
ALTER TABLE readouts ADD COLUMN versus VARCHAR DEFAULT 'control';
ALTER TABLE readouts ADD COLUMN decision VARCHAR;

CREATE TABLE readout_comparisons (
    experiment VARCHAR NOT NULL,
    number INTEGER NOT NULL,
    cell VARCHAR NOT NULL,
    versus VARCHAR NOT NULL,
    exact BOOLEAN NOT NULL,
    p_value DOUBLE NOT NULL,
    adjusted_p_value DOUBLE NOT NULL,
    iroas DOUBLE,
    iroas_low DOUBLE,
    iroas_high DOUBLE,
    incremental_response DOUBLE,
    incremental_response_low DOUBLE,
    incremental_response_high DOUBLE,
    lift DOUBLE,
    lift_low DOUBLE,
    lift_high DOUBLE
);

CREATE OR REPLACE VIEW latest_readouts AS
SELECT
    r.*,
    EXISTS (
        SELECT 1 FROM stale_readouts s WHERE s.experiment = r.experiment AND s.number = r.number
    ) AS stale,
    EXISTS (SELECT 1 FROM cancellations c WHERE c.experiment = r.experiment) AS cancelled
FROM readouts r
QUALIFY row_number() OVER (PARTITION BY r.experiment ORDER BY r.number DESC) = 1;
