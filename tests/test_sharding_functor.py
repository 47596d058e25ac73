from harness import BUILD, ROOT, run


def test_blocks_of_shards_equal_the_plan():
    result = run([ROOT / "scripts" / "with-legion", BUILD / "tests" / "functor"])
    assert result.returncode == 0, result.stderr
    assert int(result.stdout) > 500_000
