CREATE TABLE models (
    id INTEGER PRIMARY KEY,
    digest TEXT NOT NULL UNIQUE,
    json TEXT NOT NULL
);

CREATE TABLE components (
    model_id INTEGER NOT NULL,
    path TEXT NOT NULL,
    type TEXT NOT NULL,
    PRIMARY KEY (model_id, path)
) WITHOUT ROWID;
CREATE INDEX components_by_type ON components (path, type);

CREATE TABLE fits (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    path_prefix TEXT NOT NULL,
    unique_tag TEXT NOT NULL,
    name TEXT NOT NULL,
    identifier TEXT NOT NULL,
    model_id INTEGER,
    search_type TEXT,
    is_complete INTEGER,
    converged INTEGER,
    log_evidence REAL,
    log_evidence_error REAL,
    max_log_likelihood REAL,
    effective_sample_size REAL,
    total_samples INTEGER,
    is_laplace INTEGER
);
CREATE INDEX fits_by_address ON fits (path_prefix, unique_tag, name, identifier);
CREATE INDEX fits_by_tag ON fits (unique_tag);
CREATE INDEX fits_by_name ON fits (name);
CREATE INDEX fits_by_identifier ON fits (identifier);
CREATE INDEX fits_by_model ON fits (model_id);
CREATE INDEX fits_by_search_type ON fits (search_type);
CREATE INDEX fits_by_completion ON fits (is_complete);
CREATE INDEX fits_by_convergence ON fits (converged);
CREATE INDEX fits_by_evidence ON fits (log_evidence);
CREATE INDEX fits_by_likelihood ON fits (max_log_likelihood);

CREATE TABLE details (
    fit_id INTEGER PRIMARY KEY REFERENCES fits ON DELETE CASCADE,
    settings TEXT NOT NULL,
    info TEXT NOT NULL,
    run TEXT,
    probes TEXT NOT NULL,
    origin TEXT
);

CREATE TABLE estimates (
    fit_id INTEGER NOT NULL REFERENCES fits ON DELETE CASCADE,
    path TEXT NOT NULL,
    position INTEGER NOT NULL,
    kind TEXT NOT NULL,
    best_fit REAL,
    median REAL,
    lower_1 REAL,
    upper_1 REAL,
    lower_3 REAL,
    upper_3 REAL,
    PRIMARY KEY (fit_id, path)
) WITHOUT ROWID;
CREATE INDEX estimates_by_best_fit ON estimates (path, best_fit);
CREATE INDEX estimates_by_median ON estimates (path, median);

CREATE TABLE info (
    fit_id INTEGER NOT NULL REFERENCES fits ON DELETE CASCADE,
    key TEXT NOT NULL,
    value,
    PRIMARY KEY (fit_id, key)
) WITHOUT ROWID;
CREATE INDEX info_by_value ON info (key, value);

CREATE TABLE files (
    fit_id INTEGER NOT NULL REFERENCES fits ON DELETE CASCADE,
    name TEXT NOT NULL,
    content BLOB NOT NULL,
    PRIMARY KEY (fit_id, name)
);
