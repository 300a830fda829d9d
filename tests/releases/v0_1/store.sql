


SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

SET default_tablespace = '';

SET default_table_access_method = heap;
CREATE TABLE public.alembic_version (
    version_num character varying(32) NOT NULL
);
CREATE TABLE public.best_solutions (
    run bigint NOT NULL,
    solution text NOT NULL
);
CREATE TABLE public.configs (
    key text NOT NULL COLLATE pg_catalog."C",
    solver text NOT NULL COLLATE pg_catalog."C",
    params text NOT NULL
);
CREATE TABLE public.drivers (
    id bigint NOT NULL,
    sweep bigint NOT NULL,
    host text NOT NULL,
    pid integer NOT NULL,
    spec text NOT NULL,
    git_commit text,
    started_at double precision NOT NULL,
    heartbeat double precision NOT NULL,
    stopped_at double precision
);
CREATE TABLE public.environments (
    key text NOT NULL COLLATE pg_catalog."C",
    host text NOT NULL,
    cpu text NOT NULL,
    versions text NOT NULL
);
CREATE TABLE public.files (
    digest text NOT NULL COLLATE pg_catalog."C",
    content bytea NOT NULL
);
CREATE VIEW public.live_drivers AS
 SELECT id,
    sweep,
    host,
    pid,
    started_at
   FROM public.drivers
  WHERE ((stopped_at IS NULL) AND (heartbeat > ((EXTRACT(epoch FROM clock_timestamp()) - (120)::numeric))::double precision) AND (id IN ( SELECT (((pg_locks.classid)::bigint << 32) | (pg_locks.objid)::bigint)
           FROM pg_locks
          WHERE ((pg_locks.locktype = 'advisory'::text) AND pg_locks.granted))));
CREATE TABLE public.metric_points (
    run bigint NOT NULL,
    name text NOT NULL COLLATE pg_catalog."C",
    step integer NOT NULL,
    evaluations bigint NOT NULL,
    value double precision
);
CREATE TABLE public.runs (
    id bigint NOT NULL,
    key text NOT NULL COLLATE pg_catalog."C",
    problem text NOT NULL COLLATE pg_catalog."C",
    config text NOT NULL COLLATE pg_catalog."C",
    budget text NOT NULL,
    seed bigint NOT NULL
);
CREATE VIEW public.metrics AS
 SELECT r.key AS run_id,
    m.name,
    m.evaluations,
    m.value
   FROM (public.runs r
     JOIN public.metric_points m ON ((m.run = r.id)));
CREATE TABLE public.outcomes (
    run bigint NOT NULL,
    status text NOT NULL,
    environment text COLLATE pg_catalog."C",
    objective double precision,
    violation double precision,
    evaluations bigint,
    seconds double precision,
    stop_reason text,
    cause text,
    error text,
    output text,
    verified boolean,
    driver bigint NOT NULL,
    finished_at double precision NOT NULL
);
CREATE VIEW public.outputs AS
 SELECT r.key AS run_id,
    o.output
   FROM (public.runs r
     JOIN public.outcomes o ON ((o.run = r.id)))
  WHERE (o.output IS NOT NULL);
CREATE TABLE public.problems (
    key text NOT NULL COLLATE pg_catalog."C",
    kind text NOT NULL,
    sense text NOT NULL,
    dimension bigint NOT NULL,
    continuous boolean NOT NULL,
    slack double precision NOT NULL,
    definition text NOT NULL,
    source text
);
CREATE TABLE public.solvers (
    key text NOT NULL COLLATE pg_catalog."C",
    definition text NOT NULL,
    source text
);
CREATE VIEW public.provenance AS
 SELECT r.key AS run_id,
    e.host,
    e.cpu,
    (e.versions)::jsonb AS versions,
    (r.budget)::jsonb AS budget,
    d.spec,
    d.git_commit,
    v.source AS solver_source,
    p.source AS problem_source,
    o.finished_at
   FROM ((((((public.runs r
     JOIN public.outcomes o ON ((o.run = r.id)))
     JOIN public.problems p ON ((p.key = r.problem)))
     JOIN public.configs c ON ((c.key = r.config)))
     JOIN public.solvers v ON ((v.key = c.solver)))
     LEFT JOIN public.environments e ON ((e.key = o.environment)))
     LEFT JOIN public.drivers d ON ((d.id = o.driver)));
CREATE TABLE public.queue (
    run bigint NOT NULL,
    driver bigint,
    running boolean NOT NULL
);
CREATE TABLE public.sweep_configs (
    sweep bigint NOT NULL,
    config text NOT NULL COLLATE pg_catalog."C",
    solver text NOT NULL,
    label text NOT NULL,
    "position" bigint NOT NULL
);
CREATE TABLE public.sweep_problems (
    sweep bigint NOT NULL,
    problem text NOT NULL COLLATE pg_catalog."C",
    name text NOT NULL,
    best_known double precision,
    proven boolean NOT NULL,
    "position" integer NOT NULL
);
CREATE TABLE public.sweep_runs (
    sweep bigint NOT NULL,
    run bigint NOT NULL
);
CREATE TABLE public.sweeps (
    id bigint NOT NULL,
    name text NOT NULL,
    spec text NOT NULL,
    plan text NOT NULL,
    budget text NOT NULL,
    resources text NOT NULL,
    git_commit text,
    created_at double precision NOT NULL,
    started_at double precision NOT NULL,
    cancelled boolean NOT NULL
);
CREATE VIEW public.results AS
 SELECT s.name AS sweep,
    r.key AS run_id,
    sp.name AS problem,
    sc.solver,
    sc.label,
    (c.params)::jsonb AS params,
    r.seed,
    COALESCE(o.status,
        CASE
            WHEN (r.id IN ( SELECT queue.run
               FROM public.queue
              WHERE (queue.running AND (queue.driver IN ( SELECT live_drivers.id
                       FROM public.live_drivers))))) THEN 'running'::text
            ELSE 'pending'::text
        END) AS status,
    o.objective,
        CASE
            WHEN (o.run IS NOT NULL) THEN COALESCE((o.violation = (0)::double precision), false)
            ELSE NULL::boolean
        END AS feasible,
    o.violation,
    sp.best_known,
        CASE
            WHEN (o.violation > (0)::double precision) THEN NULL::double precision
            WHEN (sp.best_known = (0)::double precision) THEN
            CASE p.sense
                WHEN 'max'::text THEN (sp.best_known - o.objective)
                ELSE (o.objective - sp.best_known)
            END
            WHEN (abs(
            CASE p.sense
                WHEN 'max'::text THEN (sp.best_known - o.objective)
                ELSE (o.objective - sp.best_known)
            END) > ('10000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000'::numeric)::double precision) THEN (
            CASE p.sense
                WHEN 'max'::text THEN (sp.best_known - o.objective)
                ELSE (o.objective - sp.best_known)
            END * 'Infinity'::double precision)
            ELSE (
            CASE p.sense
                WHEN 'max'::text THEN (sp.best_known - o.objective)
                ELSE (o.objective - sp.best_known)
            END / abs(sp.best_known))
        END AS gap,
    o.evaluations,
    o.seconds,
    o.stop_reason,
    o.error,
    e.host,
    p.sense,
        CASE
            WHEN (sp.proven AND (o.violation = (0)::double precision) AND (
            CASE p.sense
                WHEN 'max'::text THEN (sp.best_known - o.objective)
                ELSE (o.objective - sp.best_known)
            END < ((- p.slack) * ((1)::double precision + abs(sp.best_known))))) THEN 'beats proven optimum'::text
            ELSE NULL::text
        END AS flag,
    o.verified
   FROM ((((((((public.sweeps s
     JOIN public.sweep_runs m ON ((m.sweep = s.id)))
     JOIN public.runs r ON ((r.id = m.run)))
     JOIN public.sweep_problems sp ON (((sp.sweep = s.id) AND (sp.problem = r.problem))))
     JOIN public.sweep_configs sc ON (((sc.sweep = s.id) AND (sc.config = r.config))))
     JOIN public.problems p ON ((p.key = r.problem)))
     JOIN public.configs c ON ((c.key = r.config)))
     LEFT JOIN public.outcomes o ON ((o.run = r.id)))
     LEFT JOIN public.environments e ON ((e.key = o.environment)));
CREATE VIEW public.solutions AS
 SELECT r.key AS run_id,
    (b.solution)::jsonb AS solution
   FROM (public.runs r
     JOIN public.best_solutions b ON ((b.run = r.id)));
CREATE TABLE public.trace_points (
    run bigint NOT NULL,
    step integer NOT NULL,
    evaluations bigint NOT NULL,
    seconds double precision NOT NULL,
    objective double precision NOT NULL,
    violation double precision NOT NULL
);
CREATE VIEW public.traces AS
 SELECT r.key AS run_id,
    t.evaluations,
    t.seconds,
    t.objective,
    t.violation
   FROM (public.runs r
     JOIN public.trace_points t ON ((t.run = r.id)))
  WHERE ((EXISTS ( SELECT 1
           FROM public.outcomes o
          WHERE (o.run = r.id))) OR (r.id IN ( SELECT queue.run
           FROM public.queue
          WHERE (queue.running AND (queue.driver IN ( SELECT live_drivers.id
                   FROM public.live_drivers))))));
INSERT INTO public.alembic_version VALUES
	('0001');
INSERT INTO public.best_solutions VALUES
	(1, '[0,3,2,1,4]'),
	(2, '[0,3,2,1,4]'),
	(3, '[1.0919503438559222,2.350044784476144,0.44671991260593025]'),
	(4, '[3.355674560721323,-0.9298008435797884,0.5078393617721293]'),
	(5, '[1.0212194121808131,0.8277730783240291]'),
	(6, '[-2.840031802260621,1.1376705789761785]'),
	(7, '[0.8339475000534321,1.1709551962010956]'),
	(8, '[0.8077307901434714,0.0]'),
	(9, '[3,4]'),
	(10, '[2,1,3]'),
	(11, '[0,4,1,2,3]'),
	(13, '[5.12,5.12]'),
	(15, '[5.12,5.12]'),
	(16, '[0.44238529137647825,-1.353822566947303,-1.1765415228204927]'),
	(17, '[0.6487146205915972,-0.34948766229085726,-0.519701756121157]'),
	(18, '[0.1148728363158823,0.4225325249951388,1.3635321862686558]'),
	(19, '[-4.242952528449287,-2.695060412455939,3.0850505237135044]'),
	(20, '[-4.242952528449287,-2.695060412455939,3.0850505237135044]'),
	(21, '[-4.242952528449287,-2.695060412455939,3.0850505237135044]'),
	(22, '[1.412977689886996,-2.410950988374079,-4.664271609402419]'),
	(23, '[1.454937736748212,-2.625218737638524,-4.519633587438625]'),
	(24, '[1.402487678171692,-2.357384051057968,-4.700431114893367]'),
	(25, '[-2.4410917452870002,-2.0634506914393773,3.217671583685431]'),
	(26, '[-2.4410917452870002,-2.0634506914393773,3.217671583685431]'),
	(27, '[-2.4410917452870002,-2.0634506914393773,3.217671583685431]'),
	(30, '[2.0179352980802276,1.5837529762131395,1.654425286540716]'),
	(28, '[2.8469062788845765,2.760923509229557,0.5313066304388294]'),
	(29, '[3.0679652070990695,3.0748356513672683,0.23180832214499292]'),
	(31, '[0.12105343693062842,4.612748250377577,-3.6438055657509505]'),
	(32, '[0.12105343693062842,4.612748250377577,-3.6438055657509505]'),
	(33, '[0.12105343693062842,4.612748250377577,-3.6438055657509505]'),
	(34, '[4.225162650566848,0.19030990244507595,4.072641654353696]'),
	(35, '[3.2899670390842575,0.41325718732311545,1.6603599780741125]'),
	(36, '[4.474548146962205,0.13085729314426542,4.715916768028252]'),
	(37, '[0.8356816586531525,3.8401339293425925,2.3271981906125507]'),
	(38, '[-0.5002060994827588,3.158127751585009,0.8397283581178572]'),
	(39, '[1.1919183941560623,4.022002243411281,2.7238568126111358]'),
	(40, '[-1.9476124531982633,3.8334240859320055,-1.9508496119506127]'),
	(41, '[-2.475038150115878,0.3645517163869503,-2.234195406077524]'),
	(42, '[-1.8069656006868995,4.758456717810686,-1.8752907335167694]'),
	(46, '[4.6694575066007085,-2.993338264789536,3.3632756252111955]'),
	(43, '[4.119404287431999,-1.6112652675973886,0.8299315550240438]'),
	(44, '[3.791351848653666,-2.182991778943433,1.0562370565279933]'),
	(45, '[3.8569623364093326,-2.0686464766742243,1.0109759562272034]'),
	(47, '[4.6694575066007085,-2.993338264789536,3.3632756252111955]'),
	(48, '[-2.663988408499476,-0.1195235667044582,2.533114414576268]'),
	(49, '[-3.5185779448574164,-0.035426908136031804,1.4127859901914521]'),
	(50, '[-3.8054684911222587,1.9334237116702573,-3.3968642782089042]'),
	(51, '[-2.8650352845076985,3.914418529077945,-3.2352355162868593]'),
	(52, '[3.735527291049846,3.6382977529042835,3.1848796035516633]'),
	(53, '[3.735527291049846,3.6382977529042835,3.1848796035516633]'),
	(54, '[0.7139473762027917,-1.6273309821909918]'),
	(55, '[-0.8332300177289769,-2.9167744566758906]'),
	(56, '[-2.514301154196443,1.7668011053632249]'),
	(57, '[-1.679561112403183,4.715296270668747]'),
	(58, '[-0.9998165613797338,3.6186171842116837]'),
	(59, '[-0.8027184483602781,3.5869513494929253]'),
	(60, '[1.4163010718457079,0.8220143631450068]'),
	(61, '[1.362423352738988,0.6473632850934716]'),
	(62, '[-2.0586307780665223,-3.2180122068445085]'),
	(65, '[3.5227005109256817,-0.9845113339469774]'),
	(63, '[-3.899140332130777,-3.377067438285425]'),
	(64, '[2.261559814189514,-1.9999448335344208]'),
	(66, '[5.12,5.12]'),
	(67, '[2.56,2.56]');
INSERT INTO public.configs VALUES
	('f41c84931747852dcf52', '4416a908ca9e97359986', '{}'),
	('b3c632d22c99b1eb10c7', 'd989fd1f04482f0f5f23', '{"shape":[1,2],"step":0.1}'),
	('d910c6ee40fbce2dd8d0', 'd989fd1f04482f0f5f23', '{"shape":[1,2],"step":1.0}'),
	('633f14a910ccba349b6e', 'c65fe281e6ac7fad0f99', '{}'),
	('d67b159e5d6b87822388', '618df402daf06e7b5d0c', '{"what":"tour"}'),
	('6259a9da4c3a346f0bf1', '618df402daf06e7b5d0c', '{"what":"claim"}'),
	('91aecc6a95db93abc6f3', '0180b64024cad6f4a454', '{}'),
	('50d4aa9b064daa1f7b6e', 'd989fd1f04482f0f5f23', '{"shape":[1,2],"step":0.5}'),
	('2cc1b919167fb1f9a45e', 'd989fd1f04482f0f5f23', '{"shape":[1,2],"step":2.0}'),
	('ac389fc46d1ddebba72c', '45f2a19434aba11ddc54', '{}');
INSERT INTO public.drivers VALUES
	(4004511014989053729, 1, 'example', 24346, 'seeds = 2

[budget]
evaluations = 8
target_gap = 0.001

[[problems]]
file = "box.tsp"
best_known = "known.csv"

[[problems]]
kind = "sphere"
dimension = 3

[[solvers]]
name = "random-search"
', NULL, 1797747891.368583, 1797747894.611205, 1797747895.38275),
	(1083757969286434776, 2, 'example', 24547, 'seeds = [0, 9223372036854775807]

[budget]
evaluations = 8

[[problems]]
kind = "mine.py:bowl"
bounds = [[-5, 5], [0, 3]]
sense = "max"
constraints = "below"

[[solvers]]
name = "mine.py:climb"
step = [0.1, 1]
', NULL, 1797747897.188755, 1797747900.017245, 1797747900.946669),
	(876619924147921507, 3, 'example', 24749, 'seeds = 2

[[problems]]
kind = "mine.py:knapsack"
file = "items.txt"

[[solvers]]
name = "mine.py:pick"
', NULL, 1797747902.687171, 1797747904.488939, 1797747905.363477),
	(4399134764730864146, 4, 'example', 24950, '[budget]
seconds = 30

[[problems]]
file = "box.tsp"
best_known = "known.csv"

[[solvers]]
name = "say"
command = ["sh", "say.sh", "{what}", "{instance}"]
files = ["tour.txt", "claim.txt"]
what = ["tour", "claim"]
', NULL, 1797747907.033534, 1797747908.855106, 1797747909.889755),
	(3734288005234325785, 5, 'example', 25157, 'seeds = 3

[budget]
timeout = 0.3

[[problems]]
kind = "sphere"

[[solvers]]
name = "mine.py:troubled"
', NULL, 1797747911.579136, 1797747913.401174, 1797747914.465143),
	(2580111313801129521, 6, 'example', 25358, '[tune]
runs = 50

[budget]
evaluations = 3

[[problems]]
kind = "sphere"
dimension = [2, 3]

[[solvers]]
name = "mine.py:climb"
step = [0.1, 0.5, 2]
', NULL, 1797747917.051969, 1797747919.974631, 1797747920.671608),
	(4118975768414805074, 8, 'example', 25560, 'seeds = 5

[[problems]]
kind = "sphere"

[[solvers]]
name = "mine.py:stalls"
', NULL, 1797747922.523154, 1797747925.505763, NULL);
INSERT INTO public.environments VALUES
	('88b32c7b966d7089acd5', 'example', 'Intel(R) Xeon(R) Processor', '{"numba":"0.68.1","numpy":"2.4.6","platform":"Linux-6.18.44-fc-v3296-x86_64-with-glibc2.36","python":"3.11.7","ray":"2.61.0","scipy":"1.17.1","solver-runner":"0.1.0"}');
INSERT INTO public.files VALUES
	('d3d6a67dcec50ab85f5c23190995a01f245058db2bd3c5f5ebe85d9495b1e318', '\x4e414d45203a20626f780a54595045203a205453500a44494d454e53494f4e203a20350a454447455f5745494748545f54595045203a204555435f32440a4e4f44455f434f4f52445f53454354494f4e0a31203020300a3220333020300a332033302034300a3420302034300a3520313520300a454f460a'),
	('592fad0545f9fa04d9cd226ddcf876cef717389f39a744455534305a0da08a77', '\x696d706f7274206f730a696d706f72742074696d650a0a66726f6d20737465707320696d706f7274206e756467650a0a66726f6d20616c676f726974686d7320696d706f72742050726f626c656d2c2053636f72650a0a0a64656620626f776c28782c202a2c2063656e7472653a20666c6f6174203d20312e30293a0a2020202072657475726e202d282878202d2063656e74726529202a2a2032292e73756d28290a0a0a6465662062656c6f772878293a0a2020202072657475726e20785b305d202d20340a0a0a64656620636c696d622870726f626c656d2c2072756e2c202a2c20737465703a20666c6f6174203d20302e312c2073686170653d28312c203229293a0a2020202078203d2072756e2e726e672e756e69666f726d2870726f626c656d2e6c6f7765722c2070726f626c656d2e7570706572290a202020206678203d2072756e2e6576616c756174652878290a202020207768696c6520547275653a0a202020202020202079203d206e7564676528782c2072756e2e726e672c2073746570292e636c69702870726f626c656d2e6c6f7765722c2070726f626c656d2e7570706572290a2020202020202020696620286679203a3d2072756e2e6576616c7561746528792929203c2066783a0a202020202020202020202020782c206678203d20792c2066790a0a0a6465662074726f75626c65642870726f626c656d2c2072756e293a0a2020202072756e2e6c6f6728686561743d302e35290a202020207072696e7428227374617274696e6722290a2020202072756e2e6576616c756174652870726f626c656d2e7570706572290a2020202069662072756e2e73656564203d3d20313a0a202020202020202072616973652056616c75654572726f7228226e6f206c75636b22290a2020202069662072756e2e73656564203d3d20323a0a202020202020202074696d652e736c656570283630290a0a0a646566207374616c6c732870726f626c656d2c2072756e293a0a2020202072756e2e6576616c756174652870726f626c656d2e7570706572202f202831202b2072756e2e7365656429290a2020202069662072756e2e73656564203d3d203220616e64202253545544595f5354414c4c532220696e206f732e656e7669726f6e3a0a202020202020202074696d652e736c656570283630290a0a0a636c617373204b6e61707361636b2850726f626c656d293a0a2020202073656e7365203d20226d6178220a0a20202020646566205f5f696e69745f5f2873656c662c2076616c756573293a0a2020202020202020737570657228292e5f5f696e69745f5f28290a202020202020202073656c662e76616c7565732c2073656c662e64696d656e73696f6e203d2076616c7565732c206c656e2876616c756573290a0a202020206465662073636f72652873656c662c2063686f73656e293a0a202020202020202072657475726e2053636f726528666c6f61742873756d2873656c662e76616c7565735b695d20666f72206920696e2063686f73656e29292c206d617828302e302c206c656e2863686f73656e29202d20322e3029290a0a0a646566206b6e61707361636b2870617468293a0a2020202072657475726e204b6e61707361636b285b696e7428776f72642920666f7220776f726420696e20706174682e726561645f7465787428292e73706c697428295d290a0a0a646566207069636b2870726f626c656d2c2072756e293a0a2020202072756e2e6576616c756174652872756e2e726e672e63686f6963652870726f626c656d2e64696d656e73696f6e2c2032202b2072756e2e736565642c207265706c6163653d46616c736529290a'),
	('cec86957a7c0d8cc39eee2d99ffdd0926c05477786d0cf089a94ca879a7b7fd9', '\x646566206e7564676528782c20726e672c2073746570293a0a2020202072657475726e2078202b2073746570202a20726e672e6e6f726d616c2873697a653d782e73697a65290a'),
	('76543a6ea416a899adbc8808cff652f77e617cb078625beaba2ab5c763ac95c7', '\x3320312034203120350a'),
	('e841d33ca0a64bc4986c81b87bcd7be3a10b95a578098e2357631e8b6ff6cc00', '\x636174202224312e747874220a'),
	('d348e542ffe74b6ce2567a62240578ed4a84cc3d583de83ee9979225fa433eda', '\x7b226f626a656374697665223a203134302c2022736f6c7574696f6e223a205b302c20342c20312c20322c20335d2c20226576616c756174696f6e73223a20337d0a'),
	('9240004c71a60ace0014a7282589279f7ab58325222f7c5ed7cfef3818bd8b92', '\x7b226f626a656374697665223a203133397d0a');
INSERT INTO public.metric_points VALUES
	(13, 'heat', 0, 0, 0.5),
	(14, 'heat', 0, 0, 0.5),
	(15, 'heat', 0, 0, 0.5);
INSERT INTO public.outcomes VALUES
	(1, 'done', '88b32c7b966d7089acd5', 140, 0, 1, 0.008015170999897236, 'target', NULL, NULL, NULL, true, 4004511014989053729, 1797747894.7834654),
	(2, 'done', '88b32c7b966d7089acd5', 140, 0, 1, 0.007299457000158327, 'target', NULL, NULL, NULL, true, 4004511014989053729, 1797747894.829408),
	(3, 'done', '88b32c7b966d7089acd5', 6.9146247228092435, 0, 8, 0.0001660599999695478, 'evaluations', NULL, NULL, NULL, true, 4004511014989053729, 1797747894.829408),
	(4, 'done', '88b32c7b966d7089acd5', 12.382982183559056, 0, 8, 0.00020841900004597846, 'evaluations', NULL, NULL, NULL, true, 4004511014989053729, 1797747894.829408),
	(5, 'done', '88b32c7b966d7089acd5', -0.030112376003280244, 0, 8, 0.0008434760000000097, 'evaluations', NULL, NULL, NULL, true, 1083757969286434776, 1797747900.626626),
	(6, 'done', '88b32c7b966d7089acd5', -14.764797430688589, 0, 8, 0.0007434520000515477, 'evaluations', NULL, NULL, NULL, true, 1083757969286434776, 1797747900.663841),
	(7, 'done', '88b32c7b966d7089acd5', -0.05679911184666001, 0, 8, 0.0004504609999003151, 'evaluations', NULL, NULL, NULL, true, 1083757969286434776, 1797747900.663841),
	(8, 'done', '88b32c7b966d7089acd5', -1.0369674490588539, 0, 8, 0.0001713379999728204, 'evaluations', NULL, NULL, NULL, true, 1083757969286434776, 1797747900.663841),
	(9, 'done', '88b32c7b966d7089acd5', 6, 0, 1, 0.0002998319999960586, 'finished', NULL, NULL, NULL, true, 876619924147921507, 1797747905.0878015),
	(10, 'done', '88b32c7b966d7089acd5', 6, 1, 1, 0.0003154719998974542, 'finished', NULL, NULL, NULL, true, 876619924147921507, 1797747905.0878015),
	(11, 'done', '88b32c7b966d7089acd5', 140, 0, 3, 0.012801823000017976, 'finished', NULL, NULL, '{"objective": 140, "solution": [0, 4, 1, 2, 3], "evaluations": 3}
', true, 4399134764730864146, 1797747909.5835514),
	(12, 'done', '88b32c7b966d7089acd5', 139, 0, 0, 0.01733611600002405, 'finished', NULL, NULL, '{"objective": 139}
', false, 4399134764730864146, 1797747909.621717),
	(13, 'done', '88b32c7b966d7089acd5', 52.4288, 0, 1, 0.0003573600000663646, 'finished', NULL, NULL, 'starting
', true, 3734288005234325785, 1797747914.0170176),
	(14, 'failed', '88b32c7b966d7089acd5', NULL, NULL, 1, 0.00031715099999019003, 'error', 'ValueError at mine.py:31', 'Traceback (most recent call last):
  File "/srv/study/mine.py", line 31, in troubled
    raise ValueError("no luck")
ValueError: no luck', 'starting
', NULL, 3734288005234325785, 1797747914.055411),
	(15, 'timeout', '88b32c7b966d7089acd5', 52.4288, 0, 1, 0.3004700750000211, 'timeout', 'timeout', 'timeout: the run was still going after 0.3 s', 'starting
', true, 3734288005234325785, 1797747914.3476985),
	(16, 'done', '88b32c7b966d7089acd5', 3.4127902437228004, 0, 3, 0.0003462270000227363, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747919.58607),
	(17, 'done', '88b32c7b966d7089acd5', 0.8130622003782428, 0, 3, 0.00034155200000896, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747919.6214273),
	(18, 'done', '88b32c7b966d7089acd5', 2.0509495261926034, 0, 3, 0.00039634799998111703, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747919.6214273),
	(19, 'done', '88b32c7b966d7089acd5', 34.78353351932634, 0, 3, 9.595899996384105e-05, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747919.6214273),
	(20, 'done', '88b32c7b966d7089acd5', 34.78353351932634, 0, 3, 6.537699994169088e-05, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747919.6214273),
	(21, 'done', '88b32c7b966d7089acd5', 34.78353351932634, 0, 3, 5.846200008363667e-05, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747919.6214273),
	(22, 'done', '88b32c7b966d7089acd5', 29.56462026673777, 0, 3, 0.00030881600002885534, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747919.651072),
	(23, 'done', '88b32c7b966d7089acd5', 29.435705002965744, 0, 3, 0.00015383400000246183, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747919.651072),
	(24, 'done', '88b32c7b966d7089acd5', 29.6182839174636, 0, 3, 0.0002582970000730711, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747919.651072),
	(25, 'done', '88b32c7b966d7089acd5', 20.570168085366685, 0, 3, 0.00028020199999900797, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747919.707844),
	(26, 'done', '88b32c7b966d7089acd5', 20.570168085366685, 0, 3, 0.0003501570000707943, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747919.707844),
	(27, 'done', '88b32c7b966d7089acd5', 20.570168085366685, 0, 3, 0.0004385329999649912, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747919.707844),
	(30, 'done', '88b32c7b966d7089acd5', 9.317459385647444, 0, 3, 0.0005366780000031213, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747919.7602522),
	(28, 'done', '88b32c7b966d7089acd5', 16.00986072011714, 0, 3, 0.0004098709999880157, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747919.7863908),
	(29, 'done', '88b32c7b966d7089acd5', 18.920759893105284, 0, 3, 0.00012651199995161733, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747919.7863908),
	(31, 'done', '88b32c7b966d7089acd5', 34.56941935695173, 0, 3, 0.00036723899995649845, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747919.8374376),
	(32, 'done', '88b32c7b966d7089acd5', 34.56941935695173, 0, 3, 9.893999992982572e-05, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747919.8374376),
	(33, 'done', '88b32c7b966d7089acd5', 34.56941935695173, 0, 3, 0.0003863809999984369, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747919.8374376),
	(34, 'done', '88b32c7b966d7089acd5', 34.47462732749053, 0, 3, 0.0004809219999515335, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747919.8875113),
	(35, 'done', '88b32c7b966d7089acd5', 13.751459877925317, 0, 3, 0.00026592099993649754, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747919.8875113),
	(36, 'done', '88b32c7b966d7089acd5', 42.278575713621976, 0, 3, 0.0002853109999705339, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747919.8875113),
	(37, 'done', '88b32c7b966d7089acd5', 20.860843848287793, 0, 3, 0.0004133219999857829, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747919.9712024),
	(38, 'done', '88b32c7b966d7089acd5', 10.92912075271845, 0, 3, 0.0001344080000080794, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747919.9712024),
	(39, 'done', '88b32c7b966d7089acd5', 25.016567439941042, 0, 3, 9.416900002179318e-05, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747919.9712024),
	(40, 'done', '88b32c7b966d7089acd5', 22.294148698904444, 0, 3, 0.0012151209999728962, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747919.9712024),
	(41, 'done', '88b32c7b966d7089acd5', 11.25034091098761, 0, 3, 0.00027021699997931137, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747919.9712024),
	(42, 'done', '88b32c7b966d7089acd5', 29.42475035255728, 0, 3, 0.00035602899993136816, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747919.9712024),
	(46, 'done', '88b32c7b966d7089acd5', 42.075530304542696, 0, 3, 0.0004160959999808256, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747920.0293977),
	(43, 'done', '88b32c7b966d7089acd5', 20.25445383190345, 0, 3, 0.0004384150000760201, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747920.0583224),
	(44, 'done', '88b32c7b966d7089acd5', 20.255438666807105, 0, 3, 8.101299999907496e-05, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747920.0583224),
	(45, 'done', '88b32c7b966d7089acd5', 20.17752909400633, 0, 3, 5.7188000027963426e-05, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747920.0583224),
	(47, 'done', '88b32c7b966d7089acd5', 42.075530304542696, 0, 3, 0.000381777000029615, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747920.0583224),
	(48, 'done', '88b32c7b966d7089acd5', 13.527788760951392, 0, 3, 0.00046003300008123915, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747920.1154716),
	(49, 'done', '88b32c7b966d7089acd5', 14.37761007393836, 0, 3, 0.00017973000001347827, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747920.1154716),
	(50, 'done', '88b32c7b966d7089acd5', 29.75840461034481, 0, 3, 0.000769589000015003, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747920.1154716),
	(51, 'done', '88b32c7b966d7089acd5', 33.99784844810675, 0, 3, 0.00034475100005693093, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747920.1154716),
	(52, 'done', '88b32c7b966d7089acd5', 37.33483277008596, 0, 3, 0.000309326999968107, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747920.167766),
	(53, 'done', '88b32c7b966d7089acd5', 37.33483277008596, 0, 3, 0.0006005829999367052, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747920.167766),
	(54, 'done', '88b32c7b966d7089acd5', 3.1579269815855486, 0, 3, 0.0002600970000230518, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747920.2477703),
	(55, 'done', '88b32c7b966d7089acd5', 9.201845493561569, 0, 3, 7.302699998490425e-05, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747920.2477703),
	(56, 'done', '88b32c7b966d7089acd5', 9.443296439906279, 0, 3, 8.717900004739931e-05, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747920.2477703),
	(57, 'done', '88b32c7b966d7089acd5', 25.054944450479613, 0, 3, 0.00010860700001558143, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747920.2477703),
	(58, 'done', '88b32c7b966d7089acd5', 14.09402348228129, 0, 3, 6.353899993882806e-05, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747920.2477703),
	(59, 'done', '88b32c7b966d7089acd5', 13.51057689096705, 0, 3, 7.396599994535791e-05, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747920.2477703),
	(60, 'done', '88b32c7b966d7089acd5', 2.6816163393279924, 0, 3, 0.00039054800004123535, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747920.2477703),
	(61, 'done', '88b32c7b966d7089acd5', 2.275276614975556, 0, 3, 0.00011528799996085581, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747920.2477703),
	(62, 'done', '88b32c7b966d7089acd5', 14.59356324380304, 0, 3, 6.828799996583257e-05, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747920.2477703),
	(65, 'done', '88b32c7b966d7089acd5', 13.378681456346117, 0, 3, 0.00026925800000299205, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747920.2477703),
	(63, 'done', '88b32c7b966d7089acd5', 26.60787981237659, 0, 3, 0.00031082800001058786, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747920.2757235),
	(64, 'done', '88b32c7b966d7089acd5', 9.114432130337931, 0, 3, 0.00013277599998673395, 'evaluations', NULL, NULL, NULL, true, 2580111313801129521, 1797747920.2757235),
	(66, 'done', '88b32c7b966d7089acd5', 52.4288, 0, 1, 0.00015284299990980799, 'finished', NULL, NULL, NULL, true, 4118975768414805074, 1797747925.026046),
	(67, 'done', '88b32c7b966d7089acd5', 13.1072, 0, 1, 6.518700001834077e-05, 'finished', NULL, NULL, NULL, true, 4118975768414805074, 1797747925.026046);
INSERT INTO public.problems VALUES
	('9be42e500afefd4f3c92', 'objective', 'max', 2, true, 9.999999999999999e-05, '{"code":{"constraints 0000":{"entry":"mine.py","folder":"/srv/study","function":"below","main":"592fad0545f9fa04d9cd226ddcf876cef717389f39a744455534305a0da08a77","siblings":{"steps.py":"cec86957a7c0d8cc39eee2d99ffdd0926c05477786d0cf089a94ca879a7b7fd9"}},"main":{"entry":"mine.py","folder":"/srv/study","function":"bowl","main":"592fad0545f9fa04d9cd226ddcf876cef717389f39a744455534305a0da08a77","siblings":{"steps.py":"cec86957a7c0d8cc39eee2d99ffdd0926c05477786d0cf089a94ca879a7b7fd9"}}},"kind":"objective","options":{"bounds":[[-5.0,5.0],[0.0,3.0]],"sense":"max"},"params":{"centre":1.0}}', '# mine.py
import os
import time

from steps import nudge

from algorithms import Problem, Score


def bowl(x, *, centre: float = 1.0):
    return -((x - centre) ** 2).sum()


def below(x):
    return x[0] - 4


def climb(problem, run, *, step: float = 0.1, shape=(1, 2)):
    x = run.rng.uniform(problem.lower, problem.upper)
    fx = run.evaluate(x)
    while True:
        y = nudge(x, run.rng, step).clip(problem.lower, problem.upper)
        if (fy := run.evaluate(y)) < fx:
            x, fx = y, fy


def troubled(problem, run):
    run.log(heat=0.5)
    print("starting")
    run.evaluate(problem.upper)
    if run.seed == 1:
        raise ValueError("no luck")
    if run.seed == 2:
        time.sleep(60)


def stalls(problem, run):
    run.evaluate(problem.upper / (1 + run.seed))
    if run.seed == 2 and "STUDY_STALLS" in os.environ:
        time.sleep(60)


class Knapsack(Problem):
    sense = "max"

    def __init__(self, values):
        super().__init__()
        self.values, self.dimension = values, len(values)

    def score(self, chosen):
        return Score(float(sum(self.values[i] for i in chosen)), max(0.0, len(chosen) - 2.0))


def knapsack(path):
    return Knapsack([int(word) for word in path.read_text().split()])


def pick(problem, run):
    run.evaluate(run.rng.choice(problem.dimension, 2 + run.seed, replace=False))

# steps.py
def nudge(x, rng, step):
    return x + step * rng.normal(size=x.size)
'),
	('d55642fb6cd37c5f78d8', 'builder', 'max', 5, false, 1e-09, '{"code":{"main":{"entry":"mine.py","folder":"/srv/study","function":"knapsack","main":"592fad0545f9fa04d9cd226ddcf876cef717389f39a744455534305a0da08a77","siblings":{"steps.py":"cec86957a7c0d8cc39eee2d99ffdd0926c05477786d0cf089a94ca879a7b7fd9"}}},"file":"76543a6ea416a899adbc8808cff652f77e617cb078625beaba2ab5c763ac95c7","filename":"items.txt","kind":"builder","params":{}}', '# mine.py
import os
import time

from steps import nudge

from algorithms import Problem, Score


def bowl(x, *, centre: float = 1.0):
    return -((x - centre) ** 2).sum()


def below(x):
    return x[0] - 4


def climb(problem, run, *, step: float = 0.1, shape=(1, 2)):
    x = run.rng.uniform(problem.lower, problem.upper)
    fx = run.evaluate(x)
    while True:
        y = nudge(x, run.rng, step).clip(problem.lower, problem.upper)
        if (fy := run.evaluate(y)) < fx:
            x, fx = y, fy


def troubled(problem, run):
    run.log(heat=0.5)
    print("starting")
    run.evaluate(problem.upper)
    if run.seed == 1:
        raise ValueError("no luck")
    if run.seed == 2:
        time.sleep(60)


def stalls(problem, run):
    run.evaluate(problem.upper / (1 + run.seed))
    if run.seed == 2 and "STUDY_STALLS" in os.environ:
        time.sleep(60)


class Knapsack(Problem):
    sense = "max"

    def __init__(self, values):
        super().__init__()
        self.values, self.dimension = values, len(values)

    def score(self, chosen):
        return Score(float(sum(self.values[i] for i in chosen)), max(0.0, len(chosen) - 2.0))


def knapsack(path):
    return Knapsack([int(word) for word in path.read_text().split()])


def pick(problem, run):
    run.evaluate(run.rng.choice(problem.dimension, 2 + run.seed, replace=False))

# steps.py
def nudge(x, rng, step):
    return x + step * rng.normal(size=x.size)
'),
	('c3c8649e2f4c4437b81f', 'tsp', 'min', 5, false, 1e-09, '{"file":"d3d6a67dcec50ab85f5c23190995a01f245058db2bd3c5f5ebe85d9495b1e318","filename":"box.tsp","kind":"tsp","params":{},"version":1}', NULL),
	('0e919bbee97668453ac3', 'sphere', 'min', 3, true, 1e-09, '{"kind":"sphere","params":{"dimension":3,"instance":0,"radius":5.12,"random_shift":0.0,"rotate":false,"shift":0.0},"version":1}', NULL),
	('05c1d1012517933e5b41', 'sphere', 'min', 2, true, 1e-09, '{"kind":"sphere","params":{"dimension":2,"instance":0,"radius":5.12,"random_shift":0.0,"rotate":false,"shift":0.0},"version":1}', NULL);
INSERT INTO public.queue VALUES
	(69, 4118975768414805074, false),
	(70, 4118975768414805074, false),
	(68, 4118975768414805074, true);
INSERT INTO public.runs VALUES
	(1, 'cecf310140dd386f12d5-0', 'c3c8649e2f4c4437b81f', 'f41c84931747852dcf52', '{"evaluations":8,"target":140.14}', 0),
	(2, 'cecf310140dd386f12d5-1', 'c3c8649e2f4c4437b81f', 'f41c84931747852dcf52', '{"evaluations":8,"target":140.14}', 1),
	(3, 'c0623c1c22211da5e742-0', '0e919bbee97668453ac3', 'f41c84931747852dcf52', '{"evaluations":8,"target":0.001}', 0),
	(4, 'c0623c1c22211da5e742-1', '0e919bbee97668453ac3', 'f41c84931747852dcf52', '{"evaluations":8,"target":0.001}', 1),
	(5, '1e946ebf6082dc5eaab3-0', '9be42e500afefd4f3c92', 'b3c632d22c99b1eb10c7', '{"evaluations":8}', 0),
	(6, '1e946ebf6082dc5eaab3-9223372036854775807', '9be42e500afefd4f3c92', 'b3c632d22c99b1eb10c7', '{"evaluations":8}', 9223372036854775807),
	(7, 'ba50d393bad23adc42f1-0', '9be42e500afefd4f3c92', 'd910c6ee40fbce2dd8d0', '{"evaluations":8}', 0),
	(8, 'ba50d393bad23adc42f1-9223372036854775807', '9be42e500afefd4f3c92', 'd910c6ee40fbce2dd8d0', '{"evaluations":8}', 9223372036854775807),
	(9, '855726619dfc281e1137-0', 'd55642fb6cd37c5f78d8', '633f14a910ccba349b6e', '{}', 0),
	(10, '855726619dfc281e1137-1', 'd55642fb6cd37c5f78d8', '633f14a910ccba349b6e', '{}', 1),
	(11, 'e1634a664e77343a120a-0', 'c3c8649e2f4c4437b81f', 'd67b159e5d6b87822388', '{"seconds":30.0}', 0),
	(12, 'ad7da653d5261e16b5dd-0', 'c3c8649e2f4c4437b81f', '6259a9da4c3a346f0bf1', '{"seconds":30.0}', 0),
	(13, '986b34178150f945b3dc-0', '05c1d1012517933e5b41', '91aecc6a95db93abc6f3', '{"timeout":0.3}', 0),
	(14, '986b34178150f945b3dc-1', '05c1d1012517933e5b41', '91aecc6a95db93abc6f3', '{"timeout":0.3}', 1),
	(15, '986b34178150f945b3dc-2', '05c1d1012517933e5b41', '91aecc6a95db93abc6f3', '{"timeout":0.3}', 2),
	(16, 'afc2d23f080743d0f2f8-6', '0e919bbee97668453ac3', 'b3c632d22c99b1eb10c7', '{"evaluations":3}', 6),
	(17, '5f1afd99e009633d022f-6', '0e919bbee97668453ac3', '50d4aa9b064daa1f7b6e', '{"evaluations":3}', 6),
	(18, 'cd97f0dde3e19fc871c7-6', '0e919bbee97668453ac3', '2cc1b919167fb1f9a45e', '{"evaluations":3}', 6),
	(19, 'afc2d23f080743d0f2f8-3', '0e919bbee97668453ac3', 'b3c632d22c99b1eb10c7', '{"evaluations":3}', 3),
	(20, '5f1afd99e009633d022f-3', '0e919bbee97668453ac3', '50d4aa9b064daa1f7b6e', '{"evaluations":3}', 3),
	(21, 'cd97f0dde3e19fc871c7-3', '0e919bbee97668453ac3', '2cc1b919167fb1f9a45e', '{"evaluations":3}', 3),
	(22, 'afc2d23f080743d0f2f8-0', '0e919bbee97668453ac3', 'b3c632d22c99b1eb10c7', '{"evaluations":3}', 0),
	(23, '5f1afd99e009633d022f-0', '0e919bbee97668453ac3', '50d4aa9b064daa1f7b6e', '{"evaluations":3}', 0),
	(24, 'cd97f0dde3e19fc871c7-0', '0e919bbee97668453ac3', '2cc1b919167fb1f9a45e', '{"evaluations":3}', 0),
	(25, '5f1afd99e009633d022f-2', '0e919bbee97668453ac3', '50d4aa9b064daa1f7b6e', '{"evaluations":3}', 2),
	(26, 'afc2d23f080743d0f2f8-2', '0e919bbee97668453ac3', 'b3c632d22c99b1eb10c7', '{"evaluations":3}', 2),
	(27, 'cd97f0dde3e19fc871c7-2', '0e919bbee97668453ac3', '2cc1b919167fb1f9a45e', '{"evaluations":3}', 2),
	(28, '5f1afd99e009633d022f-5', '0e919bbee97668453ac3', '50d4aa9b064daa1f7b6e', '{"evaluations":3}', 5),
	(29, 'afc2d23f080743d0f2f8-5', '0e919bbee97668453ac3', 'b3c632d22c99b1eb10c7', '{"evaluations":3}', 5),
	(30, 'cd97f0dde3e19fc871c7-5', '0e919bbee97668453ac3', '2cc1b919167fb1f9a45e', '{"evaluations":3}', 5),
	(31, '5f1afd99e009633d022f-1', '0e919bbee97668453ac3', '50d4aa9b064daa1f7b6e', '{"evaluations":3}', 1),
	(32, 'cd97f0dde3e19fc871c7-1', '0e919bbee97668453ac3', '2cc1b919167fb1f9a45e', '{"evaluations":3}', 1),
	(33, 'afc2d23f080743d0f2f8-1', '0e919bbee97668453ac3', 'b3c632d22c99b1eb10c7', '{"evaluations":3}', 1),
	(34, '5f1afd99e009633d022f-4', '0e919bbee97668453ac3', '50d4aa9b064daa1f7b6e', '{"evaluations":3}', 4),
	(35, 'cd97f0dde3e19fc871c7-4', '0e919bbee97668453ac3', '2cc1b919167fb1f9a45e', '{"evaluations":3}', 4),
	(36, 'afc2d23f080743d0f2f8-4', '0e919bbee97668453ac3', 'b3c632d22c99b1eb10c7', '{"evaluations":3}', 4),
	(37, '5f1afd99e009633d022f-7', '0e919bbee97668453ac3', '50d4aa9b064daa1f7b6e', '{"evaluations":3}', 7),
	(38, 'cd97f0dde3e19fc871c7-7', '0e919bbee97668453ac3', '2cc1b919167fb1f9a45e', '{"evaluations":3}', 7),
	(39, 'afc2d23f080743d0f2f8-7', '0e919bbee97668453ac3', 'b3c632d22c99b1eb10c7', '{"evaluations":3}', 7),
	(40, '5f1afd99e009633d022f-8', '0e919bbee97668453ac3', '50d4aa9b064daa1f7b6e', '{"evaluations":3}', 8),
	(41, 'cd97f0dde3e19fc871c7-8', '0e919bbee97668453ac3', '2cc1b919167fb1f9a45e', '{"evaluations":3}', 8),
	(42, 'afc2d23f080743d0f2f8-8', '0e919bbee97668453ac3', 'b3c632d22c99b1eb10c7', '{"evaluations":3}', 8),
	(43, '5f1afd99e009633d022f-9', '0e919bbee97668453ac3', '50d4aa9b064daa1f7b6e', '{"evaluations":3}', 9),
	(44, 'cd97f0dde3e19fc871c7-9', '0e919bbee97668453ac3', '2cc1b919167fb1f9a45e', '{"evaluations":3}', 9),
	(45, 'afc2d23f080743d0f2f8-9', '0e919bbee97668453ac3', 'b3c632d22c99b1eb10c7', '{"evaluations":3}', 9),
	(46, 'cd97f0dde3e19fc871c7-10', '0e919bbee97668453ac3', '2cc1b919167fb1f9a45e', '{"evaluations":3}', 10),
	(47, '5f1afd99e009633d022f-10', '0e919bbee97668453ac3', '50d4aa9b064daa1f7b6e', '{"evaluations":3}', 10),
	(48, 'cd97f0dde3e19fc871c7-11', '0e919bbee97668453ac3', '2cc1b919167fb1f9a45e', '{"evaluations":3}', 11),
	(49, '5f1afd99e009633d022f-11', '0e919bbee97668453ac3', '50d4aa9b064daa1f7b6e', '{"evaluations":3}', 11),
	(50, 'cd97f0dde3e19fc871c7-12', '0e919bbee97668453ac3', '2cc1b919167fb1f9a45e', '{"evaluations":3}', 12),
	(51, '5f1afd99e009633d022f-12', '0e919bbee97668453ac3', '50d4aa9b064daa1f7b6e', '{"evaluations":3}', 12),
	(52, 'cd97f0dde3e19fc871c7-13', '0e919bbee97668453ac3', '2cc1b919167fb1f9a45e', '{"evaluations":3}', 13),
	(53, '5f1afd99e009633d022f-13', '0e919bbee97668453ac3', '50d4aa9b064daa1f7b6e', '{"evaluations":3}', 13),
	(54, '4133bb1a11ed35b4176e-1000000', '05c1d1012517933e5b41', '2cc1b919167fb1f9a45e', '{"evaluations":3}', 1000000),
	(55, 'd8cf7de9e4a287208b7b-1000000', '05c1d1012517933e5b41', 'b3c632d22c99b1eb10c7', '{"evaluations":3}', 1000000),
	(56, '4133bb1a11ed35b4176e-1000001', '05c1d1012517933e5b41', '2cc1b919167fb1f9a45e', '{"evaluations":3}', 1000001),
	(57, 'd8cf7de9e4a287208b7b-1000001', '05c1d1012517933e5b41', 'b3c632d22c99b1eb10c7', '{"evaluations":3}', 1000001),
	(58, '4133bb1a11ed35b4176e-1000002', '05c1d1012517933e5b41', '2cc1b919167fb1f9a45e', '{"evaluations":3}', 1000002),
	(59, 'd8cf7de9e4a287208b7b-1000002', '05c1d1012517933e5b41', 'b3c632d22c99b1eb10c7', '{"evaluations":3}', 1000002),
	(60, '4133bb1a11ed35b4176e-1000003', '05c1d1012517933e5b41', '2cc1b919167fb1f9a45e', '{"evaluations":3}', 1000003),
	(61, 'd8cf7de9e4a287208b7b-1000003', '05c1d1012517933e5b41', 'b3c632d22c99b1eb10c7', '{"evaluations":3}', 1000003),
	(62, '4133bb1a11ed35b4176e-1000004', '05c1d1012517933e5b41', '2cc1b919167fb1f9a45e', '{"evaluations":3}', 1000004),
	(63, 'd8cf7de9e4a287208b7b-1000004', '05c1d1012517933e5b41', 'b3c632d22c99b1eb10c7', '{"evaluations":3}', 1000004),
	(64, '4133bb1a11ed35b4176e-1000005', '05c1d1012517933e5b41', '2cc1b919167fb1f9a45e', '{"evaluations":3}', 1000005),
	(65, 'd8cf7de9e4a287208b7b-1000005', '05c1d1012517933e5b41', 'b3c632d22c99b1eb10c7', '{"evaluations":3}', 1000005),
	(66, 'b84ce0300ed54ce32f63-0', '05c1d1012517933e5b41', 'ac389fc46d1ddebba72c', '{}', 0),
	(67, 'b84ce0300ed54ce32f63-1', '05c1d1012517933e5b41', 'ac389fc46d1ddebba72c', '{}', 1),
	(68, 'b84ce0300ed54ce32f63-2', '05c1d1012517933e5b41', 'ac389fc46d1ddebba72c', '{}', 2),
	(69, 'b84ce0300ed54ce32f63-3', '05c1d1012517933e5b41', 'ac389fc46d1ddebba72c', '{}', 3),
	(70, 'b84ce0300ed54ce32f63-4', '05c1d1012517933e5b41', 'ac389fc46d1ddebba72c', '{}', 4);
INSERT INTO public.solvers VALUES
	('4416a908ca9e97359986', '{"name":"random-search","version":1}', NULL),
	('c65fe281e6ac7fad0f99', '{"code":{"main":{"entry":"mine.py","folder":"/srv/study","function":"pick","main":"592fad0545f9fa04d9cd226ddcf876cef717389f39a744455534305a0da08a77","siblings":{"steps.py":"cec86957a7c0d8cc39eee2d99ffdd0926c05477786d0cf089a94ca879a7b7fd9"}}}}', '# mine.py
import os
import time

from steps import nudge

from algorithms import Problem, Score


def bowl(x, *, centre: float = 1.0):
    return -((x - centre) ** 2).sum()


def below(x):
    return x[0] - 4


def climb(problem, run, *, step: float = 0.1, shape=(1, 2)):
    x = run.rng.uniform(problem.lower, problem.upper)
    fx = run.evaluate(x)
    while True:
        y = nudge(x, run.rng, step).clip(problem.lower, problem.upper)
        if (fy := run.evaluate(y)) < fx:
            x, fx = y, fy


def troubled(problem, run):
    run.log(heat=0.5)
    print("starting")
    run.evaluate(problem.upper)
    if run.seed == 1:
        raise ValueError("no luck")
    if run.seed == 2:
        time.sleep(60)


def stalls(problem, run):
    run.evaluate(problem.upper / (1 + run.seed))
    if run.seed == 2 and "STUDY_STALLS" in os.environ:
        time.sleep(60)


class Knapsack(Problem):
    sense = "max"

    def __init__(self, values):
        super().__init__()
        self.values, self.dimension = values, len(values)

    def score(self, chosen):
        return Score(float(sum(self.values[i] for i in chosen)), max(0.0, len(chosen) - 2.0))


def knapsack(path):
    return Knapsack([int(word) for word in path.read_text().split()])


def pick(problem, run):
    run.evaluate(run.rng.choice(problem.dimension, 2 + run.seed, replace=False))

# steps.py
def nudge(x, rng, step):
    return x + step * rng.normal(size=x.size)
'),
	('618df402daf06e7b5d0c', '{"command":["sh","./say.sh","{what}","{instance}"],"exit_codes":[0],"files":{"claim.txt":"9240004c71a60ace0014a7282589279f7ab58325222f7c5ed7cfef3818bd8b92","say.sh":"e841d33ca0a64bc4986c81b87bcd7be3a10b95a578098e2357631e8b6ff6cc00","tour.txt":"d348e542ffe74b6ce2567a62240578ed4a84cc3d583de83ee9979225fa433eda"},"first_index":0,"log_limit":100000000,"origin":null,"patterns":[]}', 'sh say.sh ''{what}'' ''{instance}'''),
	('0180b64024cad6f4a454', '{"code":{"main":{"entry":"mine.py","folder":"/srv/study","function":"troubled","main":"592fad0545f9fa04d9cd226ddcf876cef717389f39a744455534305a0da08a77","siblings":{"steps.py":"cec86957a7c0d8cc39eee2d99ffdd0926c05477786d0cf089a94ca879a7b7fd9"}}}}', '# mine.py
import os
import time

from steps import nudge

from algorithms import Problem, Score


def bowl(x, *, centre: float = 1.0):
    return -((x - centre) ** 2).sum()


def below(x):
    return x[0] - 4


def climb(problem, run, *, step: float = 0.1, shape=(1, 2)):
    x = run.rng.uniform(problem.lower, problem.upper)
    fx = run.evaluate(x)
    while True:
        y = nudge(x, run.rng, step).clip(problem.lower, problem.upper)
        if (fy := run.evaluate(y)) < fx:
            x, fx = y, fy


def troubled(problem, run):
    run.log(heat=0.5)
    print("starting")
    run.evaluate(problem.upper)
    if run.seed == 1:
        raise ValueError("no luck")
    if run.seed == 2:
        time.sleep(60)


def stalls(problem, run):
    run.evaluate(problem.upper / (1 + run.seed))
    if run.seed == 2 and "STUDY_STALLS" in os.environ:
        time.sleep(60)


class Knapsack(Problem):
    sense = "max"

    def __init__(self, values):
        super().__init__()
        self.values, self.dimension = values, len(values)

    def score(self, chosen):
        return Score(float(sum(self.values[i] for i in chosen)), max(0.0, len(chosen) - 2.0))


def knapsack(path):
    return Knapsack([int(word) for word in path.read_text().split()])


def pick(problem, run):
    run.evaluate(run.rng.choice(problem.dimension, 2 + run.seed, replace=False))

# steps.py
def nudge(x, rng, step):
    return x + step * rng.normal(size=x.size)
'),
	('d989fd1f04482f0f5f23', '{"code":{"main":{"entry":"mine.py","folder":"/srv/study","function":"climb","main":"592fad0545f9fa04d9cd226ddcf876cef717389f39a744455534305a0da08a77","siblings":{"steps.py":"cec86957a7c0d8cc39eee2d99ffdd0926c05477786d0cf089a94ca879a7b7fd9"}}}}', '# mine.py
import os
import time

from steps import nudge

from algorithms import Problem, Score


def bowl(x, *, centre: float = 1.0):
    return -((x - centre) ** 2).sum()


def below(x):
    return x[0] - 4


def climb(problem, run, *, step: float = 0.1, shape=(1, 2)):
    x = run.rng.uniform(problem.lower, problem.upper)
    fx = run.evaluate(x)
    while True:
        y = nudge(x, run.rng, step).clip(problem.lower, problem.upper)
        if (fy := run.evaluate(y)) < fx:
            x, fx = y, fy


def troubled(problem, run):
    run.log(heat=0.5)
    print("starting")
    run.evaluate(problem.upper)
    if run.seed == 1:
        raise ValueError("no luck")
    if run.seed == 2:
        time.sleep(60)


def stalls(problem, run):
    run.evaluate(problem.upper / (1 + run.seed))
    if run.seed == 2 and "STUDY_STALLS" in os.environ:
        time.sleep(60)


class Knapsack(Problem):
    sense = "max"

    def __init__(self, values):
        super().__init__()
        self.values, self.dimension = values, len(values)

    def score(self, chosen):
        return Score(float(sum(self.values[i] for i in chosen)), max(0.0, len(chosen) - 2.0))


def knapsack(path):
    return Knapsack([int(word) for word in path.read_text().split()])


def pick(problem, run):
    run.evaluate(run.rng.choice(problem.dimension, 2 + run.seed, replace=False))

# steps.py
def nudge(x, rng, step):
    return x + step * rng.normal(size=x.size)
'),
	('45f2a19434aba11ddc54', '{"code":{"main":{"entry":"mine.py","folder":"/srv/study","function":"stalls","main":"592fad0545f9fa04d9cd226ddcf876cef717389f39a744455534305a0da08a77","siblings":{"steps.py":"cec86957a7c0d8cc39eee2d99ffdd0926c05477786d0cf089a94ca879a7b7fd9"}}}}', '# mine.py
import os
import time

from steps import nudge

from algorithms import Problem, Score


def bowl(x, *, centre: float = 1.0):
    return -((x - centre) ** 2).sum()


def below(x):
    return x[0] - 4


def climb(problem, run, *, step: float = 0.1, shape=(1, 2)):
    x = run.rng.uniform(problem.lower, problem.upper)
    fx = run.evaluate(x)
    while True:
        y = nudge(x, run.rng, step).clip(problem.lower, problem.upper)
        if (fy := run.evaluate(y)) < fx:
            x, fx = y, fy


def troubled(problem, run):
    run.log(heat=0.5)
    print("starting")
    run.evaluate(problem.upper)
    if run.seed == 1:
        raise ValueError("no luck")
    if run.seed == 2:
        time.sleep(60)


def stalls(problem, run):
    run.evaluate(problem.upper / (1 + run.seed))
    if run.seed == 2 and "STUDY_STALLS" in os.environ:
        time.sleep(60)


class Knapsack(Problem):
    sense = "max"

    def __init__(self, values):
        super().__init__()
        self.values, self.dimension = values, len(values)

    def score(self, chosen):
        return Score(float(sum(self.values[i] for i in chosen)), max(0.0, len(chosen) - 2.0))


def knapsack(path):
    return Knapsack([int(word) for word in path.read_text().split()])


def pick(problem, run):
    run.evaluate(run.rng.choice(problem.dimension, 2 + run.seed, replace=False))

# steps.py
def nudge(x, rng, step):
    return x + step * rng.normal(size=x.size)
');
INSERT INTO public.sweep_configs VALUES
	(1, 'f41c84931747852dcf52', 'random-search', 'random-search', 0),
	(2, 'b3c632d22c99b1eb10c7', 'mine.py:climb', 'mine.py:climb', 0),
	(2, 'd910c6ee40fbce2dd8d0', 'mine.py:climb', 'mine.py:climb', 1),
	(3, '633f14a910ccba349b6e', 'mine.py:pick', 'mine.py:pick', 0),
	(4, 'd67b159e5d6b87822388', 'say', 'say', 0),
	(4, '6259a9da4c3a346f0bf1', 'say', 'say', 1),
	(5, '91aecc6a95db93abc6f3', 'mine.py:troubled', 'mine.py:troubled', 0),
	(6, 'b3c632d22c99b1eb10c7', 'mine.py:climb', 'mine.py:climb', 0),
	(6, '50d4aa9b064daa1f7b6e', 'mine.py:climb', 'mine.py:climb', 1),
	(6, '2cc1b919167fb1f9a45e', 'mine.py:climb', 'mine.py:climb', 2),
	(7, '2cc1b919167fb1f9a45e', 'mine.py:climb', 'tuned', 0),
	(7, 'b3c632d22c99b1eb10c7', 'mine.py:climb', 'defaults', 1),
	(8, 'ac389fc46d1ddebba72c', 'mine.py:stalls', 'mine.py:stalls', 0);
INSERT INTO public.sweep_problems VALUES
	(1, 'c3c8649e2f4c4437b81f', 'box', 140, true, 0),
	(1, '0e919bbee97668453ac3', 'sphere(dimension=3)', 0, true, 1),
	(2, '9be42e500afefd4f3c92', 'mine.py:bowl', NULL, false, 0),
	(3, 'd55642fb6cd37c5f78d8', 'items', NULL, false, 0),
	(4, 'c3c8649e2f4c4437b81f', 'box', 140, true, 0),
	(5, '05c1d1012517933e5b41', 'sphere', 0, true, 0),
	(6, '05c1d1012517933e5b41', 'sphere(dimension=2)', 0, true, 0),
	(6, '0e919bbee97668453ac3', 'sphere(dimension=3)', 0, true, 1),
	(7, '05c1d1012517933e5b41', 'sphere(dimension=2)', 0, true, 0),
	(8, '05c1d1012517933e5b41', 'sphere', 0, true, 0);
INSERT INTO public.sweep_runs VALUES
	(1, 1),
	(1, 2),
	(1, 3),
	(1, 4),
	(2, 5),
	(2, 6),
	(2, 7),
	(2, 8),
	(3, 9),
	(3, 10),
	(4, 11),
	(4, 12),
	(5, 13),
	(5, 14),
	(5, 15),
	(6, 16),
	(6, 17),
	(6, 18),
	(6, 19),
	(6, 20),
	(6, 21),
	(6, 22),
	(6, 23),
	(6, 24),
	(6, 25),
	(6, 26),
	(6, 27),
	(6, 28),
	(6, 29),
	(6, 30),
	(6, 31),
	(6, 32),
	(6, 33),
	(6, 34),
	(6, 35),
	(6, 36),
	(6, 37),
	(6, 38),
	(6, 39),
	(6, 40),
	(6, 41),
	(6, 42),
	(6, 43),
	(6, 44),
	(6, 45),
	(6, 46),
	(6, 47),
	(6, 48),
	(6, 49),
	(6, 50),
	(6, 51),
	(6, 52),
	(6, 53),
	(6, 54),
	(6, 55),
	(6, 56),
	(6, 57),
	(6, 58),
	(6, 59),
	(6, 60),
	(6, 61),
	(6, 62),
	(6, 63),
	(6, 64),
	(6, 65),
	(7, 54),
	(7, 55),
	(7, 56),
	(7, 57),
	(7, 58),
	(7, 59),
	(7, 60),
	(7, 61),
	(7, 62),
	(7, 63),
	(7, 64),
	(7, 65),
	(8, 66),
	(8, 67),
	(8, 68),
	(8, 69),
	(8, 70);
INSERT INTO public.sweeps VALUES
	(1, 'built-in', 'seeds = 2

[budget]
evaluations = 8
target_gap = 0.001

[[problems]]
file = "box.tsp"
best_known = "known.csv"

[[problems]]
kind = "sphere"
dimension = 3

[[solvers]]
name = "random-search"
', '360bfce4b20ef2042558', '{"evaluations":8,"target_gap":0.001}', '{"cpus":1,"memory":null}', NULL, 1797747891.124487, 1797747891.124529, false),
	(2, 'own', 'seeds = [0, 9223372036854775807]

[budget]
evaluations = 8

[[problems]]
kind = "mine.py:bowl"
bounds = [[-5, 5], [0, 3]]
sense = "max"
constraints = "below"

[[solvers]]
name = "mine.py:climb"
step = [0.1, 1]
', '982f1b066106a7138388', '{"evaluations":8}', '{"cpus":1,"memory":null}', NULL, 1797747896.867493, 1797747896.867577, false),
	(3, 'own-problem', 'seeds = 2

[[problems]]
kind = "mine.py:knapsack"
file = "items.txt"

[[solvers]]
name = "mine.py:pick"
', 'da07c620192320e40115', '{}', '{"cpus":1,"memory":null}', NULL, 1797747902.395983, 1797747902.396042, false),
	(4, 'external', '[budget]
seconds = 30

[[problems]]
file = "box.tsp"
best_known = "known.csv"

[[solvers]]
name = "say"
command = ["sh", "say.sh", "{what}", "{instance}"]
files = ["tour.txt", "claim.txt"]
what = ["tour", "claim"]
', 'eb97113eeeab10fff038', '{"seconds":30.0}', '{"cpus":1,"memory":null}', NULL, 1797747906.75882, 1797747906.758879, false),
	(5, 'failures', 'seeds = 3

[budget]
timeout = 0.3

[[problems]]
kind = "sphere"

[[solvers]]
name = "mine.py:troubled"
', 'a8bec47db083dde255c6', '{"timeout":0.3}', '{"cpus":1,"memory":null}', NULL, 1797747911.312851, 1797747911.312911, false),
	(6, 'tuning/races', '[tune]
runs = 50

[budget]
evaluations = 3

[[problems]]
kind = "sphere"
dimension = [2, 3]

[[solvers]]
name = "mine.py:climb"
step = [0.1, 0.5, 2]
', 'd195e6f2b00175f8f905', '{"evaluations":3}', '{"cpus":1,"memory":null}', NULL, 1797747916.794705, 1797747916.794756, false),
	(7, 'tuning/held-out', '[tune]
runs = 50

[budget]
evaluations = 3

[[problems]]
kind = "sphere"
dimension = [2, 3]

[[solvers]]
name = "mine.py:climb"
step = [0.1, 0.5, 2]
', 'fed69b70d763044a1ae8', '{"evaluations":3}', '{"cpus":1,"memory":null}', NULL, 1797747920.689023, 1797747920.689035, false),
	(8, 'unfinished', 'seeds = 5

[[problems]]
kind = "sphere"

[[solvers]]
name = "mine.py:stalls"
', 'ce451cb2ffa03a789dd3', '{}', '{"cpus":1,"memory":null}', NULL, 1797747922.239129, 1797747922.239174, false);
INSERT INTO public.trace_points VALUES
	(1, 0, 1, 0.00795938799990381, 140, 0),
	(2, 0, 1, 0.0072465410000859265, 140, 0),
	(3, 0, 1, 0.00011522099998728663, 29.6182839174636, 0),
	(3, 1, 3, 0.00013320999994448357, 6.9146247228092435, 0),
	(4, 0, 1, 0.00012879300004442484, 34.56941935695173, 0),
	(4, 1, 2, 0.00014999500001522392, 25.43557670822917, 0),
	(4, 2, 3, 0.00016415100003541738, 12.382982183559056, 0),
	(5, 0, 1, 0.0005786509999552436, -0.17296018869325014, 0),
	(5, 1, 3, 0.0007136850000506456, -0.1237517415115881, 0),
	(5, 2, 6, 0.0007691929999964486, -0.08697954927005469, 0),
	(5, 3, 7, 0.0007959590000155004, -0.030112376003280244, 0),
	(6, 0, 1, 0.0004600590000336524, -18.190825689713463, 0),
	(6, 1, 2, 0.0005562080000345304, -17.37414251977635, 0),
	(6, 2, 3, 0.0005862000000433909, -15.897723342537283, 0),
	(6, 3, 6, 0.0006190899999864996, -15.672561780277618, 0),
	(6, 4, 7, 0.0007045030000654151, -14.764797430688589, 0),
	(7, 0, 1, 0.00031309599989981507, -0.17296018869325014, 0),
	(7, 1, 3, 0.00039318799997545284, -0.05679911184666001, 0),
	(8, 0, 1, 5.544399994050764e-05, -18.190825689713463, 0),
	(8, 1, 2, 8.04659999857904e-05, -10.877167496549584, 0),
	(8, 2, 3, 0.00010527999995701975, -2.6267321636992054, 0),
	(8, 3, 6, 0.00013423299992609827, -1.5533069451790797, 0),
	(8, 4, 7, 0.00015049299997826893, -1.0369674490588539, 0),
	(9, 0, 1, 0.0002830890000495856, 6, 0),
	(10, 0, 1, 0.0002995599999167098, 6, 1),
	(11, 0, 3, 0.003479569000091942, 140, 0),
	(12, 0, 0, 0.007464604000119834, 139, 0),
	(13, 0, 1, 0.00014509100003579078, 52.4288, 0),
	(15, 0, 1, 0.00018272399995566957, 52.4288, 0),
	(16, 0, 1, 0.00023571099995933764, 4.526065652034962, 0),
	(16, 1, 2, 0.0003125230000478041, 3.856069552006878, 0),
	(16, 2, 3, 0.00033315700000002835, 3.4127902437228004, 0),
	(17, 0, 1, 0.00023058399995079526, 4.526065652034962, 0),
	(17, 1, 2, 0.0003053599999702783, 1.7510749347745105, 0),
	(17, 2, 3, 0.0003273439999702532, 0.8130622003782428, 0),
	(18, 0, 1, 0.00032299600002261286, 4.526065652034962, 0),
	(18, 1, 2, 0.00037074600004416425, 2.0509495261926034, 0),
	(19, 0, 1, 6.319600004189851e-05, 34.78353351932634, 0),
	(20, 0, 1, 4.038600002331805e-05, 34.78353351932634, 0),
	(21, 0, 1, 3.473000003850757e-05, 34.78353351932634, 0),
	(22, 0, 1, 0.0002424509999627844, 29.6182839174636, 0),
	(22, 1, 2, 0.000285490999999638, 29.56462026673777, 0),
	(23, 0, 1, 9.89989999879981e-05, 29.6182839174636, 0),
	(23, 1, 2, 0.0001301519999969969, 29.435705002965744, 0),
	(24, 0, 1, 0.00020810200010146218, 29.6182839174636, 0),
	(25, 0, 1, 0.00023217700004352082, 20.570168085366685, 0),
	(26, 0, 1, 0.000297149000061836, 20.570168085366685, 0),
	(27, 0, 1, 0.0003400749999400432, 20.570168085366685, 0),
	(30, 0, 1, 0.00042856400000346184, 19.72258066116348, 0),
	(30, 1, 3, 0.0005113600000186125, 9.317459385647444, 0),
	(28, 0, 1, 0.0003356530000928615, 19.72258066116348, 0),
	(28, 1, 3, 0.0003876079999827198, 16.00986072011714, 0),
	(29, 0, 1, 8.837499990477227e-05, 19.72258066116348, 0),
	(29, 1, 3, 0.00011508999989473523, 18.920759893105284, 0),
	(31, 0, 1, 0.00031157599994457996, 34.56941935695173, 0),
	(32, 0, 1, 6.691299995509326e-05, 34.56941935695173, 0),
	(33, 0, 1, 0.00029380400007994467, 34.56941935695173, 0),
	(34, 0, 1, 0.00039703199990981375, 44.37941612591673, 0),
	(34, 1, 3, 0.0004589039999700617, 34.47462732749053, 0),
	(35, 0, 1, 0.0002033389999951396, 44.37941612591673, 0),
	(35, 1, 3, 0.00025000099992666946, 13.751459877925317, 0),
	(36, 0, 1, 0.00022745899991605256, 44.37941612591673, 0),
	(36, 1, 3, 0.00026947599997129146, 42.278575713621976, 0),
	(37, 0, 1, 0.00033561899999767775, 26.15466044966366, 0),
	(37, 1, 2, 0.0003809629999977915, 20.860843848287793, 0),
	(38, 0, 1, 5.450399999062938e-05, 26.15466044966366, 0),
	(38, 1, 2, 6.658600000264414e-05, 10.92912075271845, 0),
	(39, 0, 1, 6.76619999921968e-05, 26.15466044966366, 0),
	(39, 1, 2, 7.991300003595825e-05, 25.016567439941042, 0),
	(40, 0, 1, 0.0010912609999422784, 31.48276828199297, 0),
	(40, 1, 2, 0.001164510999956292, 22.294148698904444, 0),
	(41, 0, 1, 0.00020347099996342877, 31.48276828199297, 0),
	(41, 1, 2, 0.00023807100001249637, 11.25034091098761, 0),
	(42, 0, 1, 0.0002923370000189607, 31.48276828199297, 0),
	(42, 1, 2, 0.0003342069999234809, 29.42475035255728, 0),
	(46, 0, 1, 0.0003379180000138149, 42.075530304542696, 0),
	(43, 0, 1, 0.00037307200000213925, 20.255438666807105, 0),
	(43, 1, 2, 0.000415330000009817, 20.25445383190345, 0),
	(44, 0, 1, 5.989799990402389e-05, 20.255438666807105, 0),
	(45, 0, 1, 3.492200005439372e-05, 20.255438666807105, 0),
	(45, 1, 2, 4.5243000045047665e-05, 20.17752909400633, 0),
	(47, 0, 1, 0.00024422499996035185, 42.075530304542696, 0),
	(48, 0, 1, 0.00039301100002830935, 15.546453312542646, 0),
	(48, 1, 3, 0.0004434490000448932, 13.527788760951392, 0),
	(49, 0, 1, 0.0001428720000831163, 15.546453312542646, 0),
	(49, 1, 3, 0.0001681749999988824, 14.37761007393836, 0),
	(50, 0, 1, 0.0006378560000257494, 37.55983147819625, 0),
	(50, 1, 3, 0.0007348689999844282, 29.75840461034481, 0),
	(51, 0, 1, 0.0002639330000420159, 37.55983147819625, 0),
	(51, 1, 3, 0.00032239400002254115, 33.99784844810675, 0),
	(52, 0, 1, 0.0002585849999832135, 37.33483277008596, 0),
	(53, 0, 1, 0.000521525999943151, 37.33483277008596, 0),
	(54, 0, 1, 0.00020266399997126427, 9.744679008717378, 0),
	(54, 1, 2, 0.00023856899997554137, 3.1579269815855486, 0),
	(55, 0, 1, 4.9106999995274236e-05, 9.744679008717378, 0),
	(55, 1, 2, 6.0394000001906534e-05, 9.201845493561569, 0),
	(56, 0, 1, 5.5263000035665755e-05, 26.396854715701092, 0),
	(56, 1, 2, 6.989200005591556e-05, 9.443296439906279, 0),
	(57, 0, 1, 6.408399997326342e-05, 26.396854715701092, 0),
	(57, 1, 2, 9.419699995305564e-05, 25.054944450479613, 0),
	(58, 0, 1, 4.4218999960321526e-05, 14.09402348228129, 0),
	(59, 0, 1, 5.075399997167551e-05, 14.09402348228129, 0),
	(59, 1, 3, 6.716399991546496e-05, 13.51057689096705, 0),
	(60, 0, 1, 0.0003201090000857221, 2.6816163393279924, 0),
	(61, 0, 1, 8.481399993343075e-05, 2.6816163393279924, 0),
	(61, 1, 3, 0.00010624000003645051, 2.275276614975556, 0),
	(62, 0, 1, 4.168199996001931e-05, 27.429285614337555, 0),
	(62, 1, 2, 5.2688999971906014e-05, 20.47044656356936, 0),
	(62, 2, 3, 6.225799995718262e-05, 14.59356324380304, 0),
	(65, 0, 1, 0.00020277700002679921, 13.748355578714891, 0),
	(65, 1, 3, 0.0002560279999670456, 13.378681456346117, 0),
	(63, 0, 1, 0.00024654799995005305, 27.429285614337555, 0),
	(63, 1, 2, 0.0002868679999892265, 26.926872323128727, 0),
	(63, 2, 3, 0.00029940000001715816, 26.60787981237659, 0),
	(64, 0, 1, 7.315000004837202e-05, 13.748355578714891, 0),
	(64, 1, 3, 0.0001231150000648995, 9.114432130337931, 0),
	(66, 0, 1, 0.00013503999991826277, 52.4288, 0),
	(67, 0, 1, 4.931000000851782e-05, 13.1072, 0),
	(68, 0, 1, 0.00013016700006573956, 5.825422222222223, 0);
ALTER TABLE ONLY public.alembic_version
    ADD CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num);
ALTER TABLE ONLY public.best_solutions
    ADD CONSTRAINT best_solutions_pkey PRIMARY KEY (run);
ALTER TABLE ONLY public.configs
    ADD CONSTRAINT configs_pkey PRIMARY KEY (key);
ALTER TABLE ONLY public.drivers
    ADD CONSTRAINT drivers_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.environments
    ADD CONSTRAINT environments_pkey PRIMARY KEY (key);
ALTER TABLE ONLY public.files
    ADD CONSTRAINT files_pkey PRIMARY KEY (digest);
ALTER TABLE ONLY public.metric_points
    ADD CONSTRAINT metric_points_pkey PRIMARY KEY (run, name, step);
ALTER TABLE ONLY public.outcomes
    ADD CONSTRAINT outcomes_pkey PRIMARY KEY (run);
ALTER TABLE ONLY public.problems
    ADD CONSTRAINT problems_pkey PRIMARY KEY (key);
ALTER TABLE ONLY public.queue
    ADD CONSTRAINT queue_pkey PRIMARY KEY (run);
ALTER TABLE ONLY public.runs
    ADD CONSTRAINT runs_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.solvers
    ADD CONSTRAINT solvers_pkey PRIMARY KEY (key);
ALTER TABLE ONLY public.sweep_configs
    ADD CONSTRAINT sweep_configs_pkey PRIMARY KEY (sweep, config);
ALTER TABLE ONLY public.sweep_problems
    ADD CONSTRAINT sweep_problems_pkey PRIMARY KEY (sweep, problem);
ALTER TABLE ONLY public.sweep_runs
    ADD CONSTRAINT sweep_runs_pkey PRIMARY KEY (sweep, run);
ALTER TABLE ONLY public.sweeps
    ADD CONSTRAINT sweeps_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.trace_points
    ADD CONSTRAINT trace_points_pkey PRIMARY KEY (run, step);
CREATE INDEX queue_leases ON public.queue USING btree (driver) WHERE (driver IS NOT NULL);
CREATE UNIQUE INDEX runs_by_key ON public.runs USING btree (key);
CREATE INDEX sweep_runs_by_run ON public.sweep_runs USING btree (run);
CREATE UNIQUE INDEX sweeps_by_name ON public.sweeps USING btree (name);




