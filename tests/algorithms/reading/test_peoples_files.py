"""Files as people write and export them are read rightly, or refused with the cause."""

import bz2
import io
import lzma
import math
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest

import runner
from algorithms import InputError, load_problem, load_solver
from algorithms.reading import packing
from algorithms.reading.remarks import reading_of
from runner.plan.plan import Plan
from tests.support.processes import data
from tests.support.sweeps import spec, write

BODY = "ROWS\n N  profit\n L  cap\nCOLUMNS\n x profit 1 cap 1\n y profit 2 cap 1\nRHS\n RHS cap 4\nENDATA\n"
PLAN = f"NAME plan\nOBJSENSE\n MAX\n{BODY}"
BOX = "TYPE : TSP\nDIMENSION : 4\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n"
BOX += "1 0 0\n2 0 1000\n3 2771 1000\n4 2771 0\n"


def lp(objective, row, rest=""):
    return f"Maximize\n {objective}\nSubject To\n {row}\n{rest}End\n"


def solved(name, content, solver, **parameters):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_solver(solver).solve(load_problem(name, **parameters)).best.objective


def zipped(*names):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(zipfile.ZipInfo(name), PLAN)
    return file.getvalue()


PROGRAMS = {
    "pulp.mps": (f"*SENSE:Maximize\nNAME plan\n{BODY}", 8),
    "one-line.mps": (f"NAME plan\nOBJSENSE MAXIMIZE\n{BODY}", 8),
    "late.mps": ("NAME\n" + BODY.replace("ENDATA", "OBJSENSE\n max\nENDATA"), 8),
    "names.mps": (PLAN.replace(" x ", " name ").replace(" y ", " *RHS "), 8),
    "objname.mps": (
        PLAN.replace("ROWS\n", "OBJNAME\n profit\nROWS\n N other\n").replace(
            "RHS\n", " y other -9\nRHS\n"
        ),
        8,
    ),
    "negative-up.mps": (
        "NAME\nROWS\n N c\n G f\nCOLUMNS\n x c 1 f 1\nRHS\n R f -5\nBOUNDS\n UP B x -2\nENDATA",
        -5,
    ),
    "constant.lp": (lp("x + 2 y", "cap: x + y + 1 <= 4"), 6),
    "repeated.lp": (lp("x + y + y + 1", "x + y + y <= 4"), 5),
    "square.lp": (lp("x[0] + 2 x[a-b]", "cap[1]: x[0] + x[a-b] <= 4"), 8),
    "three-indices.lp": (lp("x(1,1,1) + 2 x(1,1,2)", "x(1,1,1) + x(1,1,2) <= 4"), 8),
    "keywords.lp": (
        lp("inflow + 5 end + bin", "inflow + end + bin <= 4.5", "Binaries\nbin\nend\n"),
        8.5,
    ),
    "range.lp": (
        lp("- x - y", "c: 2 <= x + y <= 9\n 3 <= 2 x", "Bounds\n 1 <= y\n -1 <= x\n"),
        -2.5,
    ),
    "plan.mps.bz2": (bz2.compress(PLAN.encode()), 8),
    "plan.xz": (lzma.compress(PLAN.encode()), 8),
    "plan.zip": (zipped("plan.mps", "__MACOSX/._plan.mps"), 8),
    "plan.SIF": (PLAN, 8),
    "plan.txt": (lp("x + 2 y", "x + y <= 4"), 8),
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_program_has_the_optimum_that_its_author_meant(name):
    content, optimum = PROGRAMS[name]
    assert solved(name, content, "highs") == optimum


@pytest.mark.parametrize("cost", ["2.000000000000e+00", "-2.000000000000e0"])
def test_a_maximum_from_either_generation_of_pulp(cost):
    text = "*SENSE:Maximize\nNAME plan\n" + BODY.replace("y profit 2", f"y profit {cost}")
    assert solved("a.mps", text.replace("x profit 1", "x profit 0"), "highs") == 8


def test_a_doubtful_reading_is_told_and_the_sense_can_be_given(caplog):
    solved("a.mps", PROGRAMS["negative-up.mps"][0], "highs")
    assert "may go down without limit" in caplog.text
    solved("b.lp", lp("x", "x + 1e-13 y <= 4"), "highs")
    assert "HiGHS's reader says" in caplog.text
    assert solved("a.mps", f"NAME\n{BODY}", "highs", sense="max") == 8


EDGES = {
    "roads.csv": ("from,to,time,length\nA,B,1,100\nB,C,1,100\nA,C,5,10", 10),
    "gephi.csv": (
        "Source,Target,Type,Weight\nA,B,Undirected,1\nC,B,Undirected,1\nA,C,Directed,10",
        2,
    ),
    "hash.csv": ("from,to,length\n# a comment\nA,#2,1\n#2,C,1\nA,C,10", 2),
    "snap.txt": ("# Directed graph\n# Nodes: 3 Edges: 2\n# FromNodeId\tToNodeId\nA\tB\nB\tC", 2),
    "both.txt": ("# Undirected graph: x\nB A\nB C", 2),
    "spaces.txt": ("A B 4.5\nB C 1.5", 6),
    "commas.txt": ("A B 4,5\nB C 1,5", 6),
    "networkx.edgelist": ("A B {'weight': 4.5}\nB C {'weight': 1.5}", 6),
    "node1.csv": ("My roads\nNode1;Node2;Weight\nA;B;4,5\nB;C;1,5", 6),
    "osm.csv": ("u,v,oneway,length\nA,B,True,4.5\nC,B,False,1.5", 6),
    "marked.txt": ("# FromNodeId ToNodeId Weight\nA B 4.5\nB C 1.5", 6),
    "km.csv": ("from,to,distance_km\nA,B,4.5\nB,C,1.5", 6),
}


@pytest.mark.parametrize("name", EDGES)
def test_an_edge_list(name):
    assert solved(name, EDGES[name][0], "dijkstra", source="A", target="C") == EDGES[name][1]


def test_keys_name_a_graphs_columns_and_direction():
    text, ends = (
        "p,q,time,cost\nA,B,1,7\nC,B,1,7",
        {"source": "A", "target": "C", "directed": False},
    )
    with pytest.raises(
        InputError, match=r"time and cost could each be meant\. Choose with length_column"
    ):
        solved("a.csv", text, "dijkstra", from_column="p", to_column="q", **ends)
    assert (
        solved(
            "a.csv", text, "dijkstra", from_column="p", to_column=2, length_column="Cost", **ends
        )
        == 14
    )
    assert solved("g.csv", EDGES["gephi.csv"][0], "dijkstra", **ends | {"directed": True}) == 10


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n0,0\n0,10.25\n20,10.25\n20,0",
        "4\n1 0 0\n2 0 10.25\n3 20 10.25\n4 20 0\nEOF",
        "Depots\nCity;Y;X\nA b;0;0\nB;10,25;0\nC;10,25;20\nD;0;20",
        "# x y\n0 0\n0 10.25\n20 10.25\n20 0",
        "# x y\n1 0 0\n2 0 10.25\n3 20 10.25\n4 20 0",
        "0,1\n0.0,0.0\n0.0,10.25\n20.0,10.25\n20.0,0.0",
        ",0,1\n0,0,0\n1,0,10.25\n2,20,10.25\n3,20,0",
        '"","V1","V2"\n"1",0,0\n"2",0,10.25\n"3",20,10.25\n"4",20,0',
        "0 0\n0 10,25\n20 10,25\n20 0",
        "Rome,0,0\nNew York,0,10.25\nOslo,20,10.25\nKyiv,20,0",
    ],
)
@pytest.mark.parametrize("name", ["cities.csv", "cities"])
def test_plain_coordinates_are_not_rounded_unless_asked(name, text):
    assert load_problem(write(name, text)).score([0, 1, 2, 3]).objective == 60.5
    assert load_problem(Path(name), metric="euc_2d").score([0, 1, 2, 3]).objective == 60


@pytest.mark.parametrize(
    "header", ["lon,lat", "stop_lon,stop_lat", "decimalLongitude,decimalLatitude"]
)
def test_degrees_are_known_by_their_headings(header):
    file = write("a.csv", f"{header}\n0,0\n90,0\n0,90")
    octant = pytest.approx(3 * 6378388 * math.pi / 2, abs=5)
    assert load_problem(file).score([0, 1, 2]).objective == octant
    assert load_problem(file, x_column=1, y_column=2).score([0, 1, 2]).objective == octant


@pytest.mark.parametrize(
    ("text", "caveat"),
    [
        ("id,x,y\n1,0,0\n#2,0,10\n3,20,10\n4,20,0", "line 3 looks like a row"),
        ("3 60\n0 10\n20 10\n20 0", "line 1 is taken as a city"),
    ],
)
def test_a_row_that_may_or_may_not_be_a_city_is_told(text, caveat):
    assert caveat in reading_of(load_problem(write("a.csv", text))).remarks[0]


@pytest.mark.slow
def test_geom_is_concordes_and_flat_distances_are_told(caplog):
    text = BOX.replace("EUC_2D", "GEOM").replace("1000", "90").replace("2771", "1")
    problem = load_problem(write("a.tsp", text))
    assert problem.distance(0, 1) == math.floor(6378388 * math.pi / 2 + 1)
    assert (
        load_solver("lin-kernighan").solve(problem).best.objective == problem.score([0, 1, 2, 3])[0]
    )
    assert (
        solved("unit.tsp", BOX.replace("1000", "0.3").replace("2771", "0.35"), "lin-kernighan") == 0
    )
    assert "Set metric = EXACT_2D" in caplog.text


def test_an_asymmetric_instance_is_solved_one_way_round():
    matrix = np.full((6, 6), 9) - 8 * np.roll(np.eye(6, dtype=int), 1, axis=1)
    text = "TYPE: ATSP\nDIMENSION: 6\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\n"
    write("a.atsp", f"{text}EDGE_WEIGHT_SECTION\n{' '.join(map(str, matrix.ravel()))}")
    assert load_problem("a.atsp").score([5, 4, 3, 2, 1, 0]).objective == 54
    assert runner.solve("a.atsp", "tabu", evaluations=5000)["objective"] == 6
    with pytest.raises(InputError, match="needs symmetric distances"):
        runner.solve("a.atsp", "lin-kernighan")


def test_extended_timetables_rosters_and_assignments_need_no_kind():
    from tests.support.instances import GAP, NURSE

    head = "Name: t\nCourses: 1\nRooms: 1\nDays: 2\nPeriods_per_day: 2\nCurricula: 0\nMin_Max_Daily_Lectures: 1 2\n"
    rest = "UnavailabilityConstraints: 0\nRoomConstraints: 1\n"
    rest += "COURSES:\nm s 2 2 45 0\nROOMS:\nh 40 0\nROOM_CONSTRAINTS:\nm h\nEND."
    assert runner.solve(write("t.ectt", head + rest), "tabu", evaluations=999)["objective"] == 10
    kinds = [type(load_problem(write("a.txt", text))).__name__ for text in (GAP, NURSE)]
    assert kinds == ["Assignment", "Roster"]


def test_a_lone_assignment_needs_no_kind_either():
    text = "2 3\n1 2 3\n3 2 1\n1 1 1\n1 1 1\n2 2\n"
    assert type(load_problem(write("a.txt", text))).__name__ == "Assignment"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.lp", lp("x", "2 (x + y) <= 4"), "line 4: .*no brackets"),
        ("a.lp", lp("x", "x <= 2 y"), "line 4: .*one number"),
        ("a.lp", lp("x + [ x ^ 2 ] / 2", "x <= 2"), "quadratic"),
        ("a.lp", "/* a */\nmax: x + 2 y;\ncap: x + y <= 4;", "lp_solve's LP dialect"),
        ("a.mps", f"{PLAN}NAME q\nQMATRIX\n x x 1\nENDATA", "quadratic"),
        ("a.txt", "p cnf 1 1\n1 0", "DIMACS formula"),
        ("a.tsp", "5\n1 0 0\n2 0 1\n3 1 1", "the count is 5, but 3 cities"),
        ("a.zip", zipped("a", "b"), "must hold one file"),
    ],
    ids=range(8),
)
def test_what_is_not_read_is_named(name, content, message):
    with pytest.raises(InputError, match=message):
        solved(name, content, "highs")


@pytest.mark.slow
@pytest.mark.parametrize("pack", [bz2.compress, lambda data: lzma.compress(data, preset=0)])
def test_a_packed_file_past_the_limit_takes_little_memory(pack):
    bomb = pack(bytes(2**24)) * 40
    tracemalloc.start()
    with pytest.raises(InputError, match="over the limit"):
        packing.unpack(bomb)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**25


def known(file, table, **keys):
    (problem,) = Plan(
        spec(
            "highs" if "plant" in str(file) else "lin-kernighan",
            problem={"file": str(file), "best_known": table, **keys},
        )
    ).problems
    return problem.best_known


TABLES = {
    "solutions": "TSPLIB\nbox : 7542\nd : [5,9]\nbox2 : 1 (EUC_2D)\nbox2 : 2 (CEIL_2D)",
    "set.solu": "=opt=  box  7542\n=inf=  other",
    "box.sol": "Route #1: 1 2\nCost 7542",
    "optimum.csv": "instance,optimum\nbox,7542",
    "bks.csv": "No.,Name,n,LB,BKS\n1,box,4,7000,7542*",
    "paths.csv": "Path,Best known solution value\nset/box.tsp.gz,7542\nother/box.tsp,1",
    "bare.csv": "box,7542\nother,426",
    "bare.txt": "box   7542\nother  426",
    "table.md": "| Instance | Optimal |\n|---|--:|\n| box | 7542 |",
}


@pytest.mark.parametrize("name", TABLES)
def test_best_known_values_as_published(name):
    assert known(write("set/box.tsp", BOX), str(write(f"set/{name}", TABLES[name]))) == 7542


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("instance,time\nbox,12.5", "The key value settles it"),
        ("Name Rows BR Optimal Value\nbox 28 7542\nb 3 B 1", "line 2 has fewer cells"),
    ],
)
def test_another_figure_is_not_taken_for_the_best_value(text, message):
    with pytest.raises(InputError, match=message):
        known(write("box.tsp", BOX), str(write("k.csv", text)))
    assert known("box.tsp", str(write("k.csv", "name,value,status\nbox,0,infeasible"))) is None


def test_the_fullest_name_wins_and_a_shorter_one_is_another_instance():
    assert (
        known(write("plant.b", PLAN), str(write("k.csv", "name,value\nplant,8\nplant.b,80"))) == 80
    )
    assert known("plant.b", str(write("k.csv", "name,value\nplant,8"))) is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "key", "setting"),
    [
        ("name;value\nbox;7.542\nsmall;426", "decimal", ","),
        ("name,BKS,optimum\nbox,7600,7542", "value", "optimum"),
    ],
)
def test_two_readings_are_refused_until_a_key_settles_it(text, key, setting):
    with pytest.raises(InputError, match=f"The key {key} settles it"):
        known(write("box.tsp", BOX), str(write("k.csv", text)))
    table = f'{{ file = "k.csv", {key} = "{setting}" }}'
    assert data("solve", "box.tsp", "--solver=lin-kernighan", "--best-known", table)["gap"] == 0


def test_only_a_corrected_reading_changes_a_problems_identity():
    def corrected(name, text, **keys):
        solver = "dijkstra" if keys else "highs"
        (problem,) = Plan(spec(solver, problem={"file": str(write(name, text)), **keys})).problems
        return '"reading"' in problem.definition

    programs = {
        name: corrected(name, text) for name, (text, _) in PROGRAMS.items() if type(text) is str
    }
    assert all(
        programs[name] for name in ("pulp.mps", "constant.lp", "objname.mps", "negative-up.mps")
    )
    assert not programs["plan.SIF"] and not programs["plan.txt"]
    graphs = [
        name for name, (text, _) in EDGES.items() if corrected(name, text, source="A", target="C")
    ]
    assert graphs == ["roads.csv", "gephi.csv", "hash.csv", "both.txt", "osm.csv"]
