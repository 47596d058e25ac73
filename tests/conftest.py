import pytest


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "multirank: starts several ranks with mpirun")
