-- A ledger as format 1 stores it. Never regenerate this file.
PRAGMA application_id = 1634628706;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE entries (
        id INTEGER PRIMARY KEY, sweep INTEGER NOT NULL REFERENCES sweeps, sequence INTEGER NOT NULL UNIQUE,
        revised INTEGER NOT NULL DEFAULT 0, generation INTEGER NOT NULL, active INTEGER NOT NULL DEFAULT 1,
        trial INTEGER NOT NULL, label TEXT NOT NULL, parent INTEGER REFERENCES entries, note TEXT,
        UNIQUE (trial, sweep, label)  -- a note has trial 0
    );
INSERT INTO "entries" VALUES(1,1,1,0,1,1,1,'random',NULL,NULL);
INSERT INTO "entries" VALUES(2,1,2,0,1,1,2,'random',NULL,NULL);
INSERT INTO "entries" VALUES(3,1,3,0,1,1,3,'fre-aco',NULL,NULL);
INSERT INTO "entries" VALUES(4,1,4,0,1,1,4,'random',NULL,NULL);
INSERT INTO "entries" VALUES(5,1,5,0,1,1,5,'random',NULL,NULL);
INSERT INTO "entries" VALUES(6,1,6,0,1,1,6,'fre-aco',NULL,NULL);
INSERT INTO "entries" VALUES(7,1,7,0,1,1,0,'solver random',NULL,'{"description": "[Open this solver''s trials](#/experiments/EXPERIMENT_ID/runs?workflowType=machine_learning&searchFilter=tags.%60antbench.kind%60%20%3D%20%27trial%27%20and%20tags.%60antbench.solver%60%20%3D%20%27random%27&selectedColumns=metrics.%60best_f%60%2Cmetrics.%60error%60%2Cmetrics.%60evaluations%60)", "kind": "solver", "metrics": {"area": 0.43611368559459224, "failed": 0.0, "mean_rank": 2.0, "mean_seconds": 0.0014596557500681229, "success_rate": 0.0, "trials": 4.0}, "name": "random", "time": 1797754537.364056}');
INSERT INTO "entries" VALUES(8,1,8,0,1,1,0,'solver fre-aco',NULL,'{"description": "[Open this solver''s trials](#/experiments/EXPERIMENT_ID/runs?workflowType=machine_learning&searchFilter=tags.%60antbench.kind%60%20%3D%20%27trial%27%20and%20tags.%60antbench.solver%60%20%3D%20%27fre-aco%27&selectedColumns=metrics.%60best_f%60%2Cmetrics.%60error%60%2Cmetrics.%60evaluations%60)", "kind": "solver", "metrics": {"area": 0.6927730833048495, "failed": 0.0, "mean_rank": 1.0, "mean_seconds": 0.00041519899968989193, "success_rate": 1.0, "trials": 2.0}, "name": "fre-aco", "time": 1797754537.364056}');
INSERT INTO "entries" VALUES(9,1,9,0,1,1,0,'summary',NULL,'{"artifacts": "reports/old", "description": "No clear winner over 2 runs on 1 problem: fre-aco ranks first, but is not significantly better than random at the 0.05 level.\n\n[Open all trials](#/experiments/EXPERIMENT_ID/runs?workflowType=machine_learning&searchFilter=tags.%60antbench.kind%60%20%3D%20%27trial%27&selectedColumns=metrics.%60best_f%60%2Cmetrics.%60error%60%2Cmetrics.%60evaluations%60). The report is under Artifacts.", "kind": "summary", "name": "Summary of old", "tags": {"antbench.state": "6"}, "time": 1797754537.374056}');
CREATE TABLE facts (id INTEGER PRIMARY KEY, body TEXT NOT NULL UNIQUE);
INSERT INTO "facts" VALUES(1,'{"antbench":"0.1.0","code":"7fdb029fd7dd","python":"3.11.7","numpy":"2.4.6","numba":"0.68.1","scipy":"1.17.1","cma":"4.6.0","nlopt":"2.11.0"}');
INSERT INTO "facts" VALUES(2,'{"name":"random","settings":{},"fingerprint":"a975e9e2b14cf05e3c18026bb915e3ee"}');
INSERT INTO "facts" VALUES(3,'{"name":"fre-aco/p1","dim":6,"instance":0,"optimum":-0.00957208303596101,"bias":0.0,"sign":1.0,"threshold":1e-06,"note":"","properties":{},"constraints":[],"fingerprint":"a43b7d2e9071c25784cb1ae87b124038","variables":[]}');
INSERT INTO "facts" VALUES(4,'{"name":"fre-aco","settings":{"q":0.0125,"xi":1.0,"rho":0.5,"Q":1.0,"archive":50,"deposit":"exp"},"fingerprint":"f82aae76e3bef24828611bb260037542"}');
INSERT INTO "facts" VALUES(5,'{"name":"engineering/coil-spring","dim":3,"instance":0,"optimum":2.658559166,"bias":0.0,"sign":1.0,"threshold":5.833999999982353e-06,"note":"","properties":{},"constraints":["shear stress","free length","wire diameter","coil diameter","spring index","preload deflection","combined deflection","working deflection"],"fingerprint":"2777aa45a8d9c833a884599d819a2101","variables":["N","D","d"]}');
CREATE TABLE store (id TEXT NOT NULL);
INSERT INTO "store" VALUES('c8a239f4ead04620');
CREATE TABLE sweeps (
        id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, kind TEXT NOT NULL, definition TEXT NOT NULL,
        planned INTEGER NOT NULL, generation INTEGER NOT NULL, updated REAL NOT NULL
    );
INSERT INTO "sweeps" VALUES(1,'old','sweep','{"command": "antbench run --problem fre-aco/p1 --problem engineering/coil-spring --budget 60 --seed 0 --solver random --solver fre-aco --runs 2 --name old", "solvers": ["random", "fre-aco"], "skipped": ["fre-aco skips engineering/coil-spring: it needs an FRE system."]}',6,1,1.79775449579346609111e+09);
CREATE TABLE trials (
        id INTEGER PRIMARY KEY, key BLOB NOT NULL UNIQUE,
        solver INTEGER NOT NULL REFERENCES facts, problem INTEGER NOT NULL REFERENCES facts,
        versions INTEGER NOT NULL REFERENCES facts, run INTEGER NOT NULL, seed INTEGER NOT NULL,
        budget INTEGER NOT NULL, status TEXT NOT NULL, best_f REAL, error REAL, violation REAL,
        evaluations INTEGER NOT NULL, feasible_evaluations INTEGER NOT NULL, constraint_evaluations INTEGER NOT NULL,
        seconds REAL NOT NULL, finished REAL NOT NULL, node TEXT NOT NULL, message TEXT NOT NULL,
        x TEXT NOT NULL, objectives TEXT NOT NULL, constraints TEXT NOT NULL,
        trace BLOB NOT NULL  -- little-endian doubles: evaluations, cost, evaluations, cost, ...
    );
INSERT INTO "trials" VALUES(1,X'CAC27472300ABBCE4B5E69FD5B3F6FE1',2,3,1,1,532978248,60,'ok',1.14626127279373636602e-03,1.07183443087547469046e-02,0.0,60,60,0,4.75421999908576253801e-04,1.79775452229090809824e+09,'127.0.0.1','','[0.0018610569931491838,0.8501,0.5064,0.1263,0.3178,0.033717491150164716]','[]','[]',X'000000000000F03F36096E5E8928A93F000000000000104076AD398278F9A63F0000000000001C4071D37E2E1EEDA63F0000000000003140534BE35E0BD59D3F00000000000034407E0DA79383669C3F0000000000003540AEBA4DBA164D943F0000000000003D4068FC79ABC4C7523F');
INSERT INTO "trials" VALUES(2,X'962CA6EBBB0CF3C7D446935A450673DE',2,3,1,2,1093816808,60,'ok',8.21838808898291833804e-03,1.77904711249439288767e-02,0.0,60,60,0,4.60193300023092888295e-03,1.79775452231127858167e+09,'127.0.0.1','','[0.12036888455996118,0.8501,0.5064,0.1263,0.3178,0.01770379274581369]','[]','[]',X'000000000000F03F4DEE15683688A73F0000000000000040CC4C8B60CDD4803F');
INSERT INTO "trials" VALUES(3,X'DA47CEB42BDE4F18EC1D9B6001838AD6',4,3,1,1,532978248,60,'ok',-0.00957208303596101,0.0,0.0,60,60,0,3.75704999896697700023e-04,1.79775453567017698287e+09,'127.0.0.1','','[0.0,0.8501,0.5064,0.1263,0.3178,0.0]','[]','[]',X'000000000000F03F36096E5E8928A93F000000000000104076AD398278F9A63F0000000000001C4071D37E2E1EEDA63F0000000000003140534BE35E0BD59D3F00000000000034407E0DA79383669C3F0000000000003540AEBA4DBA164D943F0000000000003D4068FC79ABC4C7523F0000000000004A40BA9CC03C879A83BF');
INSERT INTO "trials" VALUES(4,X'214D821088DA785E7855651EE3849B2E',2,5,1,1,323246100,60,'ok',1.00700575911337057992e+01,7.41149842513370593621e+00,0.0,60,2,0,4.12153000070247799158e-04,1.7977545356826045513e+09,'127.0.0.1','','[25,1.3796611926049325,0.331]','[]','[-54892.90822937118,-0.8113001249652676,-0.131,-1.6203388073950675,-1.1681607027339345,-4.858545037489581,0.0,-1.4133949125243128]',X'0000000000004540F982AD96DE232440');
INSERT INTO "trials" VALUES(5,X'6ED814D161F80EB7D6C95E7232413967',2,5,1,2,2107331728,60,'ok',8.39204761294965706497e+00,5.73348844694965720236e+00,0.0,60,1,0,3.49115000062738545238e-04,1.7977545356889355183e+09,'127.0.0.1','','[14,1.9402255303596045,0.331]','[]','[-17447.17303181268,-2.5131562691826943,-0.131,-1.0597744696403955,-2.8617085509353606,-4.222186880754808,0.0,-2.898230611572113]',X'0000000000001440F22FF876BAC82040');
INSERT INTO "trials" VALUES(6,X'095802A72E35D19D47D95388510420B3',4,3,1,2,1093816808,60,'ok',-0.00957208303596101,0.0,0.0,60,60,0,4.54692999483086168766e-04,1.79775453576570415498e+09,'127.0.0.1','','[0.0,0.8501,0.5064,0.1263,0.3178,0.0]','[]','[]',X'000000000000F03F4DEE15683688A73F0000000000000040CC4C8B60CDD4803F0000000000004A40BA9CC03C879A83BF');
COMMIT;
