"""Realm corrupts a copy of many rectangles or fields between layouts, unless it is cut up."""

import pytest
from probe import RANKS
from soak.handwritten import assert_sound

ROWS = "rows=1536"
GHOSTS = "  partition ghosts of=grid by=bands shape=2\n"
WRITE = """
  launch written task=add value=5
    use of=grid fields=0,1,2 as=update
"""
USES = {
    "read": """
  launch ghost task=other value=7
    use of=grid fields=0,1,2 as=read part=ghosts piece=1
""",
    "update": """
  launch ghost task=other value=7 shape=2
    use of=grid fields=0,2 as=update part=ghosts
""",
    "reduction": """
  launch ghost task=other value=7 shape=2
    use of=grid fields=0,1 as=sum part=ghosts
  launch applied task=add value=9
    use of=grid fields=0,1 as=read
""",
    "fill": """
  fill value=3
    use of=grid fields=0,1 as=write part=ghosts piece=0
  launch filled task=add value=9
    use of=grid fields=0,1 as=read
""",
    "copy": """
  copy shape=2
    use of=grid fields=0 as=read part=ghosts
    use of=grid fields=1 as=write part=ghosts
""",
    "gather": """
  region wires like=grid pointers=1
  launch wired task=add value=196
    use of=wires fields=3,4 as=write
  copy through=gather shape=2
    use of=grid fields=0 as=read
    use of=grid fields=1 as=update part=ghosts
    use of=wires fields=3 as=read part=ghosts
""",
}
MANY_FIELDS = ",".join(map(str, [0, 1, 2, *range(6, 243)]))


def assert_followed(steps, file, machine=ROWS, ranks=1):
    seen = assert_sound(steps, file, ranks=ranks, machine=machine)
    assert any(pair.endswith(" Layout") for pair in seen.followed) and seen.warnings() == []


@pytest.mark.parametrize("ranks", RANKS)
@pytest.mark.parametrize("layout", ["AOS", "C_order", "Compact AOS"])
def test_a_sparse_region_may_have_a_layout_of_its_own(layout, ranks):
    assert_followed(GHOSTS + WRITE + USES["update"], f"Layout other * * {layout}\n", ranks=ranks)


@pytest.mark.parametrize("use", USES)
def test_a_dense_one_may_be_used_later_in_sparse_pieces_that_no_rule_selects(use):
    waited = "  await future=written\n"
    assert_followed(WRITE + waited + GHOSTS + USES[use], "Layout add * * AOS\n")


@pytest.mark.slow
def test_a_piece_may_have_ten_thousand_rectangles():
    steps = GHOSTS + WRITE + USES["read"]
    assert_followed(steps, "Layout other * * AOS\n", machine="rows=30004 columns=3")


@pytest.mark.slow
def test_so_may_a_compact_one_though_not_as_structs():
    steps, file = GHOSTS + WRITE + USES["read"], "Layout other * * Compact AOS\n"
    (warning,) = assert_sound(steps, file, machine="rows=30004 columns=3").warnings()
    assert "gets `SOA`" in warning


@pytest.mark.parametrize("layout", ["AOS", "C_order"])
def test_a_dense_region_may_have_hundreds_of_fields(layout):
    steps = (WRITE + WRITE.replace("add", "other").replace("written", "again")).replace(
        "0,1,2", MANY_FIELDS
    )
    assert_followed(steps, f"Layout other * * {layout}\n", machine="fields=240")


@pytest.mark.multirank
def test_so_may_one_that_moves_between_ranks():
    fields = ",".join(reversed(MANY_FIELDS.split(",")))
    steps = f"""
  partition columns of=grid shape=2 stride=0,2 box=0,0,7,1
  launch written task=add value=5
    use of=grid fields={fields} as=update
  launch again task=other value=6 shape=2
    use of=grid fields={fields} as=update part=columns
"""
    assert_sound(steps, "IndexTaskMap other block\n", ranks=2, machine="fields=240")
