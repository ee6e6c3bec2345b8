CREATE TABLE items (serial INTEGER PRIMARY KEY);
CREATE TABLE cards (name TEXT PRIMARY KEY, cents INTEGER NOT NULL CHECK (cents >= 0));
-- An item is in stock until an order names it.
CREATE TABLE orders (
    id INTEGER PRIMARY KEY,
    item INTEGER NOT NULL UNIQUE REFERENCES items,
    card TEXT NOT NULL REFERENCES cards
);

WITH RECURSIVE serials (serial) AS (SELECT 1 UNION ALL SELECT serial + 1 FROM serials WHERE serial < 200)
INSERT INTO items SELECT serial FROM serials;
INSERT INTO cards VALUES ('alice', 1000000), ('bob', 1200);

PRAGMA user_version = 1;
