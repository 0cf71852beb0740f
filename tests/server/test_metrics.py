import asyncio

from hypothesis import given
from hypothesis import strategies as st
from prometheus_client import Histogram

EDGES = (0.2, 0.5, 0.9)


@given(st.lists(st.sampled_from(EDGES) | st.integers(0, 8).map(lambda n: n / 4)))
def test_values_land_where_prometheus_would_put_them(values):
    from myoflow.server.metrics import BulkHistogram

    bulk, plain = (
        kind("x", "", buckets=EDGES, registry=None) for kind in (BulkHistogram, Histogram)
    )
    bulk.observe_all(values)
    for value in values:
        plain.observe(value)
    ours, theirs = (
        [(sample.labels, round(sample.value, 6)) for sample in each.collect()[0].samples[:-1]]
        for each in (bulk, plain)
    )
    assert ours == theirs


def test_a_streams_decision_is_written_though_nothing_follows_it():
    from myoflow.server.metrics import Metrics

    async def decide_twice():
        metrics = Metrics()
        for count in (1, 2):
            metrics.decided("fist", 0.9)
            metrics.answered("grpc", "stream", 0.001)
            async with asyncio.timeout(60):
                while f'decisions_total{{gesture="fist"}} {count}.0' not in metrics.page().decode():
                    await asyncio.sleep(0.01)
        return metrics.page().decode()

    assert 'latency_seconds_count{call="stream",protocol="grpc"} 2.0' in asyncio.run(decide_twice())
