CREATE TABLE IF NOT EXISTS accounts (id BIGINT PRIMARY KEY, cents BIGINT NOT NULL CHECK (cents >= 0));
CREATE TABLE IF NOT EXISTS transfers (
    id BIGINT PRIMARY KEY,
    payer BIGINT NOT NULL REFERENCES accounts,
    payee BIGINT NOT NULL REFERENCES accounts,
    cents BIGINT NOT NULL CHECK (cents > 0)
);
CREATE INDEX IF NOT EXISTS transfers_by_payer ON transfers (payer);
CREATE INDEX IF NOT EXISTS transfers_by_payee ON transfers (payee);

INSERT INTO accounts SELECT generate_series(1, 100), 100000 ON CONFLICT DO NOTHING;
