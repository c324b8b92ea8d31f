import os
import signal
import sys

import pytest

from hybridtts import HybridTTSError
from hybridtts.errors import require
from hybridtts.runtime.forking import process_map
from hybridtts.runtime.parallel import using_threads

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


@pytest.fixture(autouse=True)
def two_cores():
    with using_threads(2):
        yield


def test_other_processes_work_out_each_result_in_order():
    offset = 100
    found = list(process_map(lambda some: ((n + offset, os.getpid()) for n in some), range(45)))
    assert [value for value, _ in found] == list(range(100, 145))
    assert [process == os.getpid() for _, process in found] == [True] + 44 * [False]


def test_a_workers_refusal_or_death_is_an_error_and_no_hang():
    def refuse(some):
        require(some[0] == 0, f"line {some[0]}")
        return some

    def die(some):
        return os.kill(os.getpid(), signal.SIGKILL) if some[0] else some

    with pytest.raises(HybridTTSError, match="line 1"):
        list(process_map(refuse, range(45)))
    with pytest.raises(HybridTTSError, match="killed"):
        list(process_map(die, range(45)))
