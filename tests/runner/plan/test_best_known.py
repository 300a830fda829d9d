"""Each problem gets its own published value, or the file is refused."""

import pytest

import runner
from runner.plan.best_known import read_table
from runner.plan.plan import Plan
from runner.plan.sweep_file.spec import KnownTable
from tests.support.sweeps import SQUARE, spec, write


def values(text, name="t.csv", **keys):
    table = read_table(write(name, text), KnownTable(file=name, **keys))
    return {name: (known.value, known.proven) for name, known in table.items()}


def best_known(table, file="data/square.tsp", **keys):
    write(file, SQUARE)
    write("known.txt", table)
    (problem,) = Plan(spec(problem={"file": file, "best_known": "known.txt", **keys})).problems
    return problem.best_known


def test_miplibs_list_says_which_values_are_proven():
    text = "=opt= Air04 56137\n=best= b -2.5\n=inf= c\n"
    assert values(text, "m.solu") == {
        "air04": (56137, True),
        "b": (-2.5, False),
        "c": (None, False),
    }


def test_a_solution_file_is_about_the_instance_of_its_name():
    assert values("Route #1: 2 1\nCost 784\n", "A-n32.sol") == {"a-n32": (784, False)}
    assert values("12 578\n1 2 3\n", "nug12.sln") == {"nug12": (578, False)}


def test_a_header_in_unknown_words_is_skipped_only_if_it_must_be_the_values():
    assert values("Instanz,Wert\na,5\n") == {"a": (5, False)}
    with pytest.raises(runner.InputError, match="The key value settles it"):
        values("Instanz,time\na,5\n")


def test_columns_that_disagree_are_refused_until_a_key_chooses():
    text = "name,LB,UB\na,4,5\n"
    with pytest.raises(runner.InputError, match="line 2: the columns ub and lb give different"):
        values(text)
    assert values(text, value="UB") == {"a": (5, False)}


def test_a_short_row_between_spaces_is_not_guessed_at():
    with pytest.raises(runner.InputError, match="line 3 has fewer cells"):
        values("name n value\na 10 5\nb 7\n")


def test_of_several_listed_values_the_one_for_the_problems_metric_is_taken():
    assert best_known("square : 150 (CEIL_2D)\nsquare : 140 (EUC_2D)\n") == 140
    with pytest.raises(runner.InputError, match="gives square several values"):
        best_known("square : 150 (CEIL_2D)\nsquare : 140 (GEO)\n")


def test_the_row_with_the_instances_folder_wins_and_a_tie_is_refused():
    table = "name,value\nother/square,1\ndata/square,2\n"
    assert best_known(table) == 2
    with pytest.raises(runner.InputError, match="could be other/square or data/square"):
        best_known(table, "third/square.tsp")
    assert best_known(table, "third/square.tsp", name="other/square") == 1


@pytest.mark.parametrize(
    ("row", "warning"), [("square,140,max", "is for sense = max"), ("x,1,min", "is not in known")]
)
def test_a_problem_without_a_usable_row_has_no_value_and_a_warning(row, warning, caplog):
    assert best_known(f"name,value,sense\n{row}\n") is None
    assert warning in caplog.text
