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

CREATE OR REPLACE VIEW latest_readouts AS
SELECT
    r.*,
    EXISTS (
        SELECT 1 FROM stale_readouts s WHERE s.experiment = r.experiment AND s.number = r.number
    ) AS stale,
    EXISTS (SELECT 1 FROM cancellations c WHERE c.experiment = r.experiment) AS cancelled
FROM readouts r
QUALIFY row_number() OVER (PARTITION BY r.experiment ORDER BY r.number DESC) = 1;
