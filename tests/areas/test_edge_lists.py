"""No column of a list of edges is lost or shifted without a word."""

import pytest

from carbridge import InputError
from carbridge.areas.reading import read_map

PATH = {"12": 1, "23": 1}


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "map").write_text(text)
        return read_map(tmp_path / "map")

    return read


def links(graph):
    pairs = ("".join(sorted(graph.ids[end] for end in edge)) for edge in graph.edges)
    return dict(zip(pairs, graph.edge_weights, strict=True))


@pytest.mark.parametrize(
    ("text", "wanted", "note"),
    [
        ("from,to,value\n1,2,1\n1,3,0\n2,3,1", PATH, "value as weights"),
        ("from,to,adjacent\n1,2,TRUE\n1,3,FALSE\n2,3,TRUE", PATH, "adjacent as weights"),
        ("from,to,wij\n1,2,0.2\n2,3,5", {"12": 0.2, "23": 5}, "listed once"),
        ("id,neighbour,neighbour\n2,1,3", PATH, "2 columns"),
        ("id,nb1,nb2\n1,2,NA\n2,1,3\n3,2,NA", PATH, "2 columns"),
        ("from,to,to_name,distance\n1,2,b,7.5\n2,3,c,9", PATH, "columns: to_name, distance"),
        ("from,to,weight,flow\n1,2,1,7\n2,3,1,0", PATH, "columns: flow"),
        ('"from" "to"\n"1" 3 2\n"2" 1 2', PATH, "row names"),
        ('"from","to","weight"\n"7",3,2,0.5\n"9",1,2,2', {"12": 2, "23": 0.5}, "row names"),
        ('"i" "j"\n"1" 3 2\n"2" 1 2\n"3" 2 1\n"4" 2 3', PATH, "row names"),
        ('"","i","j"\n"1",3,2\n"2",1,2\n"3",2,1\n"4",2,3', PATH, "row names"),
        (",from,to\n0,3,2\n1,1,2", PATH, "columns: number 1"),
    ],
)
def test_every_column_is_accounted_for(read, text, wanted, note):
    graph = read(text)
    assert (sorted(graph.ids), links(graph)) == (["1", "2", "3"], wanted)
    assert note in " ".join(graph.notes)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("from,to,strength\nA,B,2\nB,C,0", "strength may or may not"),
        ("from,to,touches\nA,B,yes\nB,C,no", "Head it weight"),
        ("id,neighbour\nA,B,C\nB,A", "line 2: this row has 3 cells"),
        ("from,to\n1,2,0.5\n2,3,2", "line 2: this row has 3 cells"),
        ("id,to,to,weight\nA,B,C,2", "several columns of neighbours"),
        ("from,to\nCE,NA\nCE,SA", "'NA' could be an area"),
    ],
)
def test_what_could_mean_two_graphs_is_refused(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


@pytest.mark.parametrize(
    ("text", "islands"),
    [
        ("from,to\n1,2\n2,1\n4,NA", ("4",)),
        ("from,to,weight\nA,B,1\nC,NA,NA\nD,NA,NA", ("C", "D")),
        ("from,to\nCE,NA\nNA,CE", ()),
        ("from,to\nCE,NA\nNA,", ()),
    ],
)
def test_na_is_no_neighbour_unless_it_is_an_area(read, text, islands):
    graph = read(text)
    assert (graph.islands, len(graph)) == (islands, 2 + len(islands))
