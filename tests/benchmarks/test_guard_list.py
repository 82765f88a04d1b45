from benchmarks.guards import GUARDS, PACKAGE


def test_each_guard_is_still_where_the_list_says():
    guards = {name: guard for own in GUARDS.values() for name, guard in own.items()}
    counts = {n: (PACKAGE / g.file).read_text("utf-8").count(g.on) for n, g in guards.items()}
    assert {name: count for name, count in counts.items() if count != 1} == {}
