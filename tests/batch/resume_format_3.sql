PRAGMA application_id = 1836018034;
PRAGMA user_version = 3;
BEGIN TRANSACTION;
CREATE TABLE results (
    path BLOB, settings TEXT, stamp TEXT, record TEXT, card TEXT, PRIMARY KEY (path, settings)
);
INSERT INTO "results" VALUES('a.png','{"resizer": "nearest", "width": 120}','1388 1798144518414764474','{"schema": 1, "file": "a.png", "size": [360, 240], "target_size": [120, 80], "resizer": "nearest", "verdict": "moire", "score": 0.253746776, "safe_width": 199, "findings": [{"evidence": "confirmed", "box": [201, 24, 159, 144], "at": [267, 96], "frequency": [0.270000002, 0.059999992], "amplitude": 0.300145828, "channel": "luma", "folds_below_width": 195, "safe_width": 199, "alias": [0.189999995, -0.179999976], "alias_amplitude": 0.271764558, "measured": [0.18996858, -0.180001108], "measured_amplitude": 0.271764558, "score": 0.253746776, "advice": "Slanted lines 3.6 px apart turn into false slanted bands 3.8 new px apart, since they fold below a width of 195 px.", "kind": "fold"}], "notes": [], "already": "clean", "clean_resizers": ["pillow:lanczos", "safe"], "clean_from_width": 360, "advice": "At this size it is clean with ''moire resize'', or with pillow:lanczos. With nearest, only the full size is sure to be clean.", "page": null, "pages": null}',NULL);
COMMIT;
