import asyncio

import numpy as np

from myoflow import Recognizer
from tests.serving import support  # noqa: F401 - puts the service on the path


def test_each_stream_gets_its_own_answers_though_one_has_left(bundle):
    from endpoint.batching import Batcher

    recognizer, rng = Recognizer.load(bundle), np.random.default_rng(0)
    asked = [
        (recognizer._wearer(f"u{1 + n % 2}"), rng.standard_normal((n, 40, 8), np.float32))
        for n in range(1, 20)
    ]

    async def together():
        batcher = Batcher()
        tasks = [asyncio.create_task(batcher.classify(*own)) for own in asked]
        await asyncio.sleep(0)
        tasks[0].cancel()
        return await asyncio.gather(*tasks[1:])

    for (wearer, windows), answer in zip(asked[1:], asyncio.run(together()), strict=True):
        np.testing.assert_allclose(answer, wearer.classify(windows), atol=1e-5)
