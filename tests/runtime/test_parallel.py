from threadpoolctl import ThreadpoolController

from hybridtts.runtime import parallel


def test_numpy_keeps_to_one_thread_inside_a_pool_and_gets_its_threads_back():
    parallel._native_pools.cache_clear()
    blas = ThreadpoolController().select(user_api="blas")

    def counts(_=None):
        return {library["num_threads"] for library in blas.info()}

    with blas.limit(limits=2), parallel.using_threads(2):
        before = counts()
        inside = parallel.thread_map(counts, range(2))
        assert all(own <= {1} for own in inside) and counts() == before
