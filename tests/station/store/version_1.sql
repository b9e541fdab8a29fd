-- A database as the first release wrote it. Every later release must open it whole, so this file never changes.
BEGIN TRANSACTION;
CREATE TABLE attempts (
    seq INTEGER NOT NULL PRIMARY KEY,
    id TEXT NOT NULL,
    lot TEXT NOT NULL,
    part TEXT NOT NULL,
    simulated BOOLEAN NOT NULL,
    started TEXT NOT NULL,
    run_id TEXT NOT NULL REFERENCES runs (id) ON DELETE CASCADE,
    serial TEXT NOT NULL,
    attempt INTEGER NOT NULL,
    verdict TEXT NOT NULL,
    bin INTEGER NOT NULL,
    partial BOOLEAN NOT NULL,
    bench_time_s DOUBLE PRECISION NOT NULL,
    note TEXT NOT NULL,
    CONSTRAINT attempts_id UNIQUE (id),
    CONSTRAINT attempts_in_lot FOREIGN KEY (lot, part, simulated) REFERENCES lots (lot, part, simulated)
        ON DELETE CASCADE
);
INSERT INTO "attempts" VALUES(1,'attempt-1','L1','R5460N208AA',1,'2026-03-02T08:00:00.123456+00:00','run-1','0001',1,'fail',3,0,6.5,'');
INSERT INTO "attempts" VALUES(2,'attempt-2','L1','R5460N208AA',1,'2026-03-02T08:00:09.123456+00:00','run-1','0001',2,'pass',1,0,6.5,'');
CREATE TABLE inspection_states (
    seq INTEGER NOT NULL PRIMARY KEY,
    id TEXT NOT NULL,
    lot TEXT NOT NULL,
    part TEXT NOT NULL,
    simulated BOOLEAN NOT NULL,
    started TEXT NOT NULL,
    inspection_id TEXT NOT NULL,
    saved TEXT NOT NULL,
    supplier TEXT NOT NULL,
    purchase_order TEXT NOT NULL,
    date_code TEXT NOT NULL,
    lot_size INTEGER NOT NULL,
    scheme TEXT NOT NULL,
    aql TEXT NOT NULL,
    level TEXT NOT NULL,
    severity TEXT NOT NULL,
    code_letter TEXT NOT NULL,
    n INTEGER NOT NULL,
    ac INTEGER NOT NULL,
    re INTEGER NOT NULL,
    decision TEXT NOT NULL,
    tested INTEGER NOT NULL,
    nonconforming INTEGER NOT NULL,
    fits TEXT NOT NULL,
    CONSTRAINT inspection_states_id UNIQUE (id),
    CONSTRAINT inspection_states_in_lot FOREIGN KEY (lot, part, simulated) REFERENCES lots (lot, part, simulated)
        ON DELETE CASCADE
);
INSERT INTO "inspection_states" VALUES(1,'eccc9f8c-9ce0-4ed6-b3be-5aed34a9777b','L1','R5460N208AA',1,'2026-03-02T08:00:00.123456+00:00','inspection-1','2026-12-21T04:00:55.367399+00:00','Acme','PO-7','2609',3000,'z1.4','0.65','II','normal','K',125,2,3,'incomplete',0,0,'[]');
INSERT INTO "inspection_states" VALUES(2,'794d7281-8071-4b70-b8ac-18bd104aa78e','L1','R5460N208AA',1,'2026-03-02T08:00:00.123456+00:00','inspection-1','2026-12-21T04:00:55.370490+00:00','Acme','PO-7','2609',3000,'z1.4','0.65','II','normal','K',125,2,3,'rejected',125,3,'["R5460N202AA"]');
CREATE TABLE lots (
    lot TEXT NOT NULL PRIMARY KEY,
    part TEXT NOT NULL,
    simulated BOOLEAN NOT NULL,
    CONSTRAINT lots_kind UNIQUE (lot, part, simulated)
);
INSERT INTO "lots" VALUES('L1','R5460N208AA',1);
CREATE TABLE measurements (
    attempt_seq BIGINT NOT NULL REFERENCES attempts (seq) ON DELETE CASCADE,
    position INTEGER NOT NULL,
    symbol TEXT NOT NULL,
    value DOUBLE PRECISION,
    unit TEXT NOT NULL,
    min DOUBLE PRECISION,
    max DOUBLE PRECISION,
    uncertainty DOUBLE PRECISION,
    verdict TEXT NOT NULL,
    condition TEXT NOT NULL,
    method TEXT NOT NULL,
    note TEXT NOT NULL,
    waveform TEXT,
    PRIMARY KEY (attempt_seq, position)
) WITHOUT ROWID;
INSERT INTO "measurements" VALUES(1,0,'VDET1U',4.2513,'V',4.225,4.275,0.0011,'pass','VC - VSS = 3.2 V, V- = 0 V','fast','',NULL);
INSERT INTO "measurements" VALUES(1,1,'tVDET1',1.42,'s',0.7,1.3,0.004,'fail','3.2 V → 4.5 V','scope','late','{"start_s":-0.001,"step_s":0.25,"traces":[{"name":"COUT","volts":[6.4,6.4,0.01]},{"name":"VDD","volts":[6.4,7.7,7.7]}]}');
INSERT INTO "measurements" VALUES(1,2,'IDD',NULL,'A',NULL,8.0e-06,NULL,'skipped','','','',NULL);
INSERT INTO "measurements" VALUES(2,0,'VDET1U',4.2513,'V',4.225,4.275,0.0011,'pass','VC - VSS = 3.2 V, V- = 0 V','fast','',NULL);
CREATE TABLE run_instruments (
    run_id TEXT NOT NULL REFERENCES runs (id) ON DELETE CASCADE,
    position INTEGER NOT NULL,
    name TEXT NOT NULL,
    roles TEXT NOT NULL,
    model TEXT NOT NULL,
    identity TEXT NOT NULL,
    address TEXT NOT NULL,
    calibration_due DATE,
    PRIMARY KEY (run_id, position)
) WITHOUT ROWID;
INSERT INTO "run_instruments" VALUES('run-1',0,'dmm','meter','34465A','Keysight,34465A,MY1,A.03','sim::dmm','2027-01-31');
INSERT INTO "run_instruments" VALUES('run-1',1,'scope','scope','DSOX1204G','KEYSIGHT,DSOX1204G,CN1,02.12','sim::scope',NULL);
CREATE TABLE run_rows (
    run_id TEXT NOT NULL REFERENCES runs (id) ON DELETE CASCADE,
    position INTEGER NOT NULL,
    symbol TEXT NOT NULL,
    description TEXT NOT NULL,
    circuit TEXT NOT NULL,
    status TEXT NOT NULL,
    reason TEXT NOT NULL,
    unit TEXT NOT NULL,
    min DOUBLE PRECISION,
    typ DOUBLE PRECISION,
    max DOUBLE PRECISION,
    datasheet_min DOUBLE PRECISION,
    datasheet_max DOUBLE PRECISION,
    basis TEXT NOT NULL,
    condition TEXT NOT NULL,
    note TEXT NOT NULL,
    uncertainty DOUBLE PRECISION,
    PRIMARY KEY (run_id, position)
) WITHOUT ROWID;
INSERT INTO "run_rows" VALUES('run-1',0,'VDET1U','Over-charge','B','measured','','V',4.23,4.25,4.27,4.225,4.275,'datasheet','25 °C','',0.001);
INSERT INTO "run_rows" VALUES('run-1',1,'VDD1','Over-charge','B','measured','','V',NULL,4.25,4.27,4.225,4.275,'datasheet','25 °C','',0.001);
CREATE TABLE runs (
    seq INTEGER NOT NULL PRIMARY KEY,
    id TEXT NOT NULL,
    lot TEXT NOT NULL,
    part TEXT NOT NULL,
    simulated BOOLEAN NOT NULL,
    started TEXT NOT NULL,
    manufacturer TEXT NOT NULL,
    grade TEXT NOT NULL,
    station TEXT NOT NULL,
    operator TEXT NOT NULL,
    software TEXT NOT NULL,
    bench TEXT NOT NULL,
    method TEXT NOT NULL,
    guard_band DOUBLE PRECISION NOT NULL,
    fingerprint TEXT NOT NULL,
    assumptions TEXT NOT NULL,
    job TEXT NOT NULL,
    CONSTRAINT runs_id UNIQUE (id),
    CONSTRAINT runs_in_lot FOREIGN KEY (lot, part, simulated) REFERENCES lots (lot, part, simulated) ON DELETE CASCADE
);
INSERT INTO "runs" VALUES(1,'run-1','L1','R5460N208AA',1,'2026-03-02T08:00:00.123456+00:00','Nisshinbo','25C','ST1','王芳','0.1.0','sim','fast',1.0,'f00d','["An assumption"]','{"count": 1}');
CREATE TABLE tripbench_version (
	version_num VARCHAR(32) NOT NULL,
	CONSTRAINT tripbench_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "tripbench_version" VALUES('0001');
CREATE INDEX runs_by_lot ON runs (lot);
CREATE INDEX attempts_by_lot ON attempts (lot);
CREATE INDEX attempts_by_serial ON attempts (serial, lot);
CREATE INDEX inspection_states_by_lot ON inspection_states (lot)
;
COMMIT;
