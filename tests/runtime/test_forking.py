import os
import signal
import sys

import pytest

from hybridtts import HybridTTSError
from hybridtts.runtime.forking import process_map
from hybridtts.runtime.parallel import using_threads

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


@pytest.fixture(autouse=True)
def two_cores():
    with using_threads(2):
        yield


def test_other_processes_work_out_each_result_in_order():
    offset = 100
    found = list(process_map(lambda n: (n + offset, os.getpid()), range(9)))
    assert [value for value, _ in found] == list(range(100, 109))
    assert os.getpid() not in {process for _, process in found}


def test_a_workers_refusal_or_death_is_an_error_and_no_hang():
    def refuse(number):
        raise HybridTTSError(f"line {number}")

    with pytest.raises(HybridTTSError, match="line 0"):
        list(process_map(refuse, range(4)))
    with pytest.raises(HybridTTSError, match="killed"):
        list(process_map(lambda _: os.kill(os.getpid(), signal.SIGKILL), range(4)))
