import pytest

from tests.fuzzing.readers import READERS, Fuzzer


@pytest.fixture(scope="module")
def fuzzer(tmp_path_factory):
    return Fuzzer(tmp_path_factory.mktemp("fuzz"))


@pytest.mark.slow
@pytest.mark.parametrize("reader", READERS)
def test_changed_files_end_in_a_result_or_a_refusal(fuzzer, reader):
    accepted = sum(fuzzer.accepts(reader, number) for number in range(400))
    assert 20 < accepted < 300
