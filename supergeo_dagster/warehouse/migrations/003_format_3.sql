-- An experiment's design and plan before it is frozen.
CREATE TABLE drafts (
    experiment VARCHAR NOT NULL,
    made_at TIMESTAMP NOT NULL,
    from_launchpad BOOLEAN NOT NULL,
    inputs_key VARCHAR NOT NULL,
    design_key VARCHAR NOT NULL,
    design VARCHAR,
    assignment VARCHAR,
    plan VARCHAR NOT NULL
);

-- Each change of plan, with the whole plan that it replaced.
CREATE TABLE amendments (
    experiment VARCHAR NOT NULL,
    number INTEGER NOT NULL,
    made_on DATE NOT NULL,
    effective DATE NOT NULL,
    changes VARCHAR NOT NULL,
    spent DOUBLE NOT NULL,
    after_result BOOLEAN NOT NULL,
    earlier_plan VARCHAR NOT NULL
);

-- The spend of geos that drop_geos or geo_map leaves out of geo_daily.
CREATE TABLE dropped_spend (
    date DATE NOT NULL,
    geo VARCHAR NOT NULL,
    spend DOUBLE NOT NULL
);

-- A readout's verdict, or why it has none. The view is made again because its columns follow the table's.
ALTER TABLE readouts ADD COLUMN withheld VARCHAR;
ALTER TABLE readouts ADD COLUMN verdict VARCHAR;
ALTER TABLE readouts ADD COLUMN break_even DOUBLE;

CREATE OR REPLACE VIEW latest_readouts AS
SELECT
    r.*,
    EXISTS (
        SELECT 1 FROM stale_readouts s WHERE s.experiment = r.experiment AND s.number = r.number
    ) AS stale,
    EXISTS (SELECT 1 FROM cancellations c WHERE c.experiment = r.experiment) AS cancelled
FROM readouts r
QUALIFY row_number() OVER (PARTITION BY r.experiment ORDER BY r.number DESC) = 1;

-- Each channel's spend, where it is read by channel. geo_daily then has their total.
CREATE TABLE geo_daily_channels (
    date DATE NOT NULL,
    geo VARCHAR NOT NULL,
    channel VARCHAR NOT NULL,
    spend DOUBLE NOT NULL
);

-- Spend against the plan, for each test that is running.
CREATE TABLE pacing (
    experiment VARCHAR NOT NULL,
    last_date DATE NOT NULL,
    warnings VARCHAR,
    pacing VARCHAR NOT NULL
);

-- One current estimate per channel and kind of change, from all valid tests.
CREATE TABLE channel_returns (
    channel VARCHAR NOT NULL,
    change VARCHAR NOT NULL,
    tests INTEGER NOT NULL,
    iroas DOUBLE NOT NULL,
    low DOUBLE NOT NULL,
    high DOUBLE NOT NULL,
    standard_error DOUBLE NOT NULL,
    verdict VARCHAR,
    as_of DATE NOT NULL
);

-- The zone that a geo was joined into, if the design has any.
ALTER TABLE design_geos ADD COLUMN zone VARCHAR;
