"""The share of a build's CPU time that a GPU takes over: `python -m tests.device_share CORPUS`.

The corpus is built twice on one thread, from empty caches: on the CPU, and on the pretend GPU. The
host's time is the pretend build's, less that of every call on the device. Some of the pretence's
own cost stays in it, so the share is a lower bound.
"""

import argparse
import tempfile
import threading
import time
from collections import Counter

from hybridtts import Voice
from hybridtts.building import Recipe
from hybridtts.reporting import markdown
from hybridtts.runtime.environment import environment_variable
from hybridtts.runtime.parallel import single_threaded
from tests.pretend_gpu import PretendDevice, pretend_gpu


def host_seconds(work):
    """The CPU seconds that `work` leaves on the host, and its calls on the device by name."""
    excused = Counter()

    class TimedDevice(PretendDevice):
        def __torch_function__(self, *given, **named):
            started = time.thread_time()
            try:
                return super().__torch_function__(*given, **named)
            finally:
                excused[threading.get_ident()] += time.thread_time() - started

        def _run(self, function, args, kwargs, there):
            started = time.thread_time()
            result = function(*args, **kwargs)
            if not there:
                excused[threading.get_ident()] -= time.thread_time() - started
            return result

    started = time.process_time()
    with single_threaded(), pretend_gpu(mode=TimedDevice) as calls:
        work()
    return time.process_time() - started - excused.total(), calls


def build(corpus, device):
    with tempfile.TemporaryDirectory() as cache, environment_variable("HYBRIDTTS_CACHE", cache):
        Voice.build(corpus, Recipe(device=device))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus")
    corpus = parser.parse_args().corpus
    host, calls = host_seconds(lambda: build(corpus, "cuda"))
    copies = {"Uploads": calls.pop("upload"), "Read-backs": calls.pop("read back")}
    started = time.process_time()
    with single_threaded():
        build(corpus, "cpu")
    whole = time.process_time() - started
    seconds = {"CPU alone, s": whole, "Host of a GPU, s": host, "GPU's share": 1 - host / whole}
    print(markdown([seconds | {"Calls on the device": calls.total()} | copies]))


if __name__ == "__main__":
    main()
